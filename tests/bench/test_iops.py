"""How many I/O processors there are, and where they run."""

import os
from pathlib import Path

import pytest

from support import disk

UNITS = "".join(f"<control-unit name='cu{n}' chpids='4{n}'><volume name='V' cylinders='2'/></control-unit>"
                for n in range(3))


def machine(lab, attributes="", more=""):
    return "--machine", lab.write(
        "machine.xml", f"<machine xmlns='urn:chanvisor:machine:1' {attributes}>{UNITS}{more}</machine>")


@pytest.mark.parametrize("asked, count", [(1, 1), (2, 2), (8, 3)])
def test_control_units_spread_over_as_many_iops_as_are_asked_for(lab, asked, count):
    report = lab.report(*machine(lab, f"io-processors='{asked}'"), lab.domain("a", [disk("V")], "ios=5"))
    assert len(report["iops"]) == count


def test_an_iop_runs_on_its_cpuset(lab):
    core = max(os.sched_getaffinity(0))
    pins = "".join(f"<io-processor number='{n}' cpuset='{core}'/>" for n in range(3))
    process = lab.spawn("run", "--engine", lab.engine, *machine(lab, more=pins), "--event", "0ms status",
                        lab.domain("a", [disk("V")], "seconds=1000"))
    process.stdout.readline()
    threads = [int(task.name) for task in Path(f"/proc/{process.pid}/task").iterdir()
               if (task / "comm").read_text() == "iop\n"]
    assert [os.sched_getaffinity(thread) for thread in threads] == [{core}] * 3


@pytest.mark.parametrize("attributes, more, words", [
    ("io-processors='0'", "", "io-processors"),
    ("io-processors='1'", "<io-processor number='1' cpuset='0'/>", "number"),
    ("", "<io-processor number='0'/>", "cpuset"),
    ("", "<io-processor number='0' cpuset='x'/>", "names no host CPUs"),
    ("", "<io-processor number='0' cpuset='0'/>" * 2, "pinned twice"),
    ("", "<io-processor number='0' cpuset='1000'/>", "none of the cores in its cpuset is available"),
])
def test_bad_settings_are_refused(lab, attributes, more, words):
    assert words in lab.refusal(*machine(lab, attributes, more), lab.domain("a", [disk("V")], "ios=1"))
