"""Drives and cache sides that fail, and are mended, under running guests."""

import os
import re
import sys

import pytest
from serving import server  # noqa: F401
from support import ROOT, disk, records, shared, wait_until

sys.path.insert(0, str(ROOT / "tests/raid"))
from raid_lab import attend, exported, filled_image, machine, stamped, states

DUPLEXED = "<cache size='512KiB' log-a='.' log-b='.'/>"


def unit(server):
    return server.status()["control_units"][0]


def settle(server, action, wanted):
    """Waits until the work that follows from the action is done."""
    if action:
        server.control(action)
    wait_until(lambda: (seen := unit(server)["raid_groups"][0])["task"] is None and states(seen) == wanted)
    return unit(server)["raid_groups"][0]


@pytest.mark.engine
@pytest.mark.long_on_kvm
def test_eight_writers_verify_through_failure_rebuild_and_copy_back(server, thorough):
    lab, size = server.lab, 12 if thorough else 2
    system = machine(lab, {**{f"W{i}": size for i in range(7)}, "SHARED": size, "KNOWN": size}, DUPLEXED, size="48MiB")
    known = filled_image(lab, "known.ckd", size, stamped)
    lab.chanvisor("volume", "import", *system, "cu0/KNOWN", known)
    own = [disk(f"W{i}", chpids=["40 41", "42 43", "41 42"][i // 3]) for i in range(7)]
    guests = {"a": own[:3], "b": own[3:6], "c": [own[6], shared("SHARED")], "d": [shared("SHARED")]}
    domains = [lab.domain(name, disks, "workload=verify seconds=1000") for name, disks in guests.items()]
    domains.append(lab.domain("e", [disk("KNOWN")], "workload=read stamps=all seconds=1000"))
    server.start(*system)
    server.virsh("; ".join([*(f"define {domain.name}" for domain in domains), *(f"start {name}" for name in "abcde")]))

    for action, wanted in [(None, "active active active active blank"),
                           ("drive d1.img fail", "active failed active active active"),
                           ("cache cu0 a fail", "active failed active active active"),
                           ("drive d1.img replace", "active active active active blank"),
                           ("cache cu0 a repair", "active active active active blank"),
                           ("drive d2.img degrade", "active active failed active active"),
                           ("drive d2.img replace", "active active active active blank"),
                           ("raid-group rg0 scrub", "active active active active blank")]:
        seen = settle(server, action, wanted)
        assert unit(server)["cache"]["log"] == "duplexed" or action in ("cache cu0 a fail", "drive d1.img replace")
        for name in "abcde":
            server.await_ios(name, 4)
    assert (seen["copies"], seen["scrubs"], seen["repaired"], seen["unrecoverable"]) == (4, 1, 0, 0)
    assert all(guest["exit_code"] is None and not any(device["errors"] for device in guest["devices"])
               for guest in server.status()["guests"])
    server.stop()
    seen = attend(lab, system, "--scrub")
    assert (seen["state"], seen["scrubs"], seen["repaired"], seen["unrecoverable"]) == ("normal", 1, 0, 0)
    assert exported(lab, system, "KNOWN").read_bytes() == known.read_bytes()


@pytest.mark.slow
def test_a_drive_that_is_deleted_in_use_is_rebuilt(server):
    server.start(*machine(server.lab, {"V": 2}))
    os.remove(server.lab.folder / "d0.img")
    settle(server, None, "missing active active active active")
    said = server.ctl("status").stdout
    assert "RAID group cu0/rg0: level 5, normal; 24 of 26 cylinders free" in said
    assert re.search(r"HIT RATIO.*DIRTY +PINNED +LOG\ncu0 +0 +0 +0.0% +16 +16 +0 +0 +0 +0 +single", said)
    for action, words in [("drive d9.img fail", "known: d0.img, d1.img"), ("drive d1.img replace", "fail it first"),
                          ("drive d0.img repair", "gone on without it"), ("cache cu0 a fail", "not duplexed")]:
        assert words in server.ctl(action, status=2 if "d9" in action else 1).stderr


@pytest.mark.slow
def test_what_was_acknowledged_outlasts_the_loss_of_two_drives(server):
    lab, system = server.lab, machine(server.lab, {"V": 2}, spares=0)
    server.start(*system)
    server.virsh("create", server.log_console(lab.probe("a", [disk("V")], "write=1000000")).name)
    server.control("drive d0.img fail")
    server.said("a", "acknowledged", 50)
    server.control("drive d1.img fail")
    wait_until(lambda: "equipment check (sense 1080)" in server.log.read_text())
    assert unit(server)["raid_groups"][0]["state"] == "failed"
    server.kill()
    assert re.search(r"can do without \(\S+d0.img is failed, \S+d1.img is failed\)", server.log.read_text())

    image = exported(lab, system, "V")
    acknowledged = [int(line.split()[-1]) for line in server.said("a", "") if "acknowledged" in line]
    for number in acknowledged[-24:]:
        assert records(image, 1, number % 24 // 12)[number % 12 + 1][2] >= number.to_bytes(8, "big")
