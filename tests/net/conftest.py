"""One Ceph and one iSCSI target for all tests, each started when it is first needed."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("host_cases", "net_support", "store_cases")
from net_support import Server  # noqa: E402


def serve(kind):
    """In memory if there is room, as the target syncs each write."""
    roomy = os.access("/dev/shm", os.W_OK) and shutil.disk_usage("/dev/shm").free > 1 << 30
    with tempfile.TemporaryDirectory(prefix="chanvisor-", dir="/dev/shm" if roomy else None) as folder:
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
