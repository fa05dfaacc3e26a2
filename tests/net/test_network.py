"""One file, so that one worker runs all the cases, with one Ceph and one iSCSI target."""

from host_cases import *  # noqa: F403
from store_cases import *  # noqa: F403
