"""Guests that share paths and volumes, and guests that misbehave."""

import re
import signal
import subprocess
import time
from pathlib import Path

import pytest
from support import ROOT, counter_in, devices, disk, records, shared, wait_until

METHODS = ["none", "simulate", "S"]


@pytest.mark.engine
@pytest.mark.parametrize("one_volume", [False, True], ids=["fig4", "fig5"])
@pytest.mark.parametrize("method", METHODS)
def test_two_guests_on_shared_paths(lab, method, one_volume):
    chpids = "40 41 42 43" if one_volume else "40 41"
    volumes = [shared("A"), shared("A")] if one_volume else [disk("A"), disk("B")]
    report = lab.report(*lab.unit(chpids, "A", "B"), "--method", method,
                        lab.domain("vm1", volumes[:1], "ios=50"),
                        lab.domain("vm2", volumes[1:], "ios=50 handshake=subchannel"))
    both = devices(report)

    assert report["engine"] == lab.engine
    assert [group["guests"] for group in report["vm_groups"]] == [["vm1", "vm2"]]
    for guest, device in zip(report["guests"], both):
        assert (guest["exit_code"], device["errors"]) == (0, 0)
        assert device["ios"] == sum(device["ios_by_chpid"].values()) >= 100
        assert min(device["ios_by_chpid"][chpid] for chpid in chpids.split()) >= 25
        if method == "simulate":
            assert device["io"] == "simulated" and guest["io_exits"] >= 2 * device["ios"]
        else:
            assert device["io"] == "direct" and guest["io_exits"] == 0

    outcomes = sorted((device["mode"], device["spid_rejects"]) for device in both)
    if method == "none":
        assert outcomes == [("multipath", 0), ("ungrouped", 2)]
        assert [device["pgid"] for device in both].count(None) == 1
    else:
        assert outcomes == [("multipath", 0)] * 2
        assert both[0]["pgid"] == both[1]["pgid"] == report["vm_groups"][0]["pgid"]
        assert re.fullmatch("[0-9a-f]{18}0a01", both[0]["pgid"])


@pytest.mark.engine
@pytest.mark.parametrize("method", [pytest.param(method, marks=() if method == "S" else pytest.mark.long_on_kvm)
                                    for method in METHODS])
def test_the_counter_is_exact(lab, method):
    assert ": counter 800\n" in lab.run("--method", method, *lab.counting_guests(4, "ios=200")).stdout
    assert counter_in(lab.folder / "vol.ckd") == 800
    assert sorted(path.name for path in lab.folder.glob("vol*")) == ["vol.ckd"]


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_the_counter_is_exact_run_after_run(lab, method, thorough):
    runs, rounds = (100, 200) if thorough else (20, 20)
    guests = lab.counting_guests(4, f"ios={rounds}")
    for run in range(1, runs + 1):
        lab.run("--method", method, *guests)
        assert counter_in(lab.folder / "vol.ckd") == 4 * rounds * run


@pytest.mark.kvm
@pytest.mark.parametrize("method", ["S", "simulate"])
def test_kvm_run_calls_grow_only_under_simulation(lab, method, thorough):
    def kvm_runs(ios):
        lab.run(*lab.unit("40 41", "A"), "--method", method,
                lab.domain("vm1", [disk("A")], f"workload=read ios={ios}"),
                prefix=["strace", "-f", "--seccomp-bpf", "-e", "trace=ioctl", "-o", "calls"])
        return (lab.folder / "calls").read_text().count("KVM_RUN")

    more = 1000 if thorough else 200
    few, many = kvm_runs(10), kvm_runs(10 + more)
    print(f"KVM_RUN under {method}: {few} for 10 I/Os, {many} for {10 + more}")
    assert few > 0
    assert many - few >= 2 * more if method == "simulate" else many == few


