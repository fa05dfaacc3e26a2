"""Checkstops at the three levels, malfunction alerts, and <on_crash>."""

import struct

import pytest
from control_support import at, crew, states, survivors
from support import counter_in, disk, shared

UNTOUCHED = (0, 0, 0, 0)


def shutdown(*names):
    return [f"guest {name} shutdown" for name in names]


# Guest a has three vCPUs and a volume, b has a volume, and c and d have none.
@pytest.mark.parametrize("failure, options, stopped", [
    ("vcpu a 1", "", ""),
    ("vcpu a 1", "escalate-iop escalate-guest", ""),
    ("vcpu a 1", "escalate-vcpu", "a"),
    ("vcpu a 1", "escalate-vcpu escalate-guest", "abc"),
    ("iop 0", "escalate-vcpu escalate-guest", ""),
    ("iop 0", "escalate-iop", "a"),
    ("iop 0", "escalate-iop escalate-guest", "abc"),
    ("guest a", "escalate-vcpu escalate-iop", "a"),
    ("guest a", "escalate-guest", "abc"),
    ("guest d", "escalate-guest", "d"),
    ("machine", "", "abc"),
    ("machine", "disregard-machine", "bc"),
])
@pytest.mark.slow
def test_a_checkstop_stops_exactly_what_it_should(lab, failure, options, stopped):
    running = [name for name in "abcd" if name not in stopped]
    report = lab.report(*lab.unit("40", "A", "B"),
                        crew(lab, "a", "watch", 3, [disk("A")], options),
                        crew(lab, "b", "watch", 2, [disk("B")]),
                        crew(lab, "c", "watch", options="escalate-vcpu escalate-iop"),
                        crew(lab, "d", "watch", options="disregard-machine"),
                        *at("20ms", f"{failure} checkstop", *shutdown(*running)), status=bool(stopped))

    assert states(report) == {name: "checkstopped" if name in stopped else "exited" for name in "abcd"}
    with_volume = (0, 1, 1, 0) if failure == "iop 0" else UNTOUCHED
    expected = {"a": dict.fromkeys([0, 2], (2, 0, 1, 0)) if failure == "vcpu a 1" else
                dict.fromkeys([0, 1, 2], with_volume),
                "b": dict.fromkeys([0, 1], with_volume), "c": {0: UNTOUCHED}, "d": {0: UNTOUCHED}}
    for name in "abcd":
        assert survivors(report["console"], name) == ({} if name in stopped else expected[name])


def test_alerts_reach_the_survivors_and_the_operator_unless_suppressed(lab):
    report = lab.report(crew(lab, "told", "watch", 3), crew(lab, "late", "alone", 2),
                        crew(lab, "deaf", "alone", 2, options="suppress-alerts"),
                        *at("20ms", "guest late set suppress-alerts",
                            *(f"vcpu {name} 1 checkstop" for name in ("told", "late", "deaf")),
                            "guest late clear suppress-alerts", *shutdown("told", "late", "deaf")))

    console = report["console"]
    assert survivors(console, "told") == {0: (2, 0, 1, 0), 2: (2, 0, 1, 0)}
    assert survivors(console, "deaf") == {0: UNTOUCHED}
    assert survivors(console, "late") == {0: (2, 0, 0, 0)}
    assert console.count("malfunction alert") == 1
    assert "malfunction alert: vCPU 1 of guest told is checkstopped\n" in console
    assert [guest["vcpus"][1] for guest in report["guests"]] == ["checkstopped"] * 3


def test_spares_take_over_until_they_run_out(lab):
    machine = lab.machine("<control-unit name='cu0' chpids='40'><volume name='A' cylinders='3'/>"
                          "</control-unit>", "spares='2'")
    report = lab.report(*machine, crew(lab, "a", "watch", 3, [disk("A")]),
                        *at("20ms", "iop 0 checkstop", "vcpu a 1 checkstop", "vcpu a 2 checkstop",
                            "iop 0 checkstop", "iop 0 spare", "path 40 repair", *shutdown("a")))

    assert survivors(report["console"], "a") == dict.fromkeys([0, 1], (4, 1, 4, 2))
    assert "IOP 0 was checkstopped without a spare" in report["console"]
    assert "path 40 stays failed" in report["console"]


