"""fio writes and verifies in Linux while paths, links and targets fail. No error may reach it."""

import pytest
from linux_shell import PATIENCE, TWO_CHANNELS, Debian, on_debian
from linux_lab import at, dasd, lun
from service.serving import server  # noqa: F401
from support import wait_until

pytestmark = [*on_debian, pytest.mark.thorough]

MULTIPATH_CONF = """defaults {
    find_multipaths no
    uid_attribute ""
    path_grouping_policy multibus
    path_selector "round-robin 0"
    polling_interval 1
    max_polling_interval 1
    fast_io_fail_tmo 1
    no_path_retry fail
}"""


class Fio:
    """Runs for as long as its `with` block."""

    def __init__(self, linux, disk):
        self.linux = linux
        self.disk = disk

    def __enter__(self):
        self.linux.sh(f"dmesg -c >/dev/null; fio --name=verify --filename=/dev/{self.disk} --direct=1 "
                      "--ioengine=libaio --iodepth=16 --rw=randwrite --bsrange=4k-128k --size=16m "
                      "--verify=crc32c --verify_fatal=1 --verify_backlog=64 --time_based "
                      "--runtime=1h --eta=never --minimal >/tmp/fio 2>&1 & fio=$!")
        return self

    def goes_on(self, chpid):
        """Waits until a channel has carried a round of writes and their verification."""
        def ios():
            return sum(device["ios_by_chpid"].get(chpid, 0) for device in self.linux.report()["devices"])

        def enough():
            assert self.linux.sh("sleep 1; cat /tmp/fio") == ""
            return ios() > before + 256

        before = ios()
        wait_until(enough, PATIENCE)

    def __exit__(self, failure, *details):
        if failure:
            return
        *said, result = self.linux.sh("kill $fio; wait $fio; cat /tmp/fio").split("\n")
        error, kib_verified = map(int, result.split(";")[4:6])
        assert (error, "".join(said)) == (0, "fio: terminating on signal 15") and kib_verified > 0


def test_channel_paths_fail(server):
    linux = Debian(server, tools=True, devices=dasd("vda", "MEM", at("0190"))).log_in()
    with Fio(linux, "dasda") as fio:
        for turn, (lost, left) in enumerate([("40", "41"), ("41", "40")]):
            fio.goes_on(lost)
            server.ctl(f"path {lost} fail")
            fio.goes_on(left)
            assert linux.attributes("0190", "online_chpids") == [left]
            server.ctl(f"path {lost} repair")
            linux.wait_for_message("is back", turn + 1)

        linux.sh("echo 3600 >/sys/module/cvcss/parameters/no_path_timeout")
        server.ctl("path 40 fail")
        server.ctl("path 41 fail")
        linux.wait_for_message("is lost", 4)
        server.ctl("path 41 repair")
        fio.goes_on("41")
    assert linux.complaints() == []

    linux.sh("echo 1 >/sys/module/cvcss/parameters/no_path_timeout")
    server.ctl("path 41 fail")
    linux.sh("dd if=/dev/dasda of=/dev/null bs=4k count=1 iflag=direct", status=1)


def test_links_fail_under_dm_multipath(server):
    linux = Debian(server, tools=True, **TWO_CHANNELS).log_in()
    linux.sh(f"echo '{MULTIPATH_CONF}' >/etc/multipath.conf && modprobe -a dm-multipath dm-round-robin")
    # There is no udev here, and multipathd looks only at disks that udev has seen.
    linux.sh("mkdir -p /run/udev/data && echo I:1 | tee /run/udev/data/b8:0 /run/udev/data/b8:16")
    linux.sh("export DM_DISABLE_UDEV=1; multipath && { multipathd -d >/tmp/multipathd 2>&1 & }")
    linux.wait_for("grep -qx 1 /sys/class/fc_remote_ports/*/fast_io_fail_tmo")

    with Fio(linux, "dm-0") as fio:
        for turn, (lost, left) in enumerate([("50", "51"), ("51", "50")]):
            fio.goes_on(lost)
            server.ctl(f"link {lost} down")
            linux.wait_for_message("Failing path", turn + 1)
            fio.goes_on(left)
            assert linux.sh("sort /sys/class/fc_host/*/port_state") == "Linkdown\nOnline"
            server.ctl(f"link {lost} up")
            linux.wait_for_message("Reinstating path", turn + 1)
        fio.goes_on("51")


def test_one_adapter_outlasts_faults_and_resets(server):
    linux = Debian(server, tools=True, devices=lun("sda", "lun0"), extra="<vcpu>2</vcpu>").log_in()
    port = "/sys/class/fc_remote_ports/*"
    linux.sh(f"modprobe sg && echo 600 | tee {port}/dev_loss_tmo")
    with Fio(linux, "sda") as fio:
        fio.goes_on("50")
        for fault, repair in [("link 50 down", "link 50 up"), ("path 50 fail", "path 50 repair"),
                              ("target array0 leave", "target array0 return")]:
            server.ctl(fault)
            linux.wait_for(f"grep Blocked {port}/port_state")
            server.ctl(repair)
            fio.goes_on("50")
        server.ctl("link 50 incident")
        linux.wait_for_message("link incident")
        for kind in "device", "target", "host":
            linux.sh(f"sg_reset --no-escalate --{kind} /dev/sg0")
            fio.goes_on("50")
