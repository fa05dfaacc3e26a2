"""The handshake-test guest passes on a sound VMM, and fails on a broken one."""

import json
import re
import shlex
import subprocess
from itertools import islice

import pytest

from support import ROOT
from topology import METHODS, Guest, System, feasible_systems, write

BOTH = ["40", "41"]


def mixed_system(method):
    """Shared, dedicated and read-only volumes; every kind of guest; a plain unit."""
    old = ["42", "43"] if method == "S" else BOTH
    shared, own, read_only, far = ("cu0", "S"), ("cu0", "O"), ("cu0", "R"), ("cu1", "P")
    return System(method, {"cu0": ["40", "41", "42", "43", "44"], "cu1": ["45"]}, {"cu1"}, [
        Guest("a", disks={shared: BOTH, own: ["44"], read_only: BOTH}, read_only={read_only}),
        Guest("b", disks={shared: ["41", "40"], read_only: ["41"]}, read_only={read_only}),
        Guest("c", 1, disks={shared: old, far: ["45"]}),
        Guest("d", 1, per_path=True, disks={shared: old, ("cu0", "D"): old}),
        Guest("e", composes=False, disks={shared: BOTH}),
        Guest("f")])


def tap(output, name):
    return re.findall(rf"^{name}: ([^#].*)$", output, re.MULTILINE)


def assert_passes(lab, system):
    output = lab.run(*write(lab, system, "handshake-test")).stdout
    for guest in system.guests:
        version, *results, count = tap(output, guest.name)
        assert (version, count) == ("TAP version 13", f"1..{len(results)}")
        assert all(line.startswith(f"ok {n} - ") for n, line in enumerate(results, 1))
        assert sum("# SKIP" not in line for line in results) >= 10 + 7 * len(guest.disks)
    return output


@pytest.mark.engine
@pytest.mark.parametrize("method", [
    pytest.param(method, marks=[] if method in ("none", "SH1") else pytest.mark.long_on_kvm) for method in METHODS])
def test_it_passes(lab, method):
    output = assert_passes(lab, mixed_system(method))
    assert not any("# SKIP" in line for line in tap(output, "a"))
    shown = dict(re.findall(r"^(\w: # \w+): Sense ID shows extensions (..)$", output, re.MULTILINE))
    assert [shown["a: # 0190"], shown["c: # 0190"], shown["c: # 0191"]] == {
        "SH1": ["01", "01", "00"], "SH2": ["02", "82", "00"], "H": ["04", "04", "00"],
    }.get(method, ["00"] * 3)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_it_passes_on_random_systems_and_in_a_crowd(lab, method, thorough):
    for system in islice(feasible_systems(method, 3000), 10 if thorough else 1):
        assert_passes(lab, system)
    crowd = [Guest(f"vm{n}", 2 if method == "S" else 1 + n % 2, disks={("cu0", "S"): BOTH})
             for n in range(16)]
    assert_passes(lab, System(method, {"cu0": BOTH}, set(), crowd))


def build_mutant(lab, source, old, new):
    """Compiles one changed file, and links it ahead of the libraries that hold the original."""
    text = (ROOT / source).read_text()
    assert text.count(old) == 1
    changed = lab.write("mutant.c", text.replace(old, new))
    entry = next(entry for entry in json.loads((lab.build / "compile_commands.json").read_text())
                 if entry["file"].endswith("/" + source))
    compiler = shlex.split(entry["command"].split(" -MD ")[0])
    linker = shlex.split(subprocess.check_output(
        ["ninja", "-t", "commands", "chanvisor"], cwd=lab.build, text=True).splitlines()[-1])
    lab.program = lab.folder / "mutant"
    at = linker.index("-o") + 1
    linker[at:at + 1] = [lab.program, lab.folder / "mutant.o"]
    for command in [*compiler, "-O0", "-w", "-c", changed, "-o", lab.folder / "mutant.o"], linker:
        subprocess.run(command, cwd=lab.build, check=True)


@pytest.mark.slow
@pytest.mark.parametrize("method, source, old, new, check", [
    ("S", "handshake/answer.c", "memcpy(paths[chpid].pgid, info.pgid, sizeof(info.pgid));",
     "memset(paths[chpid].pgid, 7, 11);", "the two handshakes agree"),
    ("S", "handshake/plan.c", "? guest->group->id : own", "? own : own", "establish groups each path"),
    ("S", "vmm/guest/hypercall.c", "call->arguments[1] < sizeof(paths)", "false", "a short buffer"),
    ("none", "pathgroup/table.c", "path->namers && !pg_id_equal(id, &path->id)", "false",
     "a wrong identifier"),
    ("SH1", "pathgroup/table.c", "path->mode != mode", "false", "a wrong mode"),
    ("SH2", "iosub/dasd/identity.c", "!pg_grouping_is_on(link->member)", "false", "Sense ID hides"),
    ("H", "pathgroup/table.c", "{ EACH_GUEST, EACH_GUEST }", "{ WHOLE_UNIT, EACH_GUEST }",
     "establish groups each path"),
    ("simulate", "iosub/dasd/sharing.c", "pg_disband(member", "pg_resign(member", "disband takes all"),
    ("S", "iosub/dasd/sharing.c", "= SNID_RESERVED_ELSEWHERE", "= SNID_RESERVED_HERE", "reserve"),
], ids=["disagreement", "own-id", "length", "id", "mode", "hiding", "vm-table", "disband", "reserve"])
def test_it_fails_when_a_rule_is_broken(lab, method, source, old, new, check):
    build_mutant(lab, source, old, new)
    output = lab.run(*write(lab, mixed_system(method), "handshake-test"), status=1).stdout
    assert re.search(rf"^\w: not ok \d+ - .*{check}", output, re.MULTILINE)
