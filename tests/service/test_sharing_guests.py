"""Guests that come and go beside each other: identifiers, reserves, files, attach and detach."""

import json
import re

import pytest
from serving import server  # noqa: F401
from support import disk, shared, wait_until

FOREVER = "seconds=1000"
ATTACHED = "report 0304000{}"


def identifier(lines, devno="0190"):
    return [line.split()[3] for line in lines if line.startswith(f"device {devno}")][-1]


def volume_xml(lab, name, target="vdx", devno=0x200, chpids=None, extra=""):
    paths = f"<cv:device xmlns:cv='urn:chanvisor:domain:1' chpids='{chpids}'/>" if chpids else ""
    return lab.write(f"{target}.xml", f"""<disk type='volume' device='disk'>
<source pool='cu0' volume='{name}'/><target dev='{target}' bus='virtio'/>{paths}{extra}
<address type='ccw' cssid='0xfe' ssid='0x0' devno='{devno:#06x}'/></disk>""")


@pytest.mark.slow
def test_the_plan_covers_guests_that_do_not_run(lab, server):
    machine = lab.unit("40 41", "VOL")
    files = [server.tenant(name, [shared("VOL")]) for name in ("a", "b")]
    planned = json.loads(lab.chanvisor("plan", "--json", *machine, *files).stdout)["vm_groups"]
    server.start(*machine).virsh("define b.xml; define a.xml; start b")
    assert identifier(server.said("b")) == planned[0]["pgid"]
    assert server.status()["vm_groups"] == planned


def test_a_group_inherits_an_identifier_until_all_its_members_stop(lab, server):
    server.start(*lab.unit("40 41", "VOL"))
    own = identifier(server.launch("m", [shared("VOL")]))
    assert own.startswith("01")
    assert identifier(server.launch("a", [shared("VOL")])) == own
    server.virsh("destroy m; undefine m; reset a")
    assert identifier(server.said("a", times=2)) == own
    assert identifier(server.launch("z", [shared("VOL")])) == own
    server.virsh("destroy a; destroy z; start z")
    assert identifier(server.said("z", times=2)).startswith("02")


@pytest.mark.slow
def test_a_start_that_would_merge_two_identifiers_is_refused(lab, server):
    server.start(*lab.unit("40 41", "VOL"))
    left = identifier(server.launch("left", [shared("VOL", chpids="40")]))
    assert identifier(server.launch("right", [shared("VOL", chpids="41")])) != left
    server.virsh("define", server.tenant("bridge", [shared("VOL")]))
    refusal = server.refusal("start", "bridge")
    assert "in use by left, right" in refusal and refusal.endswith("stop right first")
    server.virsh("destroy right; start bridge; start right")
    assert identifier(server.said("bridge")) == identifier(server.said("right", times=2)) == left


def test_an_attach_that_would_merge_two_identifiers_is_refused(lab, server):
    server.start(*lab.unit("40 41", "A", "B", "C"))
    left = identifier(server.launch("left", [disk("A", chpids="40")]))
    server.launch("right", [disk("B", chpids="41")])
    before = server.virsh("dumpxml left; dumpxml --inactive left")
    refusal = server.refusal("attach-device", "--persistent", "left", volume_xml(lab, "C"))
    assert refusal.endswith("stop right first")
    server.virsh("destroy right; attach-device left vdx.xml")
    assert identifier(server.said("left", "device 0200"), "0200") == left
    server.stop()
    assert before.endswith(server.start().virsh("dumpxml", "left"))


def test_a_guest_that_the_method_cannot_serve_is_refused_with_remedies(lab, server):
    server.start(*lab.unit("40 41", "VOL")).launch("two", [shared("VOL")])
    refusal = server.refusal("define", server.tenant("one", [shared("VOL")], guest="os-type='1'"))
    assert "cannot share path 40" in refusal and "remedy: --method SH1" in refusal
    assert "uses volume VOL too" in server.refusal("define", server.tenant("greedy", [disk("VOL")]))
    assert server.names("--all") == ["two"]


@pytest.mark.slow
def test_a_direct_device_does_not_turn_simulated_under_its_guest(lab, server):
    server.start(*lab.unit("40 41", "VOL"), "--method", "SH1").launch("two", [shared("VOL")])
    server.virsh("define", server.tenant("one", [shared("VOL")], guest="os-type='1'"))
    assert server.refusal("start", "one").endswith("stop two first")
    assert server.guest("two")["devices"][0]["io"] == "direct"
    server.virsh("destroy two; start one; start two")
    assert " single " in server.said("one")[0]
    assert server.guest("two")["devices"][0]["io"] == "simulated"


def test_a_guest_is_destroyed_while_it_holds_a_reserve(lab, server):
    server.start(*lab.unit("40 41", "VOL"))
    for name in "vm1", "vm2":
        server.virsh("create", lab.domain(name, [shared("VOL")], FOREVER))
    grouped = server.await_ios("vm1")["pgid"]
    server.launch("holder", [shared("VOL")], "reserve")
    assert server.status()["reserves"] == [{"control_unit": "cu0", "volume": "VOL", "holder": "holder"}]
    assert re.search(r"cu0 +VOL +holder", server.ctl("status").stdout)

    server.virsh("destroy", "holder")
    for name in "vm1", "vm2":
        device = server.await_ios(name)
        assert (device["mode"], device["pgid"], device["errors"]) == ("multipath", grouped, 0)
    assert sorted((row["guest"], row["chpid"]) for row in server.status()["path_groups"]) \
        == [("vm1", "40"), ("vm1", "41"), ("vm2", "40"), ("vm2", "41")]