@pytest.mark.engine
@pytest.mark.long_on_kvm
def test_a_guest_that_crashes_harms_only_itself(lab):
    causes = {"invalid": "invalid instruction at 0x1", "divide": "divide error at 0x1",
              "store": "(page fault|0x7f000000, outside its memory)", "port": "port 0x1234",
              "hypercall": "hypercall at 0x7f000000", "die-reserved": "invalid instruction"}
    report = lab.report(*lab.unit("40 41", "A"),
                        *(lab.probe(name, [shared("A")], name) for name in [*causes, "wild"]),
                        lab.domain("good", [shared("A")], "seconds=0.2"), status=1)

    for guest, cause in zip(report["guests"], causes.values()):
        assert (guest["state"], guest["exit_code"]) == ("crashed", None)
        assert re.search(cause, guest["crash"])
    assert [guest["exit_code"] for guest in report["guests"][-2:]] == [0, 0]
    assert devices(report)[-1]["mode"] == "multipath"
    assert "wild: ?[2Jsurvivedvm9: forged\n" in report["console"]


@pytest.mark.engine
def test_the_timeout_stops_spinning_and_sleeping_guests(lab):
    result = lab.run(*lab.unit("40", "A"), "--timeout", 0.3, lab.probe("a", [], "spin"),
                     lab.probe("b", [disk("A")], "idle"), status=1)
    assert "guest a was stopped: time ran out" in result.stderr
    assert len(re.findall(r"^[ab] .* stopped$", result.stdout, re.M)) == 2


@pytest.mark.engine
@pytest.mark.long_on_kvm
def test_ctrl_c_leaves_the_volume_clean(lab):
    process = lab.spawn("run", "--engine", lab.engine, *lab.counting_guests(4, "seconds=100"))
    wait_until(lambda: counter_in(lab.folder / "vol.ckd") > 10)
    process.send_signal(signal.SIGINT)
    output, errors = process.communicate()
    assert process.returncode == 1 and "interrupted" in errors and "GROUP MODE" in output
    assert sorted(path.name for path in lab.folder.glob("vol*")) == ["vol.ckd"]


@pytest.mark.engine
@pytest.mark.slow
def test_idle_guests_and_iops_are_never_scheduled(lab):
    def activity():
        return [(task / "schedstat").read_text() for task in sorted(Path(f"/proc/{process.pid}/task").iterdir())]

    def stays_still():
        before = activity()
        time.sleep(0.5)
        return activity() == before

    process = lab.spawn("run", "--engine", lab.engine, *lab.unit("40 41", "A"),
                        *(lab.probe(name, [shared("A")], "idle") for name in "abc"))
    assert sorted(process.stdout.readline() for _ in range(3)) == [f"{name}: idle\n" for name in "abc"]
    assert any(not line.startswith("0 ") for line in activity())
    wait_until(stays_still, 20)


@pytest.mark.engine
@pytest.mark.parametrize("method", ["S", "simulate"])
def test_no_wake_up_is_lost(lab, method, thorough):
    """With one guest and no timer, a lost doorbell or interruption hangs the run."""
    rounds = 100000 if thorough else 5000
    report = lab.report(*lab.unit("40", "A"), "--method", method, lab.probe("vm1", [disk("A")], f"wake={rounds}"))
    assert devices(report)[0]["ios"] == rounds + 2
    if method == "S":
        assert int(re.search(r"(\d+) found it asleep", report["console"])[1]) > 0


@pytest.mark.engine
@pytest.mark.parametrize("method", ["S", "simulate"])
@pytest.mark.long_on_kvm
def test_halt_and_clear_beside_an_endless_program(lab, method):
    report = lab.report(*lab.unit("40", "A"), "--method", method,
                        lab.probe("stopper", [shared("A")], "halt-clear"),
                        lab.probe("endless", [shared("A")], "endless=300"),
                        lab.domain("neighbour", [shared("A")], "ios=100"))
    assert devices(report)[1]["reconnects"] > 0
    assert "neighbour: 0190: verified 100 blocks" in report["console"]


@pytest.mark.engine
def test_a_guest_boots_from_a_volume(lab):
    lab.volume()
    guest = lab.domain("vm1", [disk("vol.ckd", extra="<boot order='1'/>")], "label", guest="")
    lab.chanvisor("volume", "install", "vol.ckd", lab.build / "tests/guests/probe.elf")
    assert "booted from 10000; label d3f1e5d6d3f0f0f1" in lab.run(guest).stdout


def test_installing_replaces_a_guest_and_a_blank_volume_does_not_boot(lab):
    lab.volume()
    guest = lab.domain("vm1", [disk("vol.ckd", extra="<boot order='1'/>")], "ios=3", guest="")
    assert "holds no guest" in lab.run(guest, status=1).stderr
    for program in (lab.build / "tests/guests/probe.elf", "exerciser"):
        lab.chanvisor("volume", "install", "vol.ckd", program)
    assert "verified 3 blocks" in lab.run("--method", "simulate", guest).stdout


