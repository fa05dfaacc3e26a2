"""Linux's life, and its disks when nothing fails."""

import hashlib
import re

import pytest
from linux_shell import TWO_CHANNELS, Debian, on_debian
from linux_lab import adapter, at, dasd, lun
from service.serving import server  # noqa: F401
from support import records

pytestmark = on_debian

RESERVATION = "/sys/block/dasda/device/reservation"

NOT_IMPLEMENTED = set("""COMPAREANDWRITE EXTENDEDCOPY GETLBASTATUS GET_LBA_STATUS ORWRITE PREFETCH10
    PREFETCH16 READDEFECTDATA10 READDEFECTDATA12 RECEIVECOPYRESULT RECEIVE_COPY_RESULTS WRITEATOMIC16
    WRITEVERIFY10 WRITEVERIFY12 WRITEVERIFY16""".split())


def write_and_read(linux, disk):
    """From the first record, across tracks and cylinders, in the largest requests."""
    written, read = linux.sh(
        f"head -c 2097152 /dev/urandom >/tmp/data && sha256sum </tmp/data && "
        f"dd if=/tmp/data of=/dev/{disk} bs=2M oflag=direct conv=fsync status=none && "
        f"dd if=/dev/{disk} bs=2M count=1 iflag=direct status=none | sha256sum").split()[::2]
    assert written == read
    return written


def test_io_on_a_volume_and_a_lun(lab, server):
    volume = lab.volume(cylinders=5)
    lab.volume("blank.ckd", formatted=False)
    linux = Debian(server, patience=60, devices=dasd("vda", "vol.ckd", at("0190")) +
                   dasd("vdb", "MEM", "<readonly/>" + at("0191")) +
                   dasd("vdc", "blank.ckd", at("0192")) + lun("sda", "file")).log_in()

    assert linux.sh("cd /sys/block; echo * $(cat dasda/size sda/size dasda/ro dasdb/ro)") == (
        "dasda dasdb sda 5760 131072 0 1")
    assert "chanvisor volume create FILE --cylinders 3 --format 4096" in linux.sh("dmesg | grep 0.0.0192")
    sums = [write_and_read(linux, disk) for disk in ("dasda", "sda")]
    report = linux.report()
    device = report["devices"][0]
    assert (report["io_exits"], device["io"], device["mode"]) == (0, "direct", "multipath")
    assert linux.attributes("0190", "io", "path_mode", "pgid", "chpids", "online_chpids") == [
        "direct", "multipath", device["pgid"], "40 41", "40 41"]

    server.ctl("guest vm shutdown")
    assert linux.terminal.ended() == 0
    server.stop()
    on_volume = b"".join(data for track in range(15, 60)
                         for _, _, data in records(volume, *divmod(track, 15))[1:])
    assert sums == [hashlib.sha256(stored[:2 << 20]).hexdigest()
                    for stored in (on_volume, (lab.folder / "lun.img").read_bytes())]


@pytest.mark.thorough
def test_reboot_panic_and_shutdown(server):
    linux = Debian(server, devices=dasd("vda", "MEM") + lun("sda", "lun0"),
                   extra="<vcpu>3</vcpu><on_crash>restart</on_crash>").log_in()
    assert linux.sh("nproc") == "3"
    sums = [write_and_read(linux, disk) for disk in ("dasda", "sda")]

    linux.type("reboot")
    linux.log_in()
    assert "crashed" not in server.log.read_text()
    linux.may_panic = True
    linux.type("echo c >/proc/sysrq-trigger")
    linux.log_in()
    assert "guest vm crashed: a kernel panic" in server.log.read_text()
    assert sums == [linux.sh(f"head -c 2097152 /dev/{disk} | sha256sum").split()[0]
                    for disk in ("dasda", "sda")]

    server.virsh("shutdown", "vm")
    linux.read_until("reboot: Power down")
    assert linux.terminal.ended() == 0 and server.names("--all") == []


@pytest.mark.thorough
def test_two_guests_share_a_volume_under_reserve(server):
    one, two = [Debian(server, name, devices=dasd("vda", "MEM", "<shareable/>" + at("0190")) +
                       lun("sda", own)) for name, own in [("one", "lun0"), ("two", "lun1")]]
    for linux in one.log_in(), two.log_in():
        write_and_read(linux, "sda")
        assert linux.attributes("0190", "io", "path_mode", "shared_chpids", "pgid") == [
            "direct", "multipath", "40 41", one.report()["devices"][0]["pgid"]]

    def put(text):
        return f"echo {text} | dd of=/dev/dasda bs=4k conv=sync oflag=direct status=none"

    get = "dd if=/dev/dasda bs=4k count=1 iflag=direct status=none | head -n 1"
    one.sh(f"{put('early')} && echo reserve >{RESERVATION}")
    two.sh(f"{get} >/tmp/seen &")
    two.wait_for("awk '{ exit !$1 }' /sys/block/dasda/inflight")
    assert [linux.sh(f"cat {RESERVATION}") for linux in (one, two)] == ["here", "elsewhere"]
    one.sh(f"{put('late')} && echo release >{RESERVATION}")
    assert two.sh(f"wait; cat /tmp/seen {RESERVATION}") == "late\nnone"

    one.sh(f"echo reserve >{RESERVATION}")
    assert two.sh(f"echo steal >{RESERVATION}; cat {RESERVATION}") == "here"
    assert one.sh(f"cat {RESERVATION}") == "elsewhere"
    assert [linux.report()["io_exits"] for linux in (one, two)] == [0, 0]


