"""Channel programs with literal results: where Hercules cannot judge, and where the two differed.

Cylinder 0 has the label on head 0 and is otherwise empty. Later tracks hold twelve 4096-byte records.
"""

import re
from collections import namedtuple

import pytest
from support import records

Result = namedtuple("Result", "at dev sch count sense data")
MODEL_6 = ("--model", "3990-6")
PGID = "80 0001020304050607080910"


def ccw(code, data=0, flags="sli", count=None):
    """`data` is hex for the device, or the size of a buffer."""
    data = "00" * data if isinstance(data, int) else data.replace(" ", "")
    return code, data, flags, len(data) // 2 if count is None else count


def extent(mask="c0", last="0002000e"):
    return ccw(0x63, f"{mask} c0 0000 00000000 00000000 {last}")


def locate(operation, count, record="0001000001", length=0, auxiliary=0):
    auxiliary |= 0x80 if length else 0
    return ccw(0x47, f"{operation:02x} {auxiliary:02x} 00 {count:02x} {record[:8]} {record} ff {length:04x}")


def prefix(form="01", validity="80", operation="06", extension="00000000"):
    return ccw(0xE7, f"{form} {validity} {'00' * 10} {extent()[1]} {'00' * 16} "
                     f"{operation} 80 00 01 00010000 0001000002 ff 1000 {extension}")


SEEK = ccw(0x07, "0000 0001 0000")
BACK = ccw(0x08)    # a TIC to the CCW before
NOP = ccw(0x03, 1)


def find(record):
    return [SEEK, ccw(0x31, f"00010000{record:02x}"), BACK]


def script_of(program):
    lines = []
    for index, (code, data, flags, count) in enumerate(program):
        here, area = 0x1000 + 8 * index, 0x10000 * (index + 1)
        chains = index + 1 < len(program) and "cd" not in flags
        names = ",".join(filter(None, [flags, "cc" * chains])) or "-"
        lines += [f"at {area:x}", f"data {data}", f"at {here:x}",
                  f"ccw 08 {here - 8:x} - 0" if code == 8 else f"ccw {code:x} {area:x} {names} {count:x}"]
    return lines + ["start 1000", f"dump {area:x} {count:x}"]


@pytest.fixture
def run(lab):
    """Runs programs, then Sense. Gives the last one's result: `at` is the CCW that ended it."""
    lab.volume()

    def run_programs(*programs, options=()):
        lines = [line for program in programs for line in script_of(program)]
        lines += ["at 800", "ccw 04 900 - 20", "start 800", "dump 900 20"]
        script = lab.write("test.ccw", "\n".join(lines) + "\n")
        output = lab.chanvisor("ccw", *options, "vol.ckd", script).stdout
        status, data, _, sense = output.splitlines()[-4:]
        address, dev, sch, count = (int(word, 16) for word in re.findall(r"=(\w+)", status))
        return Result((address - 0x1008) // 8, dev, sch, count,
                      f"{sense[14:18]} {sense[28:30]}", data[14:])
    return run_programs


# The program; then the CCW that is checked, and sense bytes 0, 1 and 7.
CHECKED = {
    "85 obeys the file mask": ([extent("40"), locate(1, 1, length=4096), ccw(0x85, 4096)], 2, "8000 02"),
    "05 is for the last record": ([extent(), locate(1, 2, length=4096), ccw(5, 4096), NOP], 2, "8000 02"),
    "05 is not for a read domain": ([extent(), locate(6, 1, length=4096), ccw(5, 4096)], 2, "8000 02"),
    "Set Path Group ID comes first": ([NOP, ccw(0xAF, PGID)], 1, "8000 02"),
    "Sense Path Group ID comes last": ([ccw(0x34, 12), NOP], 1, "8000 02"),
    "a path group ID is not zero": ([ccw(0xAF, "80" + "00" * 11)], 0, "8000 04"),
    "an extent has real heads": ([extent(last="0001000f")], 0, "8000 04"),
    "a home-address search ends": ([SEEK, ccw(0x39, "00010001"), BACK], 1, "0008 00"),
    "a 3390 has no Recalibrate": ([ccw(0x13, 1)], 0, "8000 01"),
    "a 3390 has no Write Special CKD": ([*find(0), ccw(0x01, 8)], 3, "8000 02"),
    "no Set Subsystem Mode": ([ccw(0x87, 2)], 0, "8000 02"),
    "diagnostics need authority": ([ccw(0xF3, "12000000")], 0, "8000 05"),
    "a short count is found before a bad sequence": ([ccw(0x47, 15)], 0, "8000 03"),
    "Read IPL opens a domain": ([ccw(0x02, 24), SEEK], 1, "8000 02"),
    "a mistake leaves a domain unfinished": ([extent(), locate(6, 2), SEEK], 2, "8100 00"),
    "a short search allows no write": ([SEEK, ccw(0x31, "00010000"), BACK, ccw(5, 8)], 3, "8000 02"),
    "formatting ends with its domain": (
        [extent(), locate(3, 1), ccw(0x1D, "0001000002000001"), ccw(0x1D, 8)], 3, "8000 02"),
    "the mask protects the home address": ([SEEK, ccw(0x19, 5)], 1, "0004 00"),
    "a Read domain does not go back to R0": ([extent(), locate(0x16, 1), ccw(0x16, 16)], 2, "8000 02"),
    "a multitrack ID search counts the index": (
        [*find(12), ccw(0x12, 8), ccw(0xB1, "0001000101"), BACK], 4, "0008 00"),
    "the log is read first": ([NOP, ccw(0xA4, 32)], 1, "8000 02"),
    "one Suspend Reconnection may come first": ([ccw(0x5B, 1), ccw(0x5B, 1), ccw(0xB4, 32)], 2, "8000 02"),
    "prepared data is read next": ([ccw(0x27, "b0000000"), NOP], 1, "8000 02"),
    "a 3990-2 has no Prefix": ([prefix()], 0, "8000 01"),
}

