#!/usr/bin/env python3
"""Runs generated channel programs on chanvisor and on Hercules, and compares the results.

Every track is formatted before each program and read back after it, so that no program depends on
an earlier one. Exits with 1 if there is a difference that differences.py does not explain.
"""

import argparse
import os
import random
import re
import shutil
import struct
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))
from differences import explain
from generate import CC, HEADS, ORIGIN, PATH_GROUP, SLI, TRACKS, Generator, cchh
from support import ROOT, records

BATCH = 100
FORMAT, READ_BACK, SENSE, READ_WHOLE = 0x1000, 0x3000, 0x3800, 0x3900
PARAMETERS, SENSE_DATA, TRACK_DATA, WHOLE_DATA = 0x4000, 0x200000, 0x200020, 0x300000
TRACK_ROOM, WHOLE_ROOM = 0x200, 0xE000
WHOLE_VOLUME = bytes.fromhex("c0c0000000000000") + cchh(0) + cchh(TRACKS - 1)
DONE = "dev=0c sch=00"


@dataclass
class Outcome:
    ccw: int
    dev: int
    sch: int
    count: int
    sense: bytes
    storage: bytes
    volume: str


def chain(address, commands, parameters):
    """Statements for (code, data) or (code, address, count) commands. Data joins `parameters`."""
    ccws = b""
    for command in commands:
        code, area, count = command if len(command) == 3 else (
            command[0], PARAMETERS + len(parameters), len(command[1]))
        parameters += b"" if len(command) == 3 else command[1]
        ccws += struct.pack(">BBHI", code, SLI | CC * (command is not commands[-1]), count, area)
    return [f"at {address:x}", f"data {ccws.hex()}"]


def from_home(operation, count, track):
    return 0x47, bytes([0x40 | operation, 0, 0, count]) + cchh(track) * 2 + bytes(4)


def read_tracks(first, count, area, room):
    return [(0x63, WHOLE_VOLUME), from_home(0x0C, count, first),
            *((0xDE, area + index * room, room) for index in range(count))]


def preamble(tracks):
    """The programs that run around each generated one."""
    parameters, formatting = bytearray(), [(0x63, WHOLE_VOLUME)]
    for number, track in enumerate(tracks):
        formatting.append(from_home(0x03, len(track), number))
        formatting += [(0x1D if index else 0x15, each.whole()) for index, each in enumerate(track)]
    lines = chain(FORMAT, formatting, parameters)
    lines += chain(READ_BACK, read_tracks(0, TRACKS, TRACK_DATA, TRACK_ROOM), parameters)
    lines += chain(SENSE, [(0x04, SENSE_DATA, 32)], parameters)
    lines += chain(SENSE + 8, [(0xAF, b"\x80" + PATH_GROUP)], parameters)
    return lines + [f"at {PARAMETERS:x}", f"data {parameters.hex()}", f"start {SENSE + 8:x}"]


def statements(program):
    size = 32 + TRACKS * TRACK_ROOM
    lines = [f"start {FORMAT:x}", f"at {SENSE_DATA:x}", f"fill {size:x} 00", f"at {ORIGIN:x}",
             f"data {program.storage.hex()}", f"start {ORIGIN:x}{program.options}",
             f"start {SENSE:x}", f"start {READ_BACK:x}",
             f"dump {ORIGIN:x} {len(program.storage):x}", f"dump {SENSE_DATA:x} {size:x}"]
    if program.large:
        count = min(3, TRACKS - program.track)
        parameters = bytearray(0x8000)      # after those of the preamble
        lines += chain(READ_WHOLE, read_tracks(program.track, count, WHOLE_DATA, WHOLE_ROOM),
                       parameters)
        lines += [f"at {PARAMETERS + 0x8000:x}", f"data {parameters[0x8000:].hex()}",
                  f"at {WHOLE_DATA:x}", f"fill {count * WHOLE_ROOM:x} 00", f"start {READ_WHOLE:x}",
                  f"dump {WHOLE_DATA:x} {count * WHOLE_ROOM:x}"]
    return lines


