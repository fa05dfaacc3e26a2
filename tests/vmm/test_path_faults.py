"""Paths that fail and come back under running guests, and the trace."""

import re

import pytest
from support import counter_in, devices, disk, events


@pytest.mark.parametrize("method", ["none", "simulate", pytest.param("S", marks=pytest.mark.engine)])
@pytest.mark.long_on_kvm
def test_the_count_is_exact_when_three_of_four_paths_fail(lab, method):
    report = lab.report("--method", method, *lab.counting_guests(3, "seconds=1"), "--trace", "trace",
                        *events("100ms path 40 fail", "150ms path 42 fail", "200ms path 43 fail"))
    writes = (lab.folder / "trace").read_text().count("Write Update Data")
    assert counter_in(lab.folder / "vol.ckd") == writes > 0
    assert f"counter {writes}\n" in report["console"]
    assert report["console"].count("channel report: path 43 has failed") == 3


@pytest.mark.parametrize("method", ["none", "S"])
def test_no_write_is_lost_or_repeated_while_paths_come_and_go(lab, method):
    machine = lab.unit("40 41 42", after="<channel-path chpid='41' type='byte-multiplexer'/>")
    flapping = [f"{20 + 2 * n}ms path 4{n // 2 % 2 + 1} {'repair' if n % 2 else 'fail'}" for n in range(100)]
    lab.run(*machine, "--method", method, *lab.counting_guests(3, "ios=600"), *events(*flapping), "--trace", "trace")
    assert counter_in(lab.folder / "vol.ckd") == 1800
    assert (lab.folder / "trace").read_text().count("Write Update Data") == 1800


@pytest.mark.engine
@pytest.mark.long_on_kvm
def test_losing_the_last_path_is_an_error_not_a_hang(lab):
    report = lab.report(*lab.counting_guests(3, "seconds=80"),
                        *events(*(f"{100 + 10 * n}ms path 4{n} fail" for n in range(4))), status=1)
    assert [guest["exit_code"] for guest in report["guests"]] == [1, 1, 1]
    assert report["console"].count("no path is operational") == 3


def test_a_repaired_path_is_grouped_and_used_again(lab):
    report = lab.report(*lab.unit("40 41", "A"), lab.domain("vm1", [disk("A")], "workload=read seconds=1"),
                        *events("0ms path 41 fail", "100ms path 41 repair", "150ms path 40 fail", "0.2s status"))
    [device] = devices(report)
    assert device["mode"] == "multipath" and device["ios_by_chpid"]["41"] > 10
    assert re.search(r"vm1 +0190 +40 41 .* running", report["console"])


PER_PATH = "os-type='1' subchannels='per-path'"


@pytest.mark.parametrize("guest, when", [("", "12ms"), (PER_PATH, "0ms")])
def test_ipl_starts_over_on_another_path(lab, guest, when):
    lab.chanvisor("volume", "install", lab.volume(), "exerciser")
    domain = lab.domain("vm1", [disk("vol.ckd", extra="<boot order='1'/>")], "ios=2", guest=guest)
    result = lab.run(*lab.unit("40 41", attributes="model='3990-2' timing='3380'"), domain, *events(f"{when} path 40 fail"))
    assert "verified 2 blocks" in result.stdout


def test_a_guest_comes_up_while_paths_come_and_go(lab):
    names = [f"V{n}" for n in range(100)]
    flapping = [f"{n}ms path 4{n // 2 % 2} {'repair' if n % 2 else 'fail'}" for n in range(150)]
    guest = lab.domain("vm1", [disk(name) for name in names], "ios=1", guest=f"program='exerciser' {PER_PATH}")
    assert lab.run(*lab.unit("40 41 42", *names), guest, *events(*flapping)).stdout.count("verified 1 ") == 100


def test_a_cap_holds_for_all_of_a_disks_subchannels_together(lab):
    capped = disk("A", extra="<iotune><total_iops_sec>3</total_iops_sec></iotune>")
    guest = lab.domain("vm1", [capped], "workload=read ios=2", guest=f"program='exerciser' path-groups='no' {PER_PATH}")
    assert lab.report(*lab.unit("0 1 2 3 4 5 6 7", "A"), guest)["seconds"] >= 1


def test_the_trace_shows_each_ccw_and_changes_no_result(lab):
    arguments = [lab.domain("vm1", [disk(lab.volume(formatted=False))], "workload=read")]
    plain, traced = lab.report(*arguments, status=1), lab.report(*arguments, "--trace", "trace", status=1)
    assert plain["guests"] == traced["guests"]
    last = (lab.folder / "trace").read_text().splitlines()[-3:]
    assert re.fullmatch(r"[\d.]+ vm1 0190 path 4\d ccw \w{8}: 63 \w{8} cc 0010 Define Extent -> dev=0c count=0000", last[0])
    assert re.search(r"status .* dev=0e .* unit check; sense 0008: no record found, at cylinder [12] head", last[2])


@pytest.mark.parametrize("event, said", [
    ("path 40 fail", "begin with a time"), ("5 path 40 fail", "begin with a time"),
    ("-1s status", "begin with a time"), ("1s path 77 fail", "no CHPID '77'; choose among 40 41 42 43"),
    ("1s path 40 explode", "'path CHPID repair'"),
])
def test_a_bad_event_is_refused(lab, event, said):
    assert said in lab.refusal(lab.domain("vm1", []), "--event", event)