ACCEPTED = {
    "Locate Record may end a chain": [extent(), locate(6, 1)],
    "No-op may follow Read IPL": [ccw(0x02, 24), NOP],
    "a6 reads": [SEEK, ccw(0xA6, 4096, "")],
    "a5 updates": [extent(), locate(1, 1, length=4096), ccw(0xA5, 4096, "")],
    "an update domain passes over R0": [extent(), locate(1, 1, "0001000000", 4096), ccw(0x85, 4096, "")],
    "Write Track begins with a standard R0": [extent(), locate(0x0B, 1, "0001000000"), ccw(5, 8, "")],
    "the count suffix may be another read": [extent(), locate(0x16, 2, auxiliary=1), ccw(6), ccw(6)],
    "a Read Data domain reads the home address": [extent(), locate(6, 1), ccw(0x1A, 5, "")],
    "one unequal home-address search": [SEEK, ccw(0x39, "00010001")],
    "subsystem status after the characteristics": [ccw(0x64, 64), ccw(0x54, 40, "")],
    "authorized diagnostics": [ccw(0x1F, "04"), ccw(0xF3, "12000000")],
    "Reset Allegiance": [ccw(0x44, 32, "")],
    "data-chained Sense ID": [ccw(0xE4, 4, "cd"), ccw(0, 8, "")],
    "data-chained Read Track": [extent(), locate(0x4C, 1), ccw(0xDE, 8, "cd"), ccw(0, 8)],
    "data-chained read inside a domain": [extent(), locate(6, 2), ccw(6, 96, "cd"), ccw(0, 4000, ""), ccw(6)],
    "formatting from the index": [extent(), locate(0xC3, 2), ccw(0x19, "0000010000"),
                                  ccw(0x15, "0001000000000008")],
}


@pytest.mark.parametrize("rule", CHECKED)
def test_unit_check(run, rule):
    program, at, sense = CHECKED[rule]
    result = run(program)
    assert (result.at, result.dev, result.sense) == (at, 0x0E, sense)


@pytest.mark.parametrize("rule", ACCEPTED)
def test_accepted(run, rule):
    assert run(ACCEPTED[rule])[:3] == (len(ACCEPTED[rule]) - 1, 0x0C, 0)


@pytest.mark.parametrize("key, data, fit", [(0, 4096, 12), (0, 1, 86), (44, 96, 50), (0, 27998, 2),
                                            (0, 27999, 1), (0, 56664, 1), (0, 56665, 0)])
def test_a_track_has_its_true_capacity(run, lab, key, data, fit):
    writes = [ccw(0x1D, f"00010000 {number + 1:02x} {key:02x} {data:04x}") for number in range(fit + 1)]
    result = run([*find(0), *writes])
    assert (result.at, result.sense) == (3 + fit, "0040 00")
    assert len(records(lab.folder / "vol.ckd", 1, 0)) == (1 + fit if fit else 13)


@pytest.mark.parametrize("program, status", [
    ([*find(1), ccw(0x05, 100, "")], (3, 0x0C, 0x40, 0)),
    ([SEEK, ccw(0x31, "00010001", "")], (1, 0x0C, 0x40, 0)),
    ([ccw(0x03, 1, "")], (0, 0x0C, 0x40, 1)),
    ([ccw(0xFF, 4, "")], (0, 0x0E, 0x00, 4)),
    ([ccw(0x07, 5, "")], (0, 0x0E, 0x00, 0)),
    ([ccw(0x47, 16, "")], (0, 0x0E, 0x00, 0)),
    ([SEEK, ccw(0x31, "0001000000", "")], (1, 0x4C, 0x00, 0)),
], ids=["short write", "short search", "no-op", "refused", "short seek", "lone locate", "final search"])
def test_length_and_residual(run, program, status):
    assert run(program)[:4] == status


