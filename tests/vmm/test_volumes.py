"""Volume files: making and checking them, locks, crashes and failing disks."""

import json
import os
import random
import re
import resource
import subprocess
import time

import pytest
from support import ROOT, SLOT, acknowledged, assert_nothing_lost_or_torn, disk, patch, records, wait_until

READ_LABEL = ROOT / "configs/ccw/read-label.ccw"


def hercules_tool(lab, *command):
    subprocess.run(command, cwd=lab.folder, stdin=subprocess.DEVNULL, capture_output=True, check=True)


def info(lab, name):
    return json.loads(lab.chanvisor("volume", "info", name, "--json").stdout)


def write_script(lab, *tracks):
    """Fills record 1 of each (cylinder, head) with 5a, and then prints the sense data."""
    return lab.write("write.ccw", "at 2000\nfill 1000 5a\n" + "".join(
        f"at 100\ndata 0000 {c:04x} {h:04x} {c:04x} {h:04x} 01\nat 1000\nccw 07 100 cc 6\nccw 31 106 cc,sli 5\n"
        "ccw 08 1008 - 0\nccw 05 2000 - 1000\nccw 04 200 - 20\nstart 1000\nstart 1020\ndump 200 2\n"
        for c, h in tracks))


def senses(result):
    return re.findall(r"dump 00000200 (\w+)", result.stdout)


def test_create_formats_from_cylinder_1(lab):
    lab.chanvisor("volume", "create", "v.ckd", "--cylinders", 2, "--volser", "pay#1", "--format", 4096)
    image = lab.folder / "v.ckd"
    assert image.stat().st_size == 512 + 30 * SLOT
    assert records(image, 0, 0)[3][2][:10].decode("cp037") == "VOL1PAY#1 "
    assert len(records(image, 0, 14)) == 1
    assert [(count.hex(), data) for count, _, data in records(image, 1, 14)[1:]] == [
        (f"0001000e{n:02x}001000", bytes(4096)) for n in range(1, 13)]
    assert info(lab, "v.ckd") == {"file": "v.ckd", "files": 1, "model": "3390-1", "cylinders": 2, "volser": "PAY#1",
                                  "record_size": 4096, "boots": False, "in_use": False}


@pytest.mark.parametrize("cylinders, identity", [
    (1113, "022026"), (1114, "062027"), (3339, "0a2024"), (10017, "0c2032"), (65520, "0c2032")])
def test_the_model_follows_the_size(lab, cylinders, identity):
    os.truncate(lab.volume(cylinders=1), 512 + cylinders * 15 * SLOT)
    script = lab.write("s.ccw", "at 0\nccw 64 100 - 40\nstart 0\ndump 105 1\ndump 10a 4\n")
    dumps = re.findall(r"dump \w+ (\w+)", lab.chanvisor("ccw", "vol.ckd", script).stdout)
    assert "".join(dumps) == f"{identity}{cylinders:04x}"


@pytest.mark.parametrize("options, said", [
    (["--model", "3380"], "3390-54"), (["--cylinders", "0"], "from 1 to 65520"),
    (["--model", "3390-1", "--cylinders", "2000"], "to 1113"), (["--volser", "toolong"], "1 to 6"),
    (["--format", "60000"], "56664")])
def test_create_refuses_nonsense(lab, options, said):
    assert said in lab.chanvisor("volume", "create", "v.ckd", *options, status=2).stderr
    assert not list(lab.folder.iterdir())


def test_create_never_overwrites(lab):
    lab.write("v.ckd", "precious")
    assert "exists already" in lab.chanvisor("volume", "create", "v.ckd", status=2).stderr
    assert (lab.folder / "v.ckd").read_text() == "precious"


def test_unusable_images_are_refused_by_name(lab):
    os.truncate(lab.volume("short.ckd"), 512 + 20 * SLOT)
    hercules_tool(lab, "dasdinit", "other.ckd", "3380", "OTHER", "2")
    lab.write("empty.ckd", "")
    os.mkfifo(lab.folder / "pipe.ckd")
    for name, said in [("short.ckd", "is truncated"), ("other.ckd", "is an image of another device type"),
                       ("empty.ckd", "is not a 3390 volume"), ("pipe.ckd", "is not a regular file")]:
        assert f"{name} {said}" in lab.chanvisor("volume", "check", name, status=2).stderr


