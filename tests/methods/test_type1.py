"""Type 1 guests, and the switch that hides grouping from them."""

import re

import pytest

from support import counter_in, devices, shared

TYPE_1 = "program='exerciser' os-type='1'"
PER_PATH = TYPE_1 + " subchannels='per-path'"


def traced(lab, name, command):
    """The CHPID of each such command that the guest's device got."""
    return re.findall(rf" {name} 0190 path (\w\w) ccw \w+: {command} ",
                      (lab.folder / "trace").read_text())


@pytest.mark.parametrize("guest", [TYPE_1, PER_PATH])
@pytest.mark.parametrize("chpids", ["40 41", "40 41 42", "47 46 45 44 43 42 41 40"])
def test_the_release_takes_another_path_than_the_reserve(lab, guest, chpids):
    domain = lab.domain("old", [shared("V")], "workload=counter ios=16", guest)
    [device] = devices(lab.report(*lab.unit(chpids, "V"), "--trace", "trace", domain))
    reserves, releases = traced(lab, "old", "b4"), traced(lab, "old", "94")
    assert len(reserves) == len(releases) == 16
    assert all(reserve != release for reserve, release in zip(reserves, releases))
    assert sorted(traced(lab, "old", "af")) == sorted(set(reserves)) == sorted(chpids.split())
    assert (device["mode"], device["reconnects_other_path"]) == ("single", 0)
    assert device["ios"] == 4 * 16 + 2 + len(chpids.split())
    assert all(device["ios_by_chpid"][chpid] for chpid in chpids.split())


@pytest.mark.parametrize("method, io, mode", [
    pytest.param("SH1", "simulated", "single", marks=pytest.mark.engine),
    ("SH2", "direct", "ungrouped"), ("H", "direct", "single")])
@pytest.mark.long_on_kvm
def test_both_types_keep_the_counter_exact(lab, method, io, mode):
    volume = lab.volume()
    guests = [lab.domain(f"vm{n}", [shared(volume)], "workload=counter ios=60", guest)
              for n, guest in enumerate([PER_PATH, TYPE_1, "program='exerciser'"])]
    report = lab.report("--method", method, *guests)
    assert counter_in(volume) == 180
    assert [(device["io"], device["mode"], device["spid_rejects"]) for device in devices(report)] == [
        (io, mode, 0), (io, mode, 0), (io, "multipath", 0)]


def test_a_subchannel_for_each_path_survives_the_loss_of_some(lab):
    domain = lab.domain("old", [shared("V")], "workload=read seconds=0.5", PER_PATH)
    report = lab.report(*lab.unit("40 41 42", "V"), "--event", "0ms path 40 fail", "--event",
                        "100ms path 41 fail", "--event", "200ms path 40 repair", domain)
    assert [row["chpid"] for row in report["path_groups"]] == ["40", "42"]
    assert devices(report)[0]["ios_by_chpid"]["40"] > 1


def test_the_vmm_switches_grouping_off_by_a_command_and_the_guest_sends_none(lab):
    guests = [lab.domain("old", [shared("V")], "ios=1", PER_PATH),
              lab.domain("new", [shared("V")], "ios=1")]
    report = lab.report(*lab.unit("40 41", "V"), "--method", "SH2", "--trace", "trace", *guests)
    assert (len(traced(lab, "old", "b7")), traced(lab, "old", "af")) == (1, [])
    assert (traced(lab, "new", "b7"), traced(lab, "new", "af")) == ([], ["40", "41"])
    assert report["vm_groups"] == []
