"""What is refused before any guest starts, and how."""

import re
import struct

import pytest
from support import ROOT, devices, disk, shared


def edited(lab, *changes):
    """A domain whose disk stands on line 8, with each (old, new) replaced."""
    lab.volume()
    path = lab.domain("vm1", [disk("vol.ckd", chpids="40 41")], "ios=1")
    text = path.read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return lab.write("vm1.xml", text)


@pytest.mark.parametrize("old, new, line, said", [
    ("</name>", "</nam>", 2, "malformed XML"),
    ("<domain type='kvm'>", "<!DOCTYPE domain [<!ENTITY x SYSTEM 'vol.ckd'>]><domain>", 1, "DOCTYPE"),
    ("<address", "<sharable/><address", 8, "did you mean <shareable>"),
    ("<cmdline>ios=1</cmdline>", "<cmdlin/>", 6, "did you mean <cmdline>"),
    ("bus='virtio'", "bus='virtio' try='open'", 8, "does not allow try='open' on <target>"),
    ("<address", "<driver cache='fast'/><address", 8, "fast"),
    ("<target dev='vda' bus='virtio'/>", "", 8, "libvirt refuses this <disk>"),
    ("unit='MiB'", "unit='bananas'", 4, "bananas"),
    ("'MiB'>16", "'KiB'>16", 4, "too little"),
    ("'MiB'>16", "'GiB'>16", 4, "at most 3 GiB"),
    ("arch='x86_64'", "arch='s390x'", 5, "arch='s390x'; write <type arch='x86_64'>"),
    ("</devices>", "<interface type='user'/></devices>", 9, "no <interface>"),
    ("ssid='0x0' devno='0x0190'", "ssid='0x0' devno='0190'", 8, "devno='0190'; write it in hex"),
    ("chpids='40 41'", "chpids='40 77'", 3, "CHPID 77 does not lead to its control unit"),
    ("chpids='40 41'", "chpids='40 4g'", 3, "'4g' is not a CHPID"),
    ("chpids='40 41'", "chpids='0 1 2 3 4 5 6 7 8'", 3, "at most 8 paths"),
    ("chpids=", "chpid=", 3, "did you mean 'chpids'"),
    ("<cv:device devno='0x0190'", "<cv:device devno='0x0191'", 3, "devno 0x0191"),
    ("domain:1", "domain:2", 3, "urn:chanvisor:domain:1"),
    ("'exerciser'", "'exerciser' os-type='3'", 3, "os-type='3'"),
    ("'exerciser'", "'exercizer'", 3, "use one of: exerciser"),
    ("program='exerciser'", "", 1, "nothing to run"),
    ("<name>vm1", "<name>..", 2, "choose another"),
    ("vol.ckd", "none.ckd", 8, "none.ckd: No such file"),
    ("vol.ckd", "vm1.xml", 8, "vm1.xml is not a 3390 volume"),
    ("'file' device='disk'><source file='vol.ckd'", "'volume'><source pool='cu0' volume='X'", 8, "no volume 'X'"),
    ("<cmdline>", "<kernel>vol.ckd</kernel><cmdline>", 6, "vol.ckd: it is not an ELF file"),
    ("<cmdline>", "<kernel>/bin/sh</kernel><cmdline>", 6, "not a static ELF"),
])
def test_a_bad_domain_is_named_with_its_line(lab, old, new, line, said):
    errors = lab.refusal(edited(lab, (old, new)))
    assert re.search(rf"vm1\.xml:{line}: .*{re.escape(said)}", errors), errors
    assert "interleave" not in errors


def test_all_problems_of_all_files_come_at_once(lab):
    first = edited(lab, ("<address", "<sharable/><address"), ("40 41", "40 99"), ("x86_64", "x86_64' typo='1"))
    twin = lab.domain("vm1", [disk("vol.ckd", devno=5), disk("X", devno=5)], file="twin.xml")
    errors = lab.refusal(first, twin, "missing.xml", "--method", "T")
    for said in ["<sharable>", "CHPID 99", "typo='1'", "name 'vm1' is used", "same address", "no volume 'X'",
                 "add <shareable/>", "cannot open missing.xml", "no method 'T'"]:
        assert said in errors


