"""Volumes on RAID groups: importing, exporting, lost drives, crashes and bad configurations."""

import json
import os
import re
import subprocess
import time

import pytest
from raid_lab import add_noise, attend, drives_of, exported, filled_image, group, machine, stamped, states
from support import ROOT, SLOT, acknowledged, assert_nothing_lost_or_torn, devices, disk, records, wait_until

THOROUGH = pytest.mark.thorough


@pytest.mark.parametrize("level, drives, harm, victims", [
    (5, 4, os.remove, [1]), pytest.param(5, 4, add_noise, [2], marks=pytest.mark.slow),
    *(pytest.param(level, drives, harm, range(drives), marks=THOROUGH)
      for level, drives in [(5, 4), (5, 7), (1, 2), (1, 4)] for harm in (os.remove, add_noise))])
def test_any_drive_may_go_or_turn_to_noise(lab, level, drives, harm, victims):
    system = machine(lab, {"DATA": 3, "KNOWN": 2, "WORK": 2}, level=level, drives=drives)
    data = filled_image(lab, "data.ckd", 3)
    lab.chanvisor("volume", "import", *system, "cu0/DATA", data)
    lab.chanvisor("volume", "import", *system, "cu0/KNOWN", filled_image(lab, "known.ckd", 2, stamped))
    guests = [lab.domain("a", [disk("DATA")], "workload=read ios=200"),
              lab.domain("b", [disk("KNOWN")], "workload=read stamps=all ios=200"),
              lab.domain("c", [disk("WORK")], "workload=verify ios=20")]
    whole = drives_of(lab)
    for victim in victims:
        for name, contents in whole.items():
            lab.write(name, contents)
        harm(lab.folder / f"d{victim}.img")
        report = lab.report(*system, *guests)
        assert f"d{victim}.img" in report["console"] and not any(each["errors"] for each in devices(report))
        assert exported(lab, system, "DATA").read_bytes() == data.read_bytes()


def test_two_lost_drives_are_named_and_nothing_is_written(lab):
    system = machine(lab, {"V": 2})
    lab.chanvisor("volume", "import", *system, "cu0/V", filled_image(lab, "v.ckd", 2))
    for name in "d0.img", "d2.img":
        add_noise(lab.folder / name)
    said = lab.chanvisor("volume", "export", *system, "cu0/V", "out.ckd", status=1).stderr
    assert re.search(r"stripe \d+ \((\S+d[02].img is damaged(, )?){2}\); out.ckd was not created", said)
    assert not list(lab.folder.glob("out*"))
    lost = re.search(r"(\d+) tracks are lost", lab.chanvisor(
        "volume", "export", "--salvage", *system, "cu0/V", "out.ckd", status=1).stderr)[1]
    assert f"{lost} of 30 tracks damaged" in lab.chanvisor("volume", "check", "out.ckd", status=1).stdout

    for gone in ["d0.img", "d2.img"], ["d1.img", "d3.img"]:
        for name in gone:
            os.remove(lab.folder / name)
        before = drives_of(lab)
        said = lab.refusal(*system, lab.domain("a", [disk("V")]))
        assert all(f"{name} is missing" in said for name in gone) and drives_of(lab) == before


def test_a_file_that_is_not_ours_is_no_spare_until_asked(lab):
    system = machine(lab, {"V": 2})
    attend(lab, system)
    precious = lab.write("s0.img", "precious")
    os.remove(lab.folder / "d3.img")
    assert states(attend(lab, system, "--rebuild", status=1)) == "active active active missing foreign"
    assert "'overwrite'" in lab.chanvisor("volume", "raid", *system, "rg0", "--replace", "s0.img", status=2).stderr
    assert precious.read_text() == "precious"
    assert states(attend(lab, system, "--overwrite", "s0.img")) == "active active active missing active"
    assert states(attend(lab, system, "--replace", "d3.img")) == "active active active active blank"


def test_a_later_format_is_refused_by_number(lab):
    system = machine(lab, {"V": 2})
    attend(lab, system)
    drive = lab.folder / "d1.img"
    drive.write_bytes(drive.read_bytes().replace(b"CVRAIDDR\1", b"CVRAIDDR\2"))
    assert "d1.img has format version 2" in lab.refusal(*system, lab.domain("a", [disk("V")]))


