"""Each fuzz target, briefly and with a fixed seed, in the build that has them."""

import re

import pytest
from campaign import SKIPPED, TARGETS, executions, explain, fuzz, sources, sow
from support import ROOT


@pytest.mark.fuzz
@pytest.mark.parametrize("name", TARGETS)
def test_a_target_reaches_its_code_and_finds_nothing(lab, name):
    target = TARGETS[name]
    seeds, options = sow(lab.build, name, lab.folder)
    result = fuzz(lab.build, name, lab.folder, "-seed=1", f"-runs={seeds + target.runs}",
                  "-print_coverage=1", *options)
    if result.returncode == SKIPPED:
        pytest.skip(result.stdout)
    assert result.returncode == 0, explain(result)
    assert executions(result.stdout) >= seeds + target.runs
    reached = re.findall(r"^COVERED_FUNC: hits: \d+ edges: \S+ (\w+) ", result.stdout, re.M)
    assert set(target.landmarks.split()) - set(reached) == set()


def test_each_target_is_listed_with_files_that_exist():
    defined = [path.stem for path in (ROOT / "tests/fuzz").glob("*.c") if "fuzz_target =" in path.read_text()]
    assert sorted(defined) == sorted(TARGETS)
    for name, target in TARGETS.items():
        assert len(sources(name)) == target.sources.count("|") + 1, name