def test_sense_data_lasts_only_across_a_no_op(run):
    assert run([ccw(0xFF, 1)], [NOP]).sense == "8000 01"
    assert run([ccw(0xFF, 1)], [SEEK]).sense == "0000 00"


def test_a_single_track_read_stays_on_its_track_after_read_multiple(run):
    assert run([SEEK, ccw(0x5E), ccw(0x12, 8)]).data == "0001000001001000"


def test_write_home_address_takes_any_length_and_keeps_the_records(run):
    assert run([ccw(0x1F, "c0"), SEEK, ccw(0x19, 11, ""), ccw(0x12, 8)]).data == "0001000001001000"


def test_a_cylinder_number_may_have_its_high_bit_set(run):
    assert run([*find(0), ccw(0x1D, "8001000001000001"), ccw(0x12, 8)]).data == "8001000001000001"


def test_path_state_follows_establish_and_resign(run):
    establish, resign, sense = [ccw(0xAF, PGID)], [ccw(0xAF, "40" + PGID[2:])], [ccw(0x34, 12)]
    assert run(sense).data == "00" * 12
    assert run(establish, sense).data == "c80001020304050607080910"
    assert run(establish, resign, sense).data == "800001020304050607080910"
    assert run(establish, [ccw(0xAF, PGID[:-2] + "ff")]).sense == "8000 04"


@pytest.mark.parametrize("program", [
    [*find(1), ccw(0x05, "aa")], [*find(1), ccw(0x1D, 8)], [*find(1), ccw(0x11, 8)],
    [ccw(0x1F, "c0"), SEEK, ccw(0x19, 5)], [extent(), locate(1, 2, length=4096), ccw(0x85, "aa")],
], ids=["update", "format", "erase", "home address", "domain"])
def test_readonly_inhibits_writes(run, lab, program):
    before = (lab.folder / "vol.ckd").read_bytes()
    assert run(program, options=["--readonly"]).sense == "8002 00"
    assert (lab.folder / "vol.ckd").read_bytes() == before


def test_readonly_allows_reads(run):
    assert run([SEEK, ccw(0x12, 8)], options=["--readonly"]).data == "0001000001001000"


def test_model_6_reads_and_writes_through_prefix(run):
    write = [prefix(operation="01"), ccw(0x85, "c1c2")]
    assert run(write, [prefix(), ccw(0x86, 3)], options=MODEL_6).data == "c1c200"
    assert run([prefix("00"), locate(6, 1, "0001000002"), ccw(0x86, 3)], options=MODEL_6).data == "c1c200"


def test_model_6_has_locate_record_extended(run):
    program = [extent(), ccw(0x4B, locate(0x16, 1)[1] + "00000000", ""), ccw(0x12, 8)]
    assert run(program, options=MODEL_6).data == "0001000002001000"


@pytest.mark.parametrize("program, sense", [
    ([NOP, prefix()], "8000 02"), ([prefix("02")], "8000 04"), ([prefix(validity="00")], "8000 04"),
    ([prefix(operation="3f", extension="00230002")], "8000 04"), ([ccw(0xE7, 63)], "8000 03"),
    ([ccw(0x4B, locate(6, 1)[1] + "00000000")], "8000 02"), ([ccw(0x3E, 96)], "8000 02"),
], ids=["late", "format", "no extent", "extended operation", "short", "lone locate", "unprepared"])
def test_model_6_rejects(run, program, sense):
    assert run(program, options=MODEL_6).sense == sense


def test_model_6_runs_each_command_that_its_ciws_name(run):
    assert run([ccw(0xE4, 20, "")], options=MODEL_6).data == "ff3990e93390020040fa010041270004423e0060"
    assert run([ccw(0xFA, 256, "")], options=MODEL_6)[:4] == (0, 0x0C, 0, 0)
    node = run([ccw(0x27, "b0000000", ""), ccw(0x3E, 96, "")], options=MODEL_6)
    assert node[:4] == (1, 0x0C, 0, 0)
    assert bytes.fromhex(node.data)[6:13].decode("cp037") == "39900E9"


def test_model_6_answers_the_feature_query_of_linux_with_no_features(run):
    result = run([ccw(0x27, "18 0000000000 41 0000000000", ""), ccw(0x3E, "ee" * 256, "")], options=MODEL_6)
    assert (result.dev, result.sch, result.data) == (0x0C, 0, "00" * 256)