@pytest.mark.parametrize("body, said", [
    ("<control-unit name='a' chpids='1' modle='3990-2'/>", "did you mean 'model'"),
    ("<control-unit name='a' chpids='1' model='3880'/>", "use one of: 3990-2, 3990-6"),
    ("<control-unit name='a'/>", "'chpids'"),
    ("<control-unit name='a' chpids='1 1'/>", "listed twice"),
    ("<control-unit name='a' chpids='1'><volum name='A'/></control-unit>", "did you mean 'volume'"),
    ("<control-unit name='a' chpids='1'><volume name='A'/><volume name='A'/></control-unit>", "is used on line 2"),
    ("<control-unit name='a' chpids='1'><volume name='A' cylinders='0'/></control-unit>", "from 1 to 65520"),
    ("<control-unit name='a' chpids='1'>text</control-unit>", "stray text"),
    ("<channel-path chpid='9'/>", "no control unit is on CHPID 09"),
])
def test_a_bad_machine_is_named_with_its_line(lab, body, said):
    errors = lab.refusal(*lab.machine(body), lab.domain("vm1", []))
    assert re.search(rf"machine\.xml:2: .*{re.escape(said)}", errors), errors


@pytest.mark.parametrize("offset, value, said", [
    (18, b"\x16\0", "another architecture"),
    (24, struct.pack("<Q", 5), "entry point"),
    (32, struct.pack("<Q", 2**63), "truncated"),
    (64 + 24, struct.pack("<Q", 2**64 - 8), "not between"),
    (64 + 32, struct.pack("<Q", 2**40), "truncated"),
    (None, b"\x63", "needs guest ABI 99"),
])
def test_a_damaged_elf_is_refused(lab, offset, value, said):
    elf = bytearray((lab.build / "tests/guests/probe.elf").read_bytes())
    offset = offset or elf.index(b"chanvisor\0") + 12
    elf[offset:offset + len(value)] = value
    assert said in lab.refusal(lab.domain("vm1", [], guest="", kernel=lab.write("bad.elf", bytes(elf))))


def test_s_refuses_a_vm_group_of_mixed_types(lab):
    errors = lab.refusal(*lab.unit("40", "A"), lab.domain("new", [shared("A")]),
                         lab.domain("old", [shared("A")], guest="program='exerciser' os-type='1'"))
    assert all(word in errors for word in ("new", "old", "path 40"))


@pytest.mark.parametrize("encode", [
    lambda text: b"\xef\xbb\xbf" + text.replace("\n", "\r\n").encode(),
    lambda text: text.encode("utf-16"),
    lambda text: f"<?xml version='1.0' encoding='ISO-8859-1'?>{text}".encode("latin-1"),
])
def test_encodings_names_and_relative_paths(lab, encode):
    (lab.folder / "é & co").mkdir()
    lab.volume("é & co/vol.ckd")
    text = lab.domain("=é <\"&'>", [disk("vol.ckd", chpids="0X41,40")], "ios=1", file="plain.xml").read_text()
    report = lab.report(lab.write("é & co/vm.xml", encode(text)).relative_to(lab.folder))
    assert report["guests"][0]["name"] == "=é <\"&'>"
    assert devices(report)[0]["chpids"] == ["41", "40"]


def test_missing_addresses_are_assigned_around_the_given_ones(lab):
    path = lab.domain("test", [disk("A", devno=1), disk("B", devno=0x100), disk("C", devno=2)], "ios=1")
    text = re.sub(r"<address [^>]*0x0001'/>", "", path.read_text())
    path.write_text(re.sub(r"<address [^>]*0x0002'/>", "<address type='ccw'/>", text))
    report = lab.report(*lab.unit("40", "A", "B", "C"), path)
    assert [device["devno"] for device in devices(report)] == ["0101", "0100", "0102"]