def test_a_new_volume_is_formatted_without_being_written(lab):
    system = lab.machine("<control-unit name='cu0' chpids='40'><raid-group name='rg0'><drive file='a.img'/>"
                         "<drive file='b.img'/></raid-group><volume name='BIG' raid-group='rg0' cylinders='65520'/>"
                         "<volume name='new' raid-group='rg0' cylinders='2'/></control-unit>")
    lab.run(*system, lab.domain("a", [disk("BIG")], "ios=5"))
    assert (lab.folder / "a.img").stat().st_blocks * 512 < 1 << 20
    lab.chanvisor("volume", "create", "like.ckd", "--cylinders", 2, "--volser", "NEW", "--format", 4096)
    assert exported(lab, system, "new").read_bytes() == (lab.folder / "like.ckd").read_bytes()


def test_import_and_export_know_files_and_memory_too(lab):
    system = lab.machine("<control-unit name='cu0' chpids='40'><volume name='F' file='vol.ckd'/>"
                         "<volume name='M' cylinders='2'/></control-unit>")
    lab.volume(cylinders=2, formatted=False)
    data = filled_image(lab, "data.ckd", 2)
    lab.chanvisor("volume", "import", *system, "cu0/F", data)
    assert exported(lab, system, "F").read_bytes() == data.read_bytes()
    assert len(records(exported(lab, system, "M"), 1, 14)) == 13

    os.truncate(lab.volume("bad.ckd", 1), 512 + 30 * SLOT)
    for arguments, said in [(["import", "cu0/M", data], "is in memory"),
                            (["import", "cu0/F", lab.volume("big.ckd", 3)], "it has 3 cylinders, and volume cu0/F has 2"),
                            (["import", "cu0/F", "bad.ckd"], "cylinder 1 head 0 is damaged"),
                            (["export", "cu0/X", "x.ckd"], "known: cu0/F, cu0/M"),
                            (["export", "cu0/F", data], "exists already")]:
        assert said in lab.chanvisor("volume", *arguments, *system, status=2).stderr
    assert (lab.folder / "vol.ckd").read_bytes() == data.read_bytes()


def test_a_bad_group_is_refused_before_any_file_is_made(lab):
    said = lab.refusal(*lab.machine(f"""<control-unit name='cu0' chpids='40'><cache size='64KiB' log-a='.'/>
        {group()}<volume name='A' raid-group='rg0' cylinders='20'/><volume name='B' raid-group='rg0' cylinders='9'/>
        {group(2, name='narrow', prefix='n')}{group(3, level=1, name='odd', prefix='./')}
        {group(size='4KiB', name='tiny', prefix='t')}<volume name='C' raid-group='rg9'/></control-unit>"""),
                       lab.domain("a", [disk("A")]))
    for words in ["at least 128KiB", "both log-a and log-b", "RAID 5 needs 3 to 32 drives, not 2", "an even number",
                  "volume B does not fit: it has 9 cylinders, and RAID group rg0 has room for 6 more, of 26",
                  "./d0.img is a drive already", "at least 1 MiB", "no RAID group 'rg9' on cu0 (known: rg0,"]:
        assert words in said
    assert not drives_of(lab)


def test_a_volume_keeps_its_size_and_its_room(lab):
    attend(lab, machine(lab, {"A": 20}))
    for volumes, said in [({"A": 21}, "has 20 cylinders on RAID group rg0, not 21"),
                          ({"B": 9}, "it needs 135 tracks, and RAID group rg0 has 90 of its 390 left")]:
        assert said in lab.chanvisor("volume", "raid", *machine(lab, volumes), "rg0", status=2).stderr


def test_a_bound_volume_stays_in_the_cache(lab):
    def unit(size):
        return lab.machine(f"<control-unit name='cu0' chpids='40'><cache size='{size}'/><volume name='B' "
                           "cylinders='2' bind='yes'/><volume name='C' cylinders='9'/></control-unit>")

    guest = lab.domain("a", [disk("B"), disk("C")], "workload=read ios=500")
    cache = lab.report(*unit("2MiB"), guest)["control_units"][0]["cache"]
    assert (cache["bound_bytes"], cache["clean_bytes"], cache["free_bytes"]) == (15 << 16, 17 << 16, 0)
    assert cache["hits"] + cache["misses"] == 1000 and 485 < cache["hits"] < 600
    assert "would take 1920 KiB, and the cache has 1024 KiB" in lab.refusal(*unit("1MiB"), guest)