@pytest.mark.thorough
def test_devices_come_and_go(lab, server):
    def change(verb, xml):
        server.virsh(f"{verb}-device", "vm", lab.write("device.xml", xml), "--live")

    lab.volume(cylinders=5)
    first, second = dasd("vda", "MEM", at("0190")), dasd("vdb", "vol.ckd", at("0191"))
    linux = Debian(server, devices=first, extra="<vcpu>2</vcpu>").log_in()
    linux.sh("dmesg -c >/dev/null")
    for _ in range(2):
        for xml in second, adapter(0), lun("sda", "lun0"):
            change("attach", xml)
        linux.wait_for("echo - - - | tee /sys/class/scsi_host/*/scan; [ -e /dev/dasdb -a -e /dev/sda ]")
        for disk in "dasdb", "sda":
            write_and_read(linux, disk)
            linux.sh(f"while dd if=/dev/{disk} of=/dev/null bs=4k iflag=direct; do :; done 2>/dev/null &")
        assert linux.attributes("0191", "io", "path_mode") == ["direct", "multipath"]
        for xml in second, lun("sda", "lun0"), adapter(0):
            change("detach", xml)
        linux.sh("wait")
        linux.wait_for('[ "$(ls /sys/bus/ccw/devices)" = 0.0.0190 ]')
        assert linux.sh("ls /sys/block") == "dasda"

    change("attach", second)
    change("detach", first)  # which leaves a gap among the subchannels
    linux.wait_for('[ "$(ls /sys/block)" = dasdb ]')
    assert linux.sh("rmmod cvfcp cvdasd cvcss && modprobe cvdasd && cat /sys/block/*/size") == "5760"
    assert not re.search("WARNING|BUG|Call Trace", "\n".join(linux.complaints()))


@pytest.mark.thorough
def test_simulated_subchannels(server):
    linux = Debian(server, method="simulate", devices=dasd("vda", "MEM", at("0190")) + lun("sda", "lun0"))
    linux.log_in()
    for disk in "dasda", "sda":
        write_and_read(linux, disk)
    assert linux.attributes("0190", "io", "path_mode") == ["simulated", "multipath"]
    assert linux.report()["io_exits"] > 0


@pytest.mark.thorough
def test_the_modules_load_and_unload_with_a_clean_log(server):
    linux = Debian(server, devices=dasd("vda", "MEM") + lun("sda", "lun0"), extra="<vcpu>2</vcpu>")
    linux.log_in().sh("dmesg -c >/dev/null")
    for turn in range(20):
        assert linux.sh("rmmod cvfcp cvdasd cvcss && ls /sys/block") == ""
        linux.sh("modprobe cvdasd && modprobe cvfcp")
        linux.wait_for("[ -e /dev/sda ]")
        for disk in "dasda", "sda":
            assert linux.sh(f"echo {turn} | dd of=/dev/{disk} conv=fsync status=none && dd bs=4k count=1 "
                            f"if=/dev/{disk} iflag=direct status=none | head -n 1") == str(turn)
    # Linux logs the unit attention that follows each login, from any target.
    assert [line for line in linux.complaints() if "Power-on or device reset occurred" not in line] == []


@pytest.mark.thorough
def test_libiscsi_finds_the_target_conformant(server):
    linux = Debian(server, tools=True, **TWO_CHANNELS).log_in()
    linux.sh("modprobe sg")
    said = ""
    for suite in linux.sh(r"iscsi-test-cu --list | grep '^SCSI\.[^.]*$'").split():
        # The tool does not expect the unit attentions that one suite leaves on the second path.
        said += linux.sh("sg_turs -n 8 /dev/sg1 >/dev/null 2>&1; "
                         f"iscsi-test-cu --dataloss --test={suite} /dev/sg0 /dev/sg1 2>&1 | "
                         "grep -E 'Suite:|Test:|FAILED|SKIPPED| tests ' | uniq") + "\n"
    counts = re.findall(r" tests +(\d+) +\d+ +(\d+)", said)
    assert len(counts) == said.count("Suite:") > 40
    assert all(total == passed for total, passed in counts), said
    assert set(re.findall(r"\[SKIPPED\] (\w+) is not implemented", said)) <= NOT_IMPLEMENTED


@pytest.mark.thorough
def test_a_persistent_reservation_keeps_the_other_channel_out(server):
    """libiscsi tries reservations over iSCSI only."""
    linux = Debian(server, tools=True, **TWO_CHANNELS).log_in()
    write = "dd if=/dev/zero bs=4k count=1 oflag=direct of="
    linux.sh("sg_persist --out --register --param-sark=a /dev/sda && "
             "sg_persist --out --reserve --param-rk=a --prout-type=1 /dev/sda")
    linux.sh(write + "/dev/sda")
    linux.sh(write + "/dev/sdb", status=1)
    linux.sh("sg_persist --out --release --param-rk=a --prout-type=1 /dev/sda")
    linux.sh(write + "/dev/sdb")
