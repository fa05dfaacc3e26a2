"""configs/fig2 to fig9 end as the paper says."""

import json

import pytest

from support import ROOT, devices


def figure(number):
    folder = ROOT / f"configs/fig{number}"
    return ["--machine", folder / "machine.xml", *sorted(folder.glob("vm*.xml"))]


def column(report, name):
    return [device[name] for device in devices(report)]


def assert_direct(report, modes):
    assert column(report, "mode") == modes
    assert set(column(report, "io")) == {"direct"}
    assert {guest["io_exits"] for guest in report["guests"]} == {0}
    assert set(column(report, "spid_rejects")) == {0}


@pytest.mark.parametrize("number", [2, 3])
def test_dedicated_paths_need_no_help(lab, number):
    report = lab.report(*figure(number))
    assert report["method"] == "none" and report["vm_groups"] == []
    assert_direct(report, ["multipath"] * 2)
    assert len(set(column(report, "pgid"))) == 2


@pytest.mark.parametrize("number", [4, 5, 6])
def test_shared_paths_cannot_have_two_identifiers(lab, number):
    report = lab.report("--method", "none", *figure(number))
    assert sorted((device["mode"], device["spid_rejects"] > 0) for device in devices(report)) == [
        ("multipath", False), ("ungrouped", True)]


@pytest.mark.parametrize("number", [4, 5, 6])
def test_the_handshake_gives_shared_paths_one_identifier(lab, number):
    report = lab.report(*figure(number))
    assert_direct(report, ["multipath"] * 2)
    assert column(report, "pgid") == [report["vm_groups"][0]["pgid"]] * 2


def test_fig7_two_vm_groups_meet_in_one_device(lab):
    report = lab.report(*figure(7))
    first, second = report["vm_groups"]
    assert_direct(report, ["multipath"] * 6)
    assert (first["chpids"], second["chpids"]) == (["00", "01", "02", "03"], ["04", "05"])
    assert first["pgid"] != second["pgid"]
    assert column(report, "pgid") == [first["pgid"]] * 4 + [second["pgid"]] * 2
    assert column(report, "volume")[3:5] == ["C", "C"]


def test_fig8_one_group_has_a_mode_for_each_device(lab):
    report = lab.report(*figure(8))
    assert_direct(report, ["single", "multipath"])
    assert len(set(column(report, "pgid"))) == 1
    assert "cannot share path 00" in lab.refusal("--method", "S", *figure(8))


def test_fig9_gives_the_table_of_fig10(lab):
    report = lab.report(*figure(9))
    assert_direct(report, ["single"] * 2 + ["multipath"] * 3)
    rows = report["path_groups"]
    assert [(row["chpid"], row["guest"], row["mode"], "".join(row["volumes"])) for row in rows] == [
        ("00", "vm1", "single", "AC"), ("01", "vm1", "single", "AC"),
        ("00", "vm2", "multipath", "BC"), ("01", "vm2", "multipath", "BC"),
        ("02", "vm2", "multipath", "C"),
        ("04", "vm3", "multipath", "D"), ("05", "vm3", "multipath", "D")]
    assert len({row["pgid"] for row in rows}) == len({(row["pgid"], row["guest"]) for row in rows}) == 3

    printed = lab.run("--path-groups", *figure(9)).stdout.splitlines()
    assert printed[-7].split() == ["cu0", "00", rows[0]["pgid"], "vm1", "single", "(A,0)", "(C,0)"]


def test_fig9_under_sh1_simulates_only_the_shared_device(lab):
    report = json.loads(lab.chanvisor("plan", "--json", "--method", "SH1", *figure(9)).stdout)
    assert [device["volume"] for device in devices(report) if device["io"] == "simulated"] == ["C"] * 2