@pytest.mark.slow
def test_1024_volumes_on_four_control_units(lab):
    system = lab.machine("".join(
        f"<control-unit name='cu{u}' chpids='4{u}'>{group(spares=0, size='256MiB', prefix=u)}" +
        "".join(f"<volume name='V{v}' raid-group='rg0' cylinders='2'/>" for v in range(256)) + "</control-unit>"
        for u in range(4)))
    guests = [lab.domain(f"vm{u}", [disk(f"V{v}", pool=f"cu{u}") for v in range(256)], "workload=counter ios=1")
              for u in range(4)]
    report = lab.report(*system, *guests)
    assert len(devices(report)) == report["console"].count("counter 1\n") == 1024
    assert lab.run(*system, guests[3]).stdout.count("counter 2\n") == 256


@pytest.mark.slow
@pytest.mark.parametrize("on_raid", [True, False])
def test_a_kill_and_a_lost_cache_side_lose_nothing(lab, thorough, on_raid):
    for side in "ab":
        os.mkdir(lab.folder / side)
    place = "raid-group='rg0' cylinders='2'" if on_raid else f"file='{lab.volume(cylinders=2)}'"
    system = lab.machine(f"<control-unit name='cu0' chpids='40'><cache log-a='a' log-b='b'/>{group()}"
                         f"<volume name='V' {place}/></control-unit>")
    last = {}
    for round_ in range(1, 41 if thorough else 3):
        with open(lab.folder / "console", "w") as console:
            process = lab.spawn("run", "--engine", lab.engine, *system,
                                lab.probe("vm1", [disk("V")], f"write={round_}000000"), stdout=console)
        wait_until(lambda: os.path.getsize(console.name) > 1000)
        time.sleep(round_ % 13 / 10 if round_ > 2 else 0)
        process.kill()
        process.wait()
        last |= acknowledged(lab.folder / "console")
        os.remove(*(lab.folder / "ab"[round_ % 2]).iterdir())

        assert len(last) == 24
        assert_nothing_lost_or_torn(exported(lab, system, "V"), last)
        assert not list(lab.folder.glob("?/*.redo"))


@pytest.mark.parametrize("every", [pytest.param(9, marks=pytest.mark.slow), pytest.param(1, marks=THOROUGH)])
def test_the_oracle_cases_pass_on_raid_with_a_tiny_cache(lab, every):
    system = machine(lab, {"V": 10}, cache="<cache size='128KiB'/>")
    cases = sorted((ROOT / "tests/oracle/cases").glob("*.ccw"))[::every]
    for case in cases:
        lab.write(f"cases/{case.name}", case.read_bytes())
        lab.write(f"cases/{case.stem}.expected", case.with_suffix(".expected").read_bytes())
    on_raid = '"$0" volume import --machine "$1" cu0/V "$2" >&2 && exec "$0" ccw --machine "$1" cu0/V "$3"'
    result = subprocess.run([ROOT / "tests/oracle/check", lab.folder / "cases", "sh", "-c", on_raid, lab.program,
                             system[1]], capture_output=True, text=True, check=False)
    assert result.stdout == f"{len(cases)} passed, 0 failed\n"


@THOROUGH
@pytest.mark.timeout(1200)
def test_10000_power_cuts(lab):
    subprocess.run([lab.build / "tests/raid_test_power_cuts", "10000"], check=True)


def test_the_cache_experiment(lab):
    lab.write("c.conf", "timing = 3390\ndevices = 1\nrate = 10\nwrites = 0.5\nwarmup = 1000\nios = 4000\n"
                        "locality = 0.5 0.9\nfast_write = no yes\ncache_mib = 0 16")
    rows = {(row["locality"], row["fast_write"], row["cache_mib"]): row
            for row in json.loads(lab.chanvisor("experiment", "c.conf", "--json").stdout)["rows"]}
    assert rows[0.5, True, 16]["hit_ratio"] == pytest.approx(256 / (1112 * 15), abs=0.008)
    assert 0.7 < rows[0.9, True, 16]["hit_ratio"] < (256 / (1112 * 15)) ** 0.0458  # the best 256 tracks' share
    assert rows[0.9, True, 0]["hit_ratio"] == 0
    none, through, fast = (rows[0.9, *key]["response_ms"] for key in [(True, 0), (False, 16), (True, 16)])
    assert rows[0.9, False, 0]["response_ms"] == none and fast < through / 2 < none / 2