def test_the_exerciser_works_on_all_devices_across_control_units(lab):
    machine = lab.machine("".join(
        f"<control-unit name='cu{n}' chpids='{chpids}'><volume name='A' cylinders='2'/></control-unit>"
        for n, chpids in enumerate(["0 1 2 3 4 5 6 7 8 9", "0x4A, 4b"])) +
        "<channel-path chpid='4a' type='selector'/>" +
        "".join(f"<channel-path chpid='{n}' type='byte-multiplexer'/>" for n in range(4)))
    volumes = [shared("A"), shared("A", pool="cu1")]
    report = lab.report(*machine, lab.domain("poll", volumes, "ios=40 wait=poll"),
                        lab.domain("none", volumes, "ios=40", guest="program='exerciser' path-groups='no'"))
    assert report["console"].count("verified 40 blocks") == 4
    assert [(len(device["chpids"]), device["mode"]) for device in devices(report)] == [
        (8, "multipath"), (2, "multipath"), (8, "ungrouped"), (2, "ungrouped")]
    assert devices(report)[0]["reconnects"] > 0 and report["vm_groups"] == []


@pytest.mark.parametrize("cmdline, volume, said", [
    ("workload=nothing", disk("vol.ckd"), "cannot use 'workload=nothing'"),
    ("ios=1e3", disk("vol.ckd"), "cannot use 'ios=1e3'"),
    ("", disk("blank.ckd"), "is the volume formatted"),
    ("", disk("vol.ckd", extra="<readonly/>"), "read-only"),
])
def test_the_exerciser_says_why_it_fails(lab, cmdline, volume, said):
    before = lab.volume().read_bytes()
    lab.volume("blank.ckd", formatted=False)
    assert said in lab.run(lab.domain("vm1", [volume], cmdline), status=1).stdout
    assert (lab.folder / "vol.ckd").read_bytes() == before


def test_a_console_file_gets_the_output_too(lab):
    guest = lab.domain("vm1", [], devices="<console type='file'><source path='vm1.log'/></console>")
    assert "vm1: no volume to work on\n" in lab.run(guest).stdout
    assert (lab.folder / "vm1.log").read_text() == "no volume to work on\n"


def test_output_never_replaces_an_input(lab):
    image, guest = lab.volume(), lab.domain("vm1", [])
    logger = lab.domain("logger", [], devices="<console type='file'><source path='vol.ckd'/></console>")
    before = image.read_bytes(), logger.read_bytes()
    assert "holds a volume's data" in lab.refusal(logger)
    assert "holds a configuration" in lab.refusal("--trace", logger, guest)
    assert "holds a configuration" in lab.chanvisor("plan", "--svg", logger, guest, status=2).stderr
    assert (image.read_bytes(), logger.read_bytes()) == before


def test_hercules_and_a_guest_read_each_others_records(lab):
    image = lab.volume()
    find = ("at 100\ndata 0000 0001 0000 0001 0000 01\nat 2000\ndata 0000000000001000\nat 1000\n"
            "ccw 07 100 cc 6\nccw 31 106 cc 5\nccw 08 1008 - 0\n")

    def hercules(command):
        script = lab.write("script.ccw", f"{find}ccw {command} 2000 - 1000\nstart 1000\ndump 2000 8\n")
        return subprocess.run([ROOT / "tests/oracle/hercules-ccw", image, script], check=True,
                              capture_output=True, text=True).stdout

    assert "dev=0c sch=00" in hercules("05")
    assert "counter 4101" in lab.run(lab.domain("vm1", [disk("vol.ckd")], "workload=counter ios=5")).stdout
    assert hercules("06").endswith("dump 00002000 0000000000001005\n")
    assert len(records(image, 2, 14)) == 13


@pytest.mark.slow
def test_the_demo_runs_the_main_job():
    output = subprocess.run([ROOT / "scripts/demo"], check=True, capture_output=True, text=True).stdout
    assert output.count("counter 800") >= 3
    unknown = subprocess.run([ROOT / "scripts/demo", "nothing"], capture_output=True, text=True)
    assert unknown.returncode == 2 and "counter" in unknown.stderr