def test_two_names_for_one_file_are_one_volume(lab):
    (lab.folder / "link.ckd").symlink_to(lab.volume())
    assert "counter 10" in lab.run(*(lab.domain(name, [shared(f"{name}.ckd")], "workload=counter ios=5")
                                     for name in ("vol", "link"))).stdout


PC = """<domain type='kvm' id='7'><name>pc</name><memory unit='GiB'>8</memory><vcpu current='2'>4</vcpu>
<os firmware='efi'><type arch='x86_64' machine='q35'>hvm</type><boot dev='cdrom'/></os>
<features><acpi/><apic/></features><cpu mode='host-passthrough'/><clock offset='localtime'/>
<devices><emulator>/usr/bin/qemu-system-x86_64</emulator>
<disk type='file' device='disk'><driver name='qemu' type='qcow2'/><source file='pc.qcow2'/>
<target dev='sda' bus='sata'/><alias name='sata0-0-0'/></disk>
<disk type='file' device='cdrom'><target dev='sdb' bus='sata'/><readonly/></disk>
<disk type='file' device='floppy'><target dev='fda'/></disk>
<disk type='block' device='lun'><source dev='none'/><target dev='sdc' bus='scsi'/></disk>
<controller type='usb' model='qemu-xhci'/><controller type='pci' model='pcie-root'/>
<controller type='scsi' model='lsilogic'><address type='pci' bus='0x01' slot='0x00'/></controller>
<interface type='bridge'><source bridge='br0'/></interface><console type='pty'/>
<channel type='spicevmc'><target type='virtio' name='com.redhat.spice.0'/></channel>
<input type='tablet' bus='usb'/><tpm model='tpm-crb'><backend type='emulator'/></tpm>
<graphics type='spice'/><sound model='ich9'/><video><model type='qxl'/></video></devices>
<seclabel type='dynamic' model='selinux' relabel='yes'/></domain>"""
MAINFRAME = """<domain type='qemu'><name>z</name><memory>262144</memory>
<os><type arch='s390x' machine='s390-ccw-virtio'>hvm</type><kernel>kernel.img</kernel><initrd>initrd.img</initrd></os>
<devices>
<disk type='file' device='disk'><source file='a.img'/><target dev='vda' bus='virtio'/><address type='ccw'/></disk>
<disk type='file' device='disk'><source file='b.img'/><target dev='vdb' bus='virtio'/>
<address type='ccw' cssid='254' ssid='2' devno='15'/></disk>
<hostdev mode='subsystem' type='mdev' model='vfio-ccw'>
<source><address uuid='11111111-2222-3333-4444-555555555555'/></source><boot order='1'/></hostdev>
<console type='pty'><target type='sclp'/></console><memballoon model='virtio'/><panic model='s390'/>
</devices></domain>"""


@pytest.mark.parametrize("text", [PC, MAINFRAME], ids=["pc", "mainframe"])
def test_a_domain_for_qemu_is_refused_with_a_remedy_for_each_problem(lab, text):
    lines = lab.refusal(lab.write("qemu.xml", text).name).splitlines()
    assert any("write <type machine='chanvisor'>" in line for line in lines)
    for line in lines:
        assert re.match(r"chanvisor: qemu\.xml:\d+: (warning: |.*; \w)", line), line


@pytest.mark.parametrize("arguments", [[], ["nothing"], ["run"], ["run", "--nothing", "x"], ["volume"], ["ccw", "x"],
                                       ["run", "--engine", "fast", ROOT / "configs/counter/vm1.xml"]])
def test_a_bad_command_line_exits_2(lab, arguments):
    assert lab.chanvisor(*arguments, status=2).stderr
