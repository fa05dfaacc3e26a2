"""Options and fixtures of the system tests, which use chanvisor as a user would."""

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


def pytest_collection_modifyitems(config, items):
    if config.getoption("engine") != "kvm":
        items[:] = [item for item in items if not item.get_closest_marker("kvm")]
    if not config.getoption("thorough"):
        if config.getoption("engine") == "kvm":
            items[:] = [item for item in items if not item.get_closest_marker("long_on_kvm")]
        items[:] = [item for item in items if not item.get_closest_marker("thorough")]
    if not (ROOT / config.getoption("build") / "tests/fuzz/script").exists():
        items[:] = [item for item in items if not item.get_closest_marker("fuzz")]


def pytest_runtest_protocol(item, nextitem):
    """A test that loses its Linux guest in the emulated host gets one more try: see docs/linux.md."""
    if item.path.parent.name != "linux" or "QEMU TCG" not in Path("/proc/cpuinfo").read_text():
        return None
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    reports = runtestprotocol(item, log=False, nextitem=nextitem)
    if lost := [report for report in reports if report.failed and "LinuxLost:" in report.longreprtext]:
        print(f"\n{lost[0].longreprtext}\n{item.nodeid}: trying once more", file=sys.__stderr__)
        reports = runtestprotocol(item, log=False, nextitem=nextitem)
    for report in reports:
        item.ihook.pytest_runtest_logreport(report=report)
    item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
    return True


@pytest.fixture
def lab(request, tmp_path):
    lab = Lab(ROOT / request.config.getoption("build"), request.config.getoption("engine"), tmp_path)
    yield lab
    lab.close()


@pytest.fixture
def thorough(request):
    return request.config.getoption("thorough")
