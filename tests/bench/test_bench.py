"""Each benchmark runs briefly, for its checks of the data. No time is asserted."""

import json
import os
import re

import pytest

from support import disk


def bench(lab, *arguments, **more):
    result = lab.chanvisor("bench", "--brief", "--json", "--dir", lab.folder, *arguments, **more)
    assert not list(lab.folder.glob("chanvisor-bench-*"))
    return json.loads(result.stdout), result.stderr


def values(report):
    return {result["name"]: result["value"] for result in report["results"]}


def known_benchmarks(lab):
    return re.findall(r"^  (\S+)", lab.chanvisor("bench", "nonesuch", status=2).stderr, re.M)


@pytest.mark.slow
def test_every_benchmark_runs_and_each_ratio_is_of_its_figures(lab):
    names = set(known_benchmarks(lab)) - {"kvm-guest", "kvm-neighbour", "linux", "ceph", "iscsi"}
    report, _ = bench(lab, *sorted(names))
    measured = values(report)
    assert report["left_out"] == [] and all(value > 0 for name, value in measured.items() if "slowest" not in name)
    assert {goal["benchmark"] for goal in report["goals"]} == names
    for goal in report["goals"]:
        assert goal["value"] == pytest.approx(measured[goal["name"]] / measured.get(goal["against"], 1))


def test_the_native_driver_checks_its_data_without_a_peer(lab):
    report, said = bench(lab, "ccw-4k-1", "ccw-4k-16", "ccw-track", env={**os.environ, "PATH": ""})
    assert {result["name"]: result["unit"] for result in report["results"]} == {
        "ccw-4k-1": "programs/s", "ccw-4k-16": "programs/s", "ccw-track": "MiB/s"}
    assert report["goals"] == []
    assert "hercules is not installed; it is in the Debian package hercules" in said


@pytest.mark.kvm
def test_the_kvm_benchmark_runs(lab):
    report, _ = bench(lab, "kvm-guest")
    assert values(report).keys() == {"kvm-guest", "ccw-4k-1", "kvm-simulate"}


def test_only_the_cores_that_it_may_use_are_counted(lab):
    core = max(os.sched_getaffinity(0))
    report, _ = bench(lab, "experiments", preexec_fn=lambda: os.sched_setaffinity(0, {core}))
    assert report["cores"] == 1


def test_a_reader_that_wants_stamps_fails_on_other_data(lab):
    result = lab.run(*lab.unit("40", "V"), lab.domain("a", [disk("V")], "workload=read stamps=first"), status=1)
    assert "wrong data in block" in result.stdout


def test_a_peer_that_fails_gives_no_ratio(lab):
    lab.write("bin/hercules", "#!/bin/sh\necho 'HHCDA001E no such file'\n").chmod(0o755)
    result = lab.chanvisor("bench", "--brief", "--dir", lab.folder, "ccw-track", status=1,
                           env={**os.environ, "PATH": str(lab.folder / "bin")})
    assert result.stdout == "" and "HHCDA001E no such file" in result.stderr


@pytest.mark.parametrize("arguments, words", [
    (["ccw-4k"], "ccw-4k-16"), (["--runs", "0"], "from 1 to 1000"), (["--seconds", "nan"], "--seconds"),
    (["--dir", "nowhere"], "there is no folder")])
def test_bad_arguments_are_refused(lab, arguments, words):
    assert words in lab.chanvisor("bench", *arguments, status=2).stderr