def test_the_advice_on_a_compressed_image_works(lab):
    hercules_tool(lab, "dasdinit", "-z", "z.cckd", "3390", "PACKED", "2")
    advice = lab.chanvisor("ccw", "z.cckd", READ_LABEL, status=2).stderr
    hercules_tool(lab, "sh", "-c", re.search("dasdcopy .*", advice)[0])
    assert info(lab, "plain.ckd")["volser"] == "PACKED"


def test_a_volume_of_several_files(lab):
    whole = lab.volume().read_bytes()
    for sequence, last, tracks in [(1, 1, whole[512:512 + 30 * SLOT]), (2, 0, whole[512 + 30 * SLOT:])]:
        lab.write(f"v_{sequence}.ckd", whole[:17] + bytes([sequence, last]) + whole[19:512] + tracks)
    assert senses(lab.chanvisor("ccw", "v_1.ckd", write_script(lab, (2, 3)))) == ["0000"]
    assert records(lab.folder / "v_2.ckd", 0, 3)[1][2] == b"\x5a" * 4096
    assert "name the first" in lab.chanvisor("volume", "info", "v_2.ckd", status=2).stderr
    os.remove(lab.folder / "v_2.ckd")
    assert "v_2.ckd" in lab.chanvisor("volume", "info", "v_1.ckd", status=2).stderr


def test_a_damaged_track_is_a_unit_check_and_check_names_it(lab):
    image = lab.volume()
    patch(image, 512 + 17 * SLOT + 27, b"\xff\xf0")
    patch(image, 512 + 31 * SLOT + 1, b"\0\x09")
    result = lab.chanvisor("ccw", image, write_script(lab, (1, 2), (1, 3), (2, 1)))
    assert senses(result) == ["0880", "0000", "0880"]
    assert re.findall(r"cylinder (\d) head (\d): the track is damaged", result.stderr) == [("1", "2"), ("2", "1")]
    report = lab.chanvisor("volume", "check", image, status=1).stdout
    assert re.findall(r"cylinder (\d+) head (\d+)", report) == [("1", "2"), ("2", "1")]


def test_a_second_writer_is_refused_and_info_still_works(lab):
    lab.volume()
    writer = lab.spawn("run", "--engine", lab.engine, lab.probe("vm1", [disk("vol.ckd")], "idle"))
    writer.stdout.readline()
    assert info(lab, "vol.ckd")["in_use"]
    assert "vol.ckd is in use" in lab.refusal(lab.domain("vm2", [disk("vol.ckd")]))
    assert "vol.ckd is in use" in lab.chanvisor("ccw", "vol.ckd", READ_LABEL, "--readonly", status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize("cache, synced", [("none", True), ("unsafe", False)])
def test_a_write_is_synced_before_its_status(lab, cache, synced):
    lab.volume()
    lab.run(lab.probe("vm1", [disk("vol.ckd", extra=f"<driver cache='{cache}'/>")], "write=999990"),
            prefix=["strace", "-f", "-y", "-e", "trace=pwrite64,fdatasync,write", "-o", "calls"])
    kinds = {"L": r"pwrite64\(.*redo>", "S": r"fdatasync.*= 0", "I": r"pwrite64\(.*ckd>", "A": "acknowledged"}
    order = "".join(kind for line in open(lab.folder / "calls") for kind in kinds if re.search(kinds[kind], line))
    between = order.split("A")[1:-1]
    assert len(between) == 9 and all(part.endswith("LSI") if synced else part == "I" for part in between)


def size_limit(size):
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))}


def test_a_failing_disk_is_an_equipment_check_and_loses_nothing(lab):
    image = lab.volume()
    result = lab.chanvisor("ccw", image, write_script(lab, (1, 0), (2, 0), (1, 1)), status=1,
                           **size_limit(512 + 30 * SLOT + 2000))
    assert senses(result) == ["0000", "1080", "1080"]
    assert re.search("cylinder 2 head 0: cannot write .*vol.ckd: File too large; the guest gets an equipment check",
                     result.stderr)
    assert records(image, 2, 0)[1][2][::4095] == b"\x5a\0"  # torn, until the log is replayed
    lab.chanvisor("volume", "check", image)
    assert [set(records(image, c, h)[1][2]) for c, h in [(1, 0), (2, 0), (1, 1)]] == [{0x5a}, {0x5a}, {0}]