def test_a_run_does_not_wait_for_guests_that_nothing_can_start(lab):
    report = lab.report(crew(lab, "a", "watch"), crew(lab, "b", "watch"),
                        crew(lab, "c", "watch", options="left-out"),
                        *at("5ms", "vcpu a 0 checkstop", "guest b stop"), status=1)

    assert states(report) == {"a": "checkstopped", "b": "stopped", "c": "stopped"}
    assert "guest b was stopped: it was paused, and no event was left" in report["console"]
    assert "c: " not in report["console"]


def ending(lab, scenario, xml, status):
    image = lab.volume()
    report = lab.report(crew(lab, "a", scenario, 2, [disk(image)], extra=xml), status=status)
    return report, counter_in(image)


@pytest.mark.parametrize("scenario, xml, starts, state", [
    ("crash=3", "", 1, "crashed"),
    ("crash=3", "<on_crash>preserve</on_crash>", 1, "crashed"),
    ("crash=3", "<on_crash>restart</on_crash>", 3, "exited"),
    ("crash=9", "<on_crash>restart</on_crash>", 5, "crashed"),
    ("reboot=7", "", 7, "exited"),
    ("reboot=7", "<on_reboot>destroy</on_reboot>", 1, "exited"),
])
def test_the_xml_says_what_follows_an_ending(lab, scenario, xml, starts, state):
    report, counted = ending(lab, scenario, xml, state == "crashed")

    guest = report["guests"][0]
    assert (counted, guest["restarts"], guest["state"]) == (starts, starts - 1, state)
    assert (guest["crash"] or "").startswith("vCPU 1: invalid instruction") == (state == "crashed")
    assert not list(lab.folder.glob("*.core"))


def test_a_core_file_holds_the_registers_and_the_memory(lab):
    report, counted = ending(lab, "crash=2", "<on_crash>coredump-restart</on_crash>", 0)

    (path,) = lab.folder.glob("a-*.core")
    core = path.read_bytes()
    assert counted == 2 and path.name in report["console"]
    assert core[:4] == b"\x7fELF" and struct.unpack_from("<HH", core, 16) == (4, 62)
    notes, memory = (struct.unpack_from("<IIQQQQ", core, 64 + 56 * i) for i in (0, 1))
    assert (notes[0], notes[5], memory[0], memory[3], memory[5]) == (4, 2 * 356, 1, 0, 16 << 20)
    (rip,) = struct.unpack_from("<Q", core, notes[2] + 356 + 20 + 112 + 16 * 8)
    assert lab.engine == "kvm" or core[memory[2] + rip:][:2] == b"\x0f\x0b"


def test_a_crash_escalates_like_a_checkstop(lab):
    report = lab.report(*lab.unit("40", "A"), crew(lab, "b", "watch"),
                        crew(lab, "a", "crash", 1, [shared("A")], "escalate-guest"), status=1)

    assert states(report) == {"a": "crashed", "b": "checkstopped"}


@pytest.mark.parametrize("action, message", [
    ("guest b stop", "no guest named 'b' is active; choose among my guest"),
    ("vcpu 'my guest' 2 spare", "has no vCPU 2; its last is 1"),
    ("vcpu 'my guest' -1 spare", "'-1' is none"),
    ("guest 'my guest stop", "quotation is not closed"),
    ("guest 'my guest' set leftout", "did you mean 'left-out'"),
    ("iop 16 spare", "has no IOP 16"),
    ("guest stop", "'guest GUEST stop'"),
])
@pytest.mark.slow
def test_a_bad_event_is_refused_before_any_guest_runs(lab, action, message):
    assert message in lab.refusal(crew(lab, "my guest", "watch", 2), *at("1s", action))
