"""Each release's files still work. A file here never changes; `freeze` makes the next folder.

The samples that need a storage server are tried in tests/net/store_cases.py.
"""

import json
import shutil
import sys
import tarfile
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parents[1] / "service"))
from serving import Server

RELEASES = sorted(Path(__file__).parent.glob("[0-9]*"))
SYSTEM = ["--machine", "machine.xml", "vm1.xml"]


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def frozen(request):
    return request.param


def unpack(lab, archive):
    with tarfile.open(archive) as files:
        files.extractall(lab.folder)


def assert_holds(new, old, with_values, where="the top"):
    """Fields may have been added."""
    if isinstance(old, dict):
        for key in old:
            assert key in new, f"{where} has lost {key}"
            assert_holds(new[key], old[key], with_values, key)
    elif isinstance(old, list):
        assert len(new) == len(old) or not with_values and new, where
        for pair in zip(new, old):
            assert_holds(*pair, with_values, where)
    elif with_values:
        assert new == old, where
    else:
        assert type(new) is type(old) or {type(new), type(old)} == {int, float}, where


def saved(frozen, name):
    return json.loads((frozen / name).read_text())


@pytest.mark.engine
@pytest.mark.long_on_kvm
def test_the_guest_and_the_xml_run_and_the_json_keeps_its_fields(lab, frozen):
    shutil.copytree(frozen, lab.folder, dirs_exist_ok=True)
    plan = json.loads(lab.chanvisor("plan", "--json", *SYSTEM, "vm2.xml").stdout)
    assert_holds(plan, saved(frozen, "plan.json"), with_values=True)
    report = lab.report(*SYSTEM, "vm2.xml")
    assert_holds(report, saved(frozen, "run.json"), with_values=False)
    assert [(device["kind"], device["io"], device["errors"]) for guest in report["guests"]
            for device in guest["devices"]] == [
        ("eckd", "simulated", 0), ("fcp", "direct", 0), ("eckd", "simulated", 0), ("eckd", "direct", 0)]


def test_the_experiment_file_runs_and_the_json_keeps_its_fields(lab, frozen):
    results = json.loads(lab.chanvisor("experiment", frozen / "sweep.conf", "--json").stdout)
    assert_holds(results, saved(frozen, "experiment.json"), with_values=False)
    assert len(results["rows"]) == 4


@pytest.mark.parametrize("sample", ["redo_log", "duplexed_log", "raid", "raid_with_log", "boot_volume"])
def test_stored_data_is_found(lab, frozen, sample):
    unpack(lab, frozen / f"{sample}.tar.xz")
    assert bool(list(lab.folder.glob("*.redo"))) == sample.endswith("log")
    assert "vm1: counter 42\n" in lab.run(*SYSTEM).stdout


@pytest.mark.parametrize("lost", ["d0.img", "d1.img", "d2.img"])
def test_stored_parity_stands_in_for_a_drive(lab, frozen, lost):
    unpack(lab, frozen / "raid.tar.xz")
    (lab.folder / lost).unlink()
    assert "vm1: counter 42\n" in lab.run(*SYSTEM).stdout


def test_a_stored_definition_starts(lab, frozen):
    unpack(lab, frozen / "service_state.tar.xz")
    server = Server(lab).start("--machine", "machine.xml")
    try:
        server.await_state("vm1", "shut off (shutdown)")
    finally:
        server.close()
    assert "vm1: counter 43\n" in lab.run(*SYSTEM).stdout


@pytest.mark.parametrize("wwpn, status", [("c05076000000000a", 0), ("c05076000000000b", 1)])
def test_a_stored_reservation_admits_its_holder_only(lab, frozen, wwpn, status):
    shutil.copytree(frozen, lab.folder, dirs_exist_ok=True)
    lab.write("machine.xml", (frozen / "machine.xml").read_text().replace("size=", "file='lun.img' size="))
    lab.write("lun.img", bytes(1 << 20))
    lab.write("vm1.xml", (frozen / "vm1.xml").read_text().replace("chpids='50'", f"wwpn='{wwpn}'"))
    assert ("reservation conflict" in lab.run(*SYSTEM, status=status).stdout) == bool(status)
