"""Several vCPUs, sparing, and starting and stopping together."""

import os
import re
from pathlib import Path

import pytest
from control_support import again_and_again, at, crew, registers, states
from support import counter_in, disk, shared, wait_until


@pytest.mark.engine
@pytest.mark.long_on_kvm
def test_vcpus_start_signal_and_stop_one_another(lab, thorough):
    rounds = 5000 if thorough else 30
    result = lab.run(*lab.unit("40", "A"), crew(lab, "a", f"relay={rounds}", 3, [disk("A")]))

    assert "a: vcpu 1 took the interruptions" in result.stdout


@pytest.mark.engine
@pytest.mark.long_on_kvm
def test_a_vcpu_starts_and_stops_while_another_or_itself_is_being_spared(lab):
    rounds = 5000 if lab.engine == "soft" else 300
    result = lab.run(*lab.unit("40", "A"), crew(lab, "a", f"relay={rounds}", 2, [disk("A")]),
                     *again_and_again("vcpu a 0 spare", "vcpu a 1 spare"))

    assert "a: vcpu 1 took the interruptions" in result.stdout and "a spare has taken over" in result.stderr


@pytest.mark.engine
@pytest.mark.parametrize("method", ["S", pytest.param("simulate", marks=pytest.mark.thorough)])
def test_events_spare_vcpus_and_the_iop_under_the_counter(lab, thorough, method):
    rounds, sparings = (3000, 120) if thorough else (20, 9)
    image = lab.volume()
    volume = [shared(image.name)]
    exercisers = [lab.domain(name, volume, f"workload=counter ios={rounds} wait={name}")
                  for name in ("poll", "interrupt")]
    parts = ["iop 0", "vcpu crew 0", "vcpu crew 1", "vcpu poll 0", "vcpu interrupt 0"]

    result = lab.run("--method", method, crew(lab, "crew", f"count={sparings}", 2, volume), *exercisers,
                     *again_and_again(*(f"{part} spare" for part in parts)))

    added = int(re.search(r"crew: added (\d+)", result.stdout)[1])
    assert counter_in(image) == added + 2 * rounds
    for part in ("IOP 0", "vCPU 0 of guest crew", "vCPU 1 of guest crew"):
        assert f"{part} is checkstopped, and a spare has taken over" in result.stderr


def test_stopping_and_starting_loses_nothing(lab):
    image = lab.volume()
    result = lab.run(crew(lab, "crew", "count=4", 2, [shared(image.name)]),
                     lab.domain("vm", [shared(image.name)], "workload=counter ios=100"),
                     *again_and_again("machine stop", "vcpu crew 0 registers", "vcpu crew 1 spare",
                                      "vcpu crew 0 registers", "machine start"))

    assert counter_in(image) == int(re.search(r"crew: added (\d+)", result.stdout)[1]) + 100
    readings = registers(re.sub(r"^(crew|vm): .*\n", "", result.stdout, flags=re.M))
    assert len(readings) >= 8 and readings[::2] == readings[1::2]


def endless_ipl(lab):
    """A volume whose loading chain is a No-op and a TIC back to it."""
    image = lab.volume()
    lab.chanvisor("volume", "install", image, lab.build / "tests/guests/crew.elf")
    data = bytearray(image.read_bytes())
    chain = data.index("IPL1".encode("cp037")) + 4 + 8
    data[chain:chain + 16] = bytes.fromhex("0300000060000001" "0800000800000000")
    image.write_bytes(data)
    return lab.domain("slow", [disk(image.name, extra="<boot order='1'/>")], guest="")


def test_no_guest_starts_until_all_are_armed(lab):
    guests = [endless_ipl(lab), crew(lab, "a", "watch")]

    held = lab.report(*guests, *at("0", "guest a shutdown"), *at("100ms", "machine checkstop"), status=1)
    assert "a: " not in held["console"].replace("guest a: ", "")

    process = lab.spawn("run", "--engine", lab.engine, *guests, *at("20ms", "guest slow set left-out"),
                        *at("80s", "status"))
    assert process.stdout.readline() == "a: vcpu 0 watches\n"


@pytest.mark.slow
def test_the_timeout_says_where_each_guest_stood(lab):
    """The time is doubled until the host has been fast enough for the guests to settle."""
    guests = [*lab.unit("40", "A"), crew(lab, "spins", "mark", 2), crew(lab, "sleeps", "alone", 2),
              endless_ipl(lab), *(crew(lab, name, "hold", 1, [shared("A")]) for name in "xy"),
              *at("0", "guest slow set left-out", "guest slow start")]
    expected = [r"spins .*; vCPU 0 was executing at rip 0x\w+, vCPU 1 was executing at rip 0x\w+$",
                r"sleeps .*; vCPU 0 was halted at rip 0x\w+$",
                r"slow .*; it was still being loaded$",
                r"[xy] .*; vCPU 0 was halted at rip 0x\w+$",
                r"[xy] .*; vCPU 0 was executing at rip 0x\w+; device 0190 had an operation under way$"]
    for doublings in range(8):
        said = lab.run(*guests, "--timeout", 0.2 * 2**doublings, status=1).stderr
        missing = [each for each in expected if not re.search(f"^chanvisor: guest {each}", said, re.M)]
        if not missing:
            break
    assert not missing, said


def vcpu_affinities(process):
    tasks = Path(f"/proc/{process.pid}/task")
    return sorted(sorted(os.sched_getaffinity(int(task.name))) for task in tasks.iterdir()
                  if (task / "comm").read_text() == "vcpu\n")


@pytest.mark.slow
def test_vcpupin_pins_the_threads_and_their_spares(lab):
    cores = sorted(os.sched_getaffinity(0))
    first, last = cores[0], cores[-1]
    pins = (f"<cputune><vcpupin vcpu='0' cpuset='{last}'/><vcpupin vcpu='1' "
            f"cpuset='{first}-{first + 1},^{first + 1}'/></cputune>")
    process = lab.spawn("run", "--engine", lab.engine, crew(lab, "a", "watch", 2, extra=pins),
                        *at("0", "vcpu a 1 spare"))

    assert all("watches" in line or "alerted" in line for line in
               (process.stdout.readline(), process.stdout.readline()))
    wait_until(lambda: len(vcpu_affinities(process)) == (2 if lab.engine == "kvm" else 1))
    assert vcpu_affinities(process) == ([[first], [last]] if lab.engine == "kvm" else
                                        [sorted({first, last})])


@pytest.mark.parametrize("vcpus, options, pin, message", [
    (65, "", "vcpu='0' cpuset='0'", "1 to 64 vCPUs, not '65'"),
    (2, "", "vcpu='2' cpuset='0'", "vcpu"),
    (2, "", "vcpu='1' cpuset='3-1'", "cpuset='3-1' names no host CPUs"),
    (1, "", "vcpu='0' cpuset='1023'", "cannot pin vCPU 0"),
    (1, "escalate-cpu", "vcpu='0' cpuset='0'", "did you mean 'escalate-vcpu'"),
])
@pytest.mark.slow
def test_bad_vcpu_settings_are_refused(lab, vcpus, options, pin, message):
    guest = crew(lab, "a", "watch", vcpus, options=options, extra=f"<cputune><vcpupin {pin}/></cputune>")

    assert message in lab.refusal(guest)


def test_each_vcpu_has_a_timer_that_always_wakes_it(lab, thorough):
    sleeps = 20000 if thorough else 100

    assert states(lab.report(crew(lab, "a", f"sleep={sleeps}", 2))) == {"a": "exited"}
