"""Options and fixtures of the system tests, which use chanvisor as a user would."""

import re
import sys
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

sys.path.insert(0, str(Path(__file__).parent))
from support import ROOT, Lab


def pytest_addoption(parser):
    parser.addoption("--engine", default="soft", choices=["soft", "kvm"])
    parser.addoption("--build", default="build", help="the build folder to test")
    parser.addoption("--thorough", action="store_true", help="longer stress tests")
    parser.addoption("--passed", type=Path, help="with --engine kvm: lists tests as they pass, and leaves those out")


def pytest_collection_modifyitems(config, items):
    if passed := config.getoption("passed"):
        done = passed.read_text().splitlines()
        items[:] = [item for item in items if item.nodeid not in done]
    if config.getoption("engine") != "kvm":
        items[:] = [item for item in items if not item.get_closest_marker("kvm")]
    if not config.getoption("thorough"):
        if config.getoption("engine") == "kvm":
            items[:] = [item for item in items if not item.get_closest_marker("long_on_kvm")]
        items[:] = [item for item in items if not item.get_closest_marker("thorough")]
    if not (ROOT / config.getoption("build") / "tests/fuzz/script").exists():
        items[:] = [item for item in items if not item.get_closest_marker("fuzz")]


def emulator_failed(reports):
    """QEMU 7.2 now and then leaves a nested guest stuck at an address in its host's kernel modules."""
    return any(report.failed and re.search(r"^E.* was executing at rip 0xffffffffc", report.longreprtext, re.M)
               for report in reports) and "QEMU TCG" in Path("/proc/cpuinfo").read_text()


def pytest_runtest_protocol(item, nextitem):
    """Gives a test of freestanding guests one more try after that fault, and after no other."""
    if item.config.getoption("engine") != "kvm":
        return None
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    reports = runtestprotocol(item, log=False, nextitem=nextitem)
    if item.path.parent.name != "linux" and emulator_failed(reports):
        print(f"\n{item.nodeid}: the emulated host corrupted a vCPU; trying once more", file=sys.__stderr__)
        reports = runtestprotocol(item, log=False, nextitem=nextitem)
    for report in reports:
        item.ihook.pytest_runtest_logreport(report=report)
    if (passed := item.config.getoption("passed")) and not any(report.failed for report in reports):
        with passed.open("a") as lines:
            print(item.nodeid, file=lines)
    item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
    return True


@pytest.fixture
def lab(request, tmp_path, thorough):
    lab = Lab(ROOT / request.config.getoption("build"), request.config.getoption("engine"), tmp_path)
    if lab.engine == "kvm" and not thorough:
        lab.run_seconds = 45  # so that a second try fits the test's time limit
    yield lab
    lab.close()


@pytest.fixture
def thorough(request):
    return request.config.getoption("thorough")