def test_attach_and_detach_are_channel_reports(lab, server):
    server.start(*lab.unit("40 41 42", "A", "B")).launch("vm1", [disk("A", chpids="40")], "reserve")
    server.virsh("attach-device", "vm1", volume_xml(lab, "B", chpids="41 42"))
    assert server.said("vm1", "reserved", 2)[-3] == ATTACHED.format(1)
    assert server.guest("vm1")["devices"][1]["chpids"] == ["41", "42"]
    assert "vdx" not in server.virsh("domblklist", "--inactive", "vm1")

    server.virsh("detach-disk", "vm1", "vda")
    assert server.said("vm1", "report", 2)[-1] == ATTACHED.format(0)
    assert [reserve["volume"] for reserve in server.status()["reserves"]] == ["B"]
    server.virsh("reset", "vm1")
    assert server.said("vm1", "ready", 2)[-3].startswith("device 0200")
    assert server.virsh("destroy vm1; domblklist vm1").split() == ["vda", "A"]


@pytest.mark.parametrize("method, guest, mode", [
    ("simulate", "", "multipath"), ("SH2", "os-type='1'", "ungrouped"),
    ("S", "os-type='1' subchannels='per-path'", "single")])
@pytest.mark.slow
def test_an_attached_disk_is_set_up_as_the_method_says(lab, server, method, guest, mode):
    server.start(*lab.unit("40 41", "A"), "--method", method).launch("vm1", guest=guest)
    server.virsh(f"suspend vm1; attach-device vm1 {volume_xml(lab, 'A').name}; resume vm1")
    assert server.said("vm1", "device 0200")[2].split()[2] == mode
    server.virsh("detach-device", "vm1", "vdx.xml")
    assert server.guest("vm1")["devices"] == []


@pytest.mark.slow
def test_a_definition_keeps_its_addresses_as_disks_come_and_go(lab, server):
    for name in "abc":
        lab.volume(f"{name}.ckd")
    server.start().virsh("define", server.tenant("vm1"))
    assert "with --config" in server.refusal("attach-disk", "vm1", lab.folder / "a.ckd", "vda")
    server.virsh(f"attach-disk --config vm1 {lab.folder}/a.ckd vda; "
                 f"attach-disk --config vm1 {lab.folder}/b.ckd vdb; detach-disk --config vm1 vda")
    assert [device["devno"] for device in server.guest("vm1")["devices"]] == ["0101"]
    assert "has a disk vdb already" in server.refusal("attach-disk", "--config", "vm1",
                                                      lab.folder / "c.ckd", "vdb")
    assert "has no disk vdx" in server.refusal("detach-device", "--config", "vm1", volume_xml(lab, "X"))
    nic = lab.write("nic.xml", "<interface type='user'/>")
    assert "cannot be attached" in server.refusal("attach-device", "--config", "vm1", nic)


def test_scsi_disks_and_adapters_come_and_go(lab, server):
    lun = lab.write("lun.img", bytes(1 << 20))
    second = lab.write("second.xml", "<controller type='scsi' index='1'/>")
    server.start().launch("vm1")
    server.virsh(f"attach-disk --persistent vm1 {lun} sda; attach-device vm1 second.xml")
    assert ATTACHED.format(1) in server.said("vm1", "is no volume", 2)
    assert [[each["disk"] for each in device["luns"]] for device in server.guest("vm1")["devices"]] \
        == [["sda"], ["sda"]]
    assert "Capacity:       1048576" in server.virsh("domblkinfo", "vm1", "sda")
    assert "sda rd_req 0" in server.virsh("domblkstat", "vm1", "sda")

    server.virsh("detach-device", "vm1", second)
    first = lab.write("first.xml", "<controller type='scsi' index='0'/>")
    assert "detach them first" in server.refusal("detach-device", "vm1", first)
    server.virsh("detach-disk vm1 sda; detach-device vm1 first.xml")
    server.said("vm1", "report", 4)
    assert server.guest("vm1")["devices"] == []
    server.virsh("destroy vm1; start vm1")
    assert server.guest("vm1")["devices"][0]["luns"][0]["disk"] == "sda"


def test_a_file_is_held_only_while_a_guest_has_it(lab, server):
    lab.volume()
    outsider = lab.domain("outsider", [disk("vol.ckd")], "ios=2")
    server.start().launch("reader", [disk("vol.ckd", extra="<readonly/>")])
    server.virsh("define", server.tenant("writer", [shared("vol.ckd")]))
    assert "open for reading only; stop them" in server.refusal("start", "writer")
    server.virsh("destroy reader; start reader; start writer; destroy writer")
    assert "vol.ckd" in lab.refusal(outsider)
    server.virsh("destroy", "reader")
    lab.run(outsider)


@pytest.mark.slow
def test_the_exerciser_shuts_down_when_asked(lab, server):
    server.start(*lab.unit("40", "VOL")).virsh("define", lab.domain("vm1", [disk("VOL")], FOREVER))
    server.virsh("start", "vm1")
    server.await_ios("vm1")
    server.virsh("shutdown", "vm1")
    server.await_state("vm1", "shut off (shutdown)")
    assert re.search(r"exited with code 0; 0190: verified [1-9]", server.virsh("dominfo", "vm1"))


@pytest.mark.slow
def test_a_volume_in_memory_outlasts_its_guests(lab, server):
    server.start(*lab.unit("40", "VOL"))
    server.virsh("define", lab.domain("vm1", [disk("VOL")], "workload=counter ios=5"))
    for total in 5, 10:
        server.virsh("start", "vm1")
        wait_until(lambda: server.guest("vm1")["state"] == "exited")
        assert f"exited with code 0; counter {total}" in server.virsh("dominfo", "vm1")
