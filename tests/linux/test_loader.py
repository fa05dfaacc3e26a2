"""What the loader takes and refuses, and the PC's ports, with a kernel of a few instructions."""

import gzip
import lzma
import os
import struct
import zlib

import pytest
from linux_lab import HAS_HARDWARE, domain, needs_hardware

PRINT_COMMAND_LINE = bytes.fromhex("8bb628020000 66baf803 ac 84c0 7403 ee ebf8")
POWER_OFF = bytes.fromhex("66ba1006 b034 ee f4")
RESET = bytes.fromhex("66ba1106 b001 ee f4")
MARK_WARM = bytes.fromhex("66c7042572040000 3412")


def bzimage(code=POWER_OFF, version=0x20f, flags=1, address=16 << 20, signed=False):
    image = bytearray(1024) + bytes(512) + code.ljust(508, b"\xf4")
    for at, form, value in [(0x3c, "I", 0x80), (0x80, "2s", b"PE"), (0x1f1, "B", 1), (0x1f4, "I", 64),
                            (0x202, "4s", b"HdrS"), (0x206, "H", version), (0x22c, "I", 0x7fffffff),
                            (0x236, "H", flags), (0x238, "I", 2047), (0x258, "Q", address),
                            (0x260, "I", 16 << 20)]:
        struct.pack_into("<" + form, image, at, value)
    image += struct.pack("<I", zlib.crc32(image) ^ 0xffffffff)
    if signed:
        image[0xd8:0xdc], image[0x128:0x130] = b"1234", b"12345678"
        image += b"a signature"
    return bytes(image)


def cpio(size=1000):
    archive = b""
    for name, data in [(b"init\0", b"x" * size), (b"TRAILER!!!\0", b"")]:
        archive += b"070701" + b"%08x" * 13 % (*[0] * 6, len(data), *[0] * 4, len(name), 0) + name
        archive += bytes(-len(archive) % 4) + data + bytes(-len(data) % 4)
    return archive


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 0x40]) + data[at + 1:]


def guest(lab, image=bzimage(), archive=cpio(), **more):
    lab.write("vmlinuz", image)
    lab.write("initrd", archive)
    return domain(lab, **more)


def test_the_soft_engine_says_what_to_do_instead(lab):
    refusal = lab.chanvisor("run", "--engine", "soft", guest(lab), status=2).stderr
    assert "vm.xml: guest vm: Linux needs the kvm engine" in refusal
    assert "scripts/with-kvm" in refusal


def test_too_little_memory_is_refused_with_the_least_that_will_do(lab):
    archive = gzip.compress(cpio(10 << 20))
    refusal = lab.refusal(guest(lab, archive=archive, memory=84))
    assert "vm.xml:3" in refusal and "<memory unit='MiB'>85</memory>" in refusal
    lab.chanvisor("plan", guest(lab, archive=archive, memory=85))


@pytest.mark.parametrize("image, cause", [
    (bzimage()[:0x210], "cut off in its header"),
    (bzimage()[:1500], "cut off after 1500 of 2048 bytes"),
    (flipped(bzimage(), 1800), "checksum"),
    (flipped(bzimage(signed=True), 0x300), "checksum"),
    (bzimage(flags=0), "no 64-bit entry"),
    (bzimage(version=0x20b), "no 64-bit entry"),
    (bzimage(address=0x8000), "header is damaged"),
    (bzimage(address=2**64 - 4096), "header is damaged"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_damaged_kernel_is_named(lab, image, cause):
    refusal = lab.refusal(guest(lab, image))
    assert "vm.xml:5" in refusal and "/vmlinuz" in refusal and cause in refusal


@pytest.mark.parametrize("archive, cause", [
    (b"", "it is empty"),
    (b"just text", "no cpio archive"),
    (cpio()[:600], "cpio archive is cut off"),
    (cpio()[:1116], "cpio archive is cut off"),
    (flipped(cpio(), 1117), "damaged at byte 1116"),
    (gzip.compress(cpio())[:-9], "gzip data is cut off"),
    (cpio() + flipped(gzip.compress(cpio()), -6), "gzip data is damaged"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_damaged_initrd_is_named(lab, archive, cause):
    refusal = lab.refusal(guest(lab, archive=archive))
    assert "vm.xml:6" in refusal and "/initrd" in refusal and cause in refusal


@pytest.mark.parametrize("more", [
    {"image": bzimage(signed=True)},
    {"image": bzimage()[:-4] + bytes(4)},
    {"initrd": None},
    {"archive": cpio() + bytes(512) + gzip.compress(cpio()) + lzma.compress(cpio())},
], ids=["signed", "no checksum", "no initrd", "several archives"])
def test_sound_files_are_taken(lab, more):
    lab.chanvisor("plan", guest(lab, **more))


@pytest.mark.parametrize("more, cause", [
    ({"cmdline": "x" * 2007}, "the 2006 bytes that this kernel takes"),
    ({"initrd": "missing"}, "/missing: No such file"),
])
def test_what_linux_cannot_use_is_refused(lab, more, cause):
    assert cause in lab.refusal(guest(lab, **more))


def test_an_elf_program_takes_no_initrd(lab):
    refusal = lab.refusal(guest(lab, kernel=lab.build / "tests/guests/probe.elf"))
    assert "only Linux takes an <initrd>" in refusal


@pytest.mark.skipif(HAS_HARDWARE or not os.access("/dev/kvm", os.W_OK), reason="needs a KVM like PVM")
def test_a_kvm_without_hardware_says_what_to_do_instead(lab):
    refusal = lab.chanvisor("run", "--engine", "kvm", guest(lab), status=2).stderr
    assert "needs VT-x or AMD-V" in refusal and "scripts/with-kvm" in refusal


@pytest.mark.kvm
@needs_hardware
def test_the_serial_port_and_the_ways_to_end(lab):
    lab.write("off", bzimage(PRINT_COMMAND_LINE + POWER_OFF))
    lab.write("panic", bzimage(MARK_WARM + RESET))
    lab.write("reboot", bzimage(RESET))
    report = lab.report(*[domain(lab, "a=b", name=name, kernel=name, initrd=None,
                                 extra="<on_reboot>destroy</on_reboot>")
                          for name in ("off", "panic", "reboot")], status=1)
    assert "off: console=ttyS0 panic=-1 reboot=panic_warm a=b\n" in report["console"]
    assert [each["exit_code"] for each in report["guests"]] == [0, None, 0]
    assert "a kernel panic" in report["guests"][1]["crash"]
