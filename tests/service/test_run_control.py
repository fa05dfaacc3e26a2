"""Run control through ctl, and what virsh sees of it."""

import re

import pytest
from control.control_support import crew, registers
from serving import server  # noqa: F401
from support import counter_in, disk, shared, wait_until


def create(server, name, *arguments, flags="", **more):
    path = server.log_console(crew(server.lab, name, *arguments, **more))
    server.virsh(f"create {flags} {path.name}")


def states(server):
    return {guest["name"]: guest["state"] for guest in server.status()["guests"]}


def test_guests_start_and_stop_together_but_for_one_left_out(lab, server):
    server.start()
    for name, options in ("a", ""), ("b", ""), ("odd", "left-out"):
        create(server, name, "watch", options=options, flags="--paused")
    server.ctl("machine", "start")
    assert (server.names("--state-running"), server.names("--state-paused")) == (["a", "b"], ["odd"])
    server.said("a", "watches")
    assert (lab.folder / "odd.log").read_text() == ""

    server.ctl("guest", "odd", "start")
    server.ctl("machine", "stop")
    assert (server.names("--state-running"), server.names("--state-paused")) == (["odd"], ["a", "b"])
    assert re.search(r"^odd +1 +1 +0 +0 +left-out$", server.ctl("status").stdout, re.M)


@pytest.mark.slow
def test_a_stop_leaves_no_program_half_done(lab, server):
    """With drive timing, each guest has a program under way nearly all the time."""
    server.start(*lab.unit("40 41 42", "A", "B", "C", attributes="model='3990-2' timing='3390'"), "--trace", "trace")
    for name in "ABC":
        server.virsh("create", lab.domain(name, [disk(name)], "workload=verify seconds=1000"))
    server.await_ios("C", 10)
    server.ctl("machine", "stop")
    server.stop()

    last = {line.split()[1]: line for line in (lab.folder / "trace").read_text().splitlines()}
    assert sorted(last) == ["A", "B", "C"]
    assert all(re.search(r" status .* dev=0c sch=00", line) for line in last.values()), last


def test_reading_a_stopped_vcpus_registers_leaves_them_as_they_are(server):
    def read():
        return registers(server.ctl("vcpu", "a", "1", "registers").stdout)[0]

    def stop_at_the_mark():
        server.ctl("vcpu a 1 spare")
        server.ctl("vcpu a 1 checkstop")
        return read()["r15"] == 0xc0ffee01

    create(server.start(), "a", "mark", 2)
    server.said("a", "spins", 2)
    assert "stop the guest first" in server.ctl("vcpu a 1 registers", status=1).stderr
    wait_until(stop_at_the_mark)
    first = read()
    assert server.guest("a")["vcpus"] == ["operating", "checkstopped"]
    assert read() == first and first["r14"] > 0
    wait_until(lambda: stop_at_the_mark() and read()["r14"] > first["r14"])


def test_a_reserve_outlasts_a_vcpu_but_not_its_guest(lab, server):
    server.start(*lab.unit("40", "VOL"))
    create(server, "holder", "hold", 2, [shared("VOL")], extra="<on_crash>preserve</on_crash>")
    server.said("holder", "watches", 2)
    server.ctl("vcpu holder 0 checkstop")
    server.said("holder", "vcpu 1 is alerted: checkstopped vcpus 1")
    assert [reserve["holder"] for reserve in server.status()["reserves"]] == ["holder"]

    server.ctl("guest holder checkstop")
    server.await_state("holder", "crashed (panicked)")
    assert server.status()["reserves"] == []
    assert registers(server.ctl("vcpu holder 1 registers").stdout)[0]["rip"] > 0
    assert "has ended (checkstopped)" in server.ctl("vcpu holder 0 spare", status=1).stderr
    assert server.virsh("reset holder; domstate holder") == "running"
    server.said("holder", "reserved", 2)


def test_each_guest_follows_its_on_crash_after_a_machine_checkstop(lab, server):
    server.start()
    for name in "destroy", "preserve", "restart", "coredump-destroy":
        create(server, name, "watch", extra=f"<on_crash>{name}</on_crash>")
    create(server, "deaf", "watch", options="disregard-machine")
    server.ctl("machine", "checkstop")
    wait_until(lambda: states(server) == {"deaf": "running", "preserve": "checkstopped",
                                          "restart": "running"})
    assert (server.guest("deaf")["restarts"], server.guest("restart")["restarts"]) == (0, 1)
    assert len(list(server.state.glob("dump/coredump-destroy-*.core"))) == 1
    assert "machine checkstop: ordered by the operator" in server.log.read_text()


def test_a_vcpu_that_was_spared_in_silence_still_hears_the_operator(server):
    create(server.start(), "a", "watch", 2)
    server.said("a", "watches", 2)
    for action in "vcpu a 1 checkstop", "guest a set suppress-alerts", "vcpu a 1 spare":
        server.ctl(action)
    server.virsh("shutdown", "a")
    server.said("a", "survives", 2)


def test_the_count_is_exact_while_vcpus_and_the_iop_are_spared(thorough, lab, server):
    """Each guest counts its own additions, and works before and after each sparing."""
    image = lab.volume()
    server.start()
    create(server, "crew", "count=1000000", 2, [shared(image.name)])
    server.virsh("create", lab.domain("vm", [shared(image.name)], "workload=counter seconds=1000"))
    parts = ["iop 0", "vcpu crew 0", "vcpu crew 1", "vcpu vm 0"]
    for part in parts * (100 if thorough else 2):
        server.await_ios("crew", 8)
        server.await_ios("vm", 8)
        server.control(f"{part} spare")
    server.await_ios("vm", 8)
    server.virsh("shutdown", "crew")
    added = int(server.said("crew", "added")[-1].split()[1])
    server.virsh("suspend", "vm")
    device = server.guest("vm")["devices"][0]
    server.stop()

    assert device["errors"] == 0 and counter_in(image) == added + device["bytes_written"] // 4096
    assert server.log.read_text().count("a spare has taken over") >= 2 * len(parts)