@pytest.mark.parametrize("rename", [os.link, os.rename])
def test_another_name_for_a_crashed_image_finds_its_log(lab, rename):
    image, other = lab.volume(), lab.folder / "other.ckd"
    try:
        os.setxattr(image, "user.test", b"")
    except OSError:
        pytest.skip("skipped: this file system has no extended attributes")
    lab.chanvisor("ccw", image, write_script(lab, (2, 0)), status=1, **size_limit(512 + 30 * SLOT + 2000))
    rename(image, other)
    lab.chanvisor("volume", "check", other)
    assert set(records(other, 2, 0)[1][2]) == {0x5a} and not list(lab.folder.glob("*.dirty"))


@pytest.mark.parametrize("victim", ["vol.ckd", "notes.txt", "cut\\", "cut\\\\\\"])
@pytest.mark.parametrize("place", [0, 1])
def test_a_replay_removes_only_logs_whatever_the_marker_names(lab, victim, place):
    image, notes = lab.volume(), lab.write("notes.txt", "precious")
    lab.chanvisor("ccw", image, write_script(lab, (2, 0)), status=1, **size_limit(512 + 30 * SLOT + 2000))
    tag, _, log_id, volume, *logs = (lab.folder / "vol.ckd.dirty").read_text().splitlines()
    logs.insert(place, victim)
    lab.write("vol.ckd.dirty", "\n".join([tag, "2", log_id, volume, *logs, ""]))
    assert "GLib" not in lab.chanvisor("volume", "check", image).stderr
    assert set(records(image, 2, 0)[1][2]) == {0x5a} and notes.read_text() == "precious"
    assert not list(lab.folder.glob("*.redo"))


def test_a_log_that_cannot_grow_starts_over(lab):
    image = lab.volume()
    result = lab.chanvisor("ccw", image, write_script(lab, *[(1, 0)] * 300), **size_limit(512 + 16 * SLOT))
    assert senses(result) == ["0000"] * 300


@pytest.mark.slow
def test_kill_9_loses_and_tears_nothing(lab, thorough):
    image, chance, last = lab.volume(), random.Random(9), {}
    for round_ in range(1, 201 if thorough else 61):
        with open(lab.folder / "console", "w") as console:
            process = lab.spawn("run", "--engine", lab.engine,
                                lab.probe("vm1", [disk("vol.ckd")], f"write={round_}000000"), stdout=console)
        if round_ == 1:
            wait_until(lambda: len(acknowledged(lab.folder / "console")) == 24)
        elif round_ % 10:
            wait_until(lambda: os.path.getsize(console.name))
        time.sleep(chance.random() * (0.02 if round_ % 10 else 0.1))  # every tenth may hit the start
        process.kill()
        process.wait()
        last |= acknowledged(lab.folder / "console")
        assert "clean" in lab.chanvisor("volume", "check", image).stdout
        assert_nothing_lost_or_torn(image, last)


@pytest.mark.parametrize("text, said", [
    ("ccw 07 0 cc", "write this as: ccw CMD ADDR FLAGS COUNT"), ("ccw 07 0 cx 6", "unknown CCW flag 'cx'"),
    ("data 123", "even number"), ("dump ffffff 2", "outside storage"), ("strat 0", "did you mean 'start'"),
    ("start 80000000", "not a hex number up to 7fffffff")])
def test_a_script_error_names_its_line_and_nothing_runs(lab, text, said):
    result = lab.chanvisor("ccw", lab.volume(), lab.write("s.ccw", f"start 0\n\n{text}\n"), status=2)
    assert re.search(rf"s\.ccw:3: .*{said}", result.stderr) and not result.stdout


@pytest.mark.parametrize("encoding, line_end", [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("latin-1", "\r")])
def test_scripts_in_other_encodings(lab, encoding, line_end):
    script = lab.write("s.ccw", f"# é\n{READ_LABEL.read_text()}".replace("\n", line_end).encode(encoding))
    assert lab.chanvisor("ccw", lab.volume(), script).stdout == (
        "status ccw=00001020 dev=0c sch=00 count=0000\ndump 00020000 e5d6d3f1e5d6d3f0f0f1\n")


def test_an_endless_script_is_cleared(lab):
    script = lab.write("s.ccw", "ccw 03 0 cc,sli 1\nccw 08 0 - 0\nstart 0\n")
    assert "s.ccw:3: the channel program did not end" in lab.chanvisor(
        "ccw", lab.volume(), script, "--timeout", 0.1, status=1).stderr