def outcomes(command, programs):
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        sys.exit(f"{command[0]} failed: {result.stderr}")
    lines = iter(result.stdout.splitlines()[1:])
    for program in programs:
        formatted, status, _, read_back, storage, dump, *whole = (
            next(lines) for _ in range(8 if program.large else 6))
        assert DONE in formatted, formatted
        dump = dump.split()[2]
        yield Outcome(*(int(value, 16) for value in re.findall(r"=(\w+)", status)),
                      bytes.fromhex(dump[:64]), bytes.fromhex(storage.split()[2]),
                      "".join([read_back, dump[64:], *whole]))


def traces(path):
    """For each generated program, the addresses of the CCWs that chanvisor ran."""
    found = []
    for text in re.findall(r" ccw (\w{8}):", path.read_text()):
        address = int(text, 16)
        if address == FORMAT:
            found.append([])
        elif address >= ORIGIN:
            found[-1].append(address)
    return found


def describe(name, program, ran, ours, theirs):
    print(f"DIFFERENT {name}{program.options}")
    shown = (max(ours.ccw, theirs.ccw, *ran) - ORIGIN) // 8
    for index, (code, address, flags, count) in enumerate(program.ccws[:shown]):
        data = program.data_at(address, count, flags)[:16].hex() if code & 1 else ""
        print(f" {'*' if ORIGIN + 8 * index in ran else ' '}{ORIGIN + 8 * index:x}:",
              f"{code:02x} {address:x} flags={flags:02x} count={count:x} {data}")
    for who, it in ("chanvisor", ours), ("Hercules ", theirs):
        print(f"  {who} ccw={it.ccw:x} dev={it.dev:02x} sch={it.sch:02x} count={it.count:x}",
              f"sense={it.sense[:8].hex()}")
    print("  differ in", *(key for key, value in vars(ours).items() if value != vars(theirs)[key]))


def compare_batch(chanvisor, folder, name, size, tally, verbose):
    generator = Generator(random.Random(name))
    programs = [generator.program() for _ in range(size)]
    lines = preamble(generator.tracks) + [line for each in programs for line in statements(each)]
    script, trace, our_file, their_file = (
        folder / each for each in ("script.ccw", "trace", "ours.ckd", "theirs.ckd"))
    script.write_text("\n".join(lines) + "\n")
    for old in our_file, trace:
        old.unlink(missing_ok=True)
    subprocess.run([chanvisor, "volume", "create", our_file, "--cylinders", str(TRACKS // HEADS)],
                   check=True, capture_output=True)
    shutil.copyfile(our_file, their_file)
    ours = list(outcomes([chanvisor, "ccw", "--trace", trace, our_file, script], programs))
    theirs = list(outcomes([HERE / "hercules-ccw", their_file, script], programs))

    for index, case in enumerate(zip(programs, traces(trace), ours, theirs, strict=True)):
        verdict, kinds = explain(*case)
        tally.update([("programs", verdict), *((verdict, kind) for kind in kinds)])
        tally["steered", "no TIC back to a single-track Search Home Address"] += case[0].steered
        if verdict == "unexplained" or verbose and verdict == "diverged":
            describe(f"{name}/{index} ({''.join(kinds) or verdict})", *case)
    if ours[-1].volume == theirs[-1].volume and any(
            records(our_file, *divmod(track, HEADS)) != records(their_file, *divmod(track, HEADS))
            for track in range(TRACKS)):
        print(f"DIFFERENT {name}: the image files")
        tally["programs", "unexplained"] += 1


def compare(chanvisor, programs, seed, verbose=False):
    """Counts by ("programs", verdict) and by (verdict, kind of difference)."""
    tally = Counter()
    memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    with tempfile.TemporaryDirectory(dir=memory) as folder:
        for done in range(0, programs, BATCH):
            compare_batch(chanvisor, Path(folder), f"{seed}/{done // BATCH}",
                          min(BATCH, programs - done), tally, verbose)
    return tally


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--programs", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--chanvisor", type=Path, default=ROOT / "build/chanvisor")
    parser.add_argument("--verbose", action="store_true", help="also show known divergences")
    arguments = parser.parse_args()
    tally = compare(arguments.chanvisor, arguments.programs, arguments.seed, arguments.verbose)
    for (group, what), count in sorted(tally.items()):
        print(f"{count:6} {group}: {what}")
    print(f"{arguments.programs} programs, {tally['programs', 'unexplained']} unexplained")
    return 1 if tally["programs", "unexplained"] else 0


if __name__ == "__main__":
    sys.exit(main())
