"""Options and fixtures of the system tests, which use chanvisor as a user would."""

import sys
from pathlib import Path

import pytest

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


@pytest.fixture
def lab(request, tmp_path):
    lab = Lab(ROOT / request.config.getoption("build"), request.config.getoption("engine"), tmp_path)
    yield lab
    lab.close()


@pytest.fixture
def thorough(request):
    return request.config.getoption("thorough")
