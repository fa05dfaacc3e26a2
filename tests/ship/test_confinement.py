"""The filters in the running program. test_filters.c tries them call by call."""

import os
import re
import resource
import signal
from pathlib import Path

import pytest
from support import disk


def filters_of(task):
    return int(re.search(r"Seccomp_filters:\s*(\d+)", (task / "status").read_text())[1])


@pytest.mark.engine
def test_every_thread_is_filtered_and_vcpus_and_iops_twice(lab):
    process = lab.spawn("run", "--engine", lab.engine, lab.domain(
        "vm1", [disk(lab.volume())], guest="", kernel=lab.build / "tests/guests/tenant.elf"))
    assert "vm1: ready\n" in process.stdout
    inherited = filters_of(Path("/proc/self"))
    threads = [((task / "comm").read_text().strip(), filters_of(task) - inherited)
               for task in Path(f"/proc/{process.pid}/task").iterdir()]
    assert {("chanvisor", 1), ("vcpu", 2), ("iop", 2)} <= set(threads)
    assert min(count for _, count in threads) == 1


@pytest.mark.slow  # a sanitizer must be the first library to be loaded
@pytest.mark.parametrize("thread", ["vcpu", "iop"])
def test_a_forbidden_call_is_not_made_and_ends_the_machine(lab, thread):
    victim = lab.write("victim", "precious")
    domain = lab.domain("vm1", [disk(lab.volume())], "ios=1")
    subverted = {
        "env": {**os.environ, "LD_PRELOAD": "trespass.so", "TRESPASSER": thread,
                "LD_LIBRARY_PATH": str(lab.build / "tests/ship")},
        "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_CORE, (0, 0))}

    said = lab.run(domain, status=-signal.SIGSYS, **subverted).stderr
    assert f"thread '{thread}' tried system call 87, which its filter forbids" in said
    assert victim.exists()

    lab.run("--unconfined", domain, **subverted)
    assert not victim.exists()
