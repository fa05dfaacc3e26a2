"""One Ceph and one iSCSI target for all tests, each started when it is first needed."""

import tempfile
from pathlib import Path

import pytest
from net_support import Server


def serve(kind):
    with tempfile.TemporaryDirectory(prefix="chanvisor-") as folder:
        server = Server(kind, Path(folder))
        yield server
        server.close()


@pytest.fixture(scope="session")
def ceph():
    yield from serve("ceph")


@pytest.fixture(scope="session")
def iscsi():
    yield from serve("iscsi")


@pytest.fixture
def server(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def thorough(request):
    return request.config.getoption("thorough")
