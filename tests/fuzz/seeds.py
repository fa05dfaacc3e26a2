"""Each target's first inputs, made from the project's own tests and examples.

A function is named after its target, whose file gives the meaning of each step's letter.
"""

import gzip
import random
import re
import struct
import sys

from support import ROOT, SLOT

sys.path += [str(ROOT / "tests" / area) for area in ("linux", "oracle", "service")]

import serving
import test_ccw_rules as rules
import test_loader
from generate import ORIGIN, Generator

CCW_FLAGS = {"cd": 0x80, "cc": 0x40, "sli": 0x20, "skip": 0x10, "pci": 0x08, "ida": 0x04,
             "suspend": 0x02, "-": 0}


def texts(*patterns):
    return [path.read_text() for pattern in patterns for path in sorted(ROOT.glob(pattern))]


def piece(data):
    return struct.pack(">H", len(data)) + data


def patch(offset, data):
    return struct.pack(">I", offset) + piece(data)


def orb(address, flags=0x80, lpm=0xff):
    return struct.pack(">IHBxI", 0, flags, lpm, address)


def ccw(command, flags, count, address):
    return struct.pack(">BBHI", command, flags, count, address)


def assemble(script):
    """A script of channel programs, as the steps of player.c."""
    steps, at, stored = b"", 0, b""
    for word, *operands in filter(None, (line.split("#")[0].split() for line in script.splitlines())):
        if word == "data":
            stored += bytes.fromhex("".join(operands))
        elif word in ("ccw", "ccw0"):
            flags = sum(CCW_FLAGS[name] for name in operands.pop(2).split(","))
            command, address, count = (int(operand, 16) for operand in operands)
            stored += (ccw(command, flags, count, address) if word == "ccw" else
                       struct.pack(">IBxH", command << 24 | address, flags, count))
        else:
            steps += b"s" + patch(at, stored) if stored else b""
            at, stored, first = at + len(stored), b"", int(operands[0], 16)
            if word == "at":
                at = first
            elif word == "fill":
                steps += b"f" + struct.pack(">IHB", at, min(first, 0xffff), int(operands[1], 16))
                at += first
            elif word == "start":
                steps += b"r" + orb(first, 0x80 * ("format0" not in operands) | 2 * ("idaw64" in operands))
    return steps


def ruled_programs():
    programs = [case[0] if isinstance(case, tuple) else case
                for case in [*rules.CHECKED.values(), *rules.ACCEPTED.values()]]
    programs += [[rules.prefix(), rules.ccw(0x06, 8)], [rules.ccw(0xaf, rules.PGID)],
                 [rules.ccw(0xb7, "00")], [rules.ccw(0xb4, 32)], [rules.SEEK, rules.ccw(0x22, 1)],
                 [rules.extent(), rules.ccw(0x4b, rules.locate(6, 1)[1] + "00000000"), rules.ccw(0x06, 8)],
                 [rules.ccw(0x27, "18 0000000000 41 0000000000"), rules.ccw(0x3e, 256)], [rules.ccw(0xa4, 32)]]
    return [assemble("\n".join(rules.script_of(program))) for program in programs]


def channel_program(build):
    yield from (b"\0\0" + assemble(case) for case in texts("tests/oracle/cases/*.ccw"))
    for index, steps in enumerate(ruled_programs()):
        yield bytes([index * 8 % 256 | 1, index]) + steps + b"c\1" + steps
    for index in range(40):
        storage = Generator(random.Random(index)).program().storage[:0x1000]
        yield bytes([index % 2, 0]) + b"s" + patch(ORIGIN, storage) + b"r" + orb(ORIGIN)


def subchannel(build):
    """The races of tests/iosub/test_instructions.c, on programs that end, loop, suspend and wait."""
    programs = [ccw(3, 0x20, 1, 0), ccw(3, 0x68, 1, 0) + ccw(8, 0, 0, 0x1000),
                ccw(3, 0x60, 1, 0) + ccw(3, 0x22, 1, 0), ccw(0xb4, 0x20, 32, 0x4000),
                ccw(7, 0x60, 6, 0x4000) + ccw(0x1e, 0x20, 100, 0x5000), ccw(0xff, 0x20, 1, 0)]
    races = [b"i\0", b"i\1p", b"i\2p", b"c\0i\0pi\0pi\3p", b"c\0i\0i\5", b"x\0px\2w", b"g\x44\0p", b"h\0\0\1\x20p",
             b"m" + patch(4, b"\x18\x84"), b"a" + patch(64, b"\xff\1"), b"b" + patch(0, b"\xff" * 8)]
    for index, (program, race) in enumerate((p, r) for p in programs for r in races):
        start = b"s" + patch(0x1000, program) + b"r" + orb(0x1000, 0x8a0)
        yield bytes([index * 2 & 0x3a, index * 5 % 256]) + start + b"pc\1" + start + b"p" + race + b"pi\6i\0"


def hexadecimal(text):
    """The notation of tests/scsi/rig.h."""
    return b"".join(bytes.fromhex(digits) * int(times or 1)
                    for digits, _, times in (word.partition("*") for word in text.split()))


def scsi_tests():
    """For each test in tests/scsi, its commands as (CDB, bytes expected, bytes sent)."""
    notation = r'"((?:(?:[0-9a-f]{2})+(?:\*\d+)? ?)+)"'
    command = notation + r'(?:,\s*\.in = (\d+)|,\s*\.out =\s*' + notation + ")?"
    for source in texts("tests/scsi/test_*.c"):
        for test in source.split("\nTEST("):
            yield [(hexadecimal(cdb).ljust(16, b"\0"), min(int(expected or 0), 0xffff), hexadecimal(sent)[:1024])
                   for cdb, expected, sent in re.findall(command, test) if len(hexadecimal(cdb)) <= 16]


def scsi(build):
    def command(cdb, expected, sent, initiator=0, flags=0):
        return b"c" + struct.pack(">H", expected) + piece(sent) + cdb + bytes([initiator, flags])

    def reserve_out(action, kind, key, other, initiator):
        return command(bytes([0x5f, action, kind, 0, 0, 0, 0, 0, 24]).ljust(16, b"\0"), 0,
                       struct.pack(">QQ8x", key, other), initiator)

    for index, test in enumerate(filter(None, scsi_tests())):
        yield b"".join(command(*each) for each in test)
        yield b"".join(command(*each, flags=8) for each in test[:3]) + b"pa\0t%c\1\0l\0" % (index % 4)
    for action in range(7):
        yield (reserve_out(0, 0, 0, 0xa, 0) + reserve_out(0, 0, 0, 0xb, 1) + reserve_out(1, 5, 0xa, 0, 0) +
               reserve_out(action, 5, 0xb, 0xa, 1) + command(b"\x5e%c" % (action % 4) + b"\0" * 6 + b"\xff" + bytes(7), 255, b""))


def qdio(build):
    """The requests of tests/fcp."""
    target, name_server = 0x010200, 0xfffffc

    def request(command, d_id=target, lun=1):
        return b"q" + struct.pack(">BIHB", command, d_id, lun, 1)

    def command(cdb, expected, sent):
        return b"c%c" % (1 if sent else 2 if expected else 4) + (len(sent) or expected).to_bytes(3, "big") + cdb

    def fabric(is_els, d_id, payload):
        return b"f" + struct.pack(">BIH", is_els, d_id, 1024) + piece(payload) + b"x"

    read = command(hexadecimal("28 00*6 0100 00*7"), 0x20000, b"")
    restart = b"w" + ccw(0x1b, 0, 4096, 0x10000) + b"w" + ccw(0x1f, 0, 0, 0)
    stories = [request(number) + b"xa" + read + b"x" for number in range(1, 16)]
    stories += [b"".join(command(*each) + b"x" for each in test[:4]) for test in list(scsi_tests())[::4]]
    stories += [fabric(1, d_id, bytes([code]) + bytes(27)) for code in (0x10, 0x52, 0x62, 0x78, 0x7a)
                for d_id in (target, 0xfffffd)]
    stories += [request(5, name_server) + b"xa" + fabric(0, 0, hexadecimal(f"01000000 fc020000 {question}"))
                for question in ("0121 00*6 5005076300000001", "0172 00*6 00000008")]
    stories += [b"ssx" + read + b"ye%cxe%cx" % (2 * part, 2 * part + 1) + request(5) + b"xa" + request(6) + b"xa"
                for part in range(6)]
    stories += [read + b"y" + request(2) + b"x", read + b"yh\0" + restart + request(13) + b"x",
                b"h\1w" + ccw(0xe4, 0x20, 32, 0x100000) + b"p\2" + patch(0, b"\1") + restart,
                read + b"p\0" + patch(202, b"\x10") + b"p\1" + patch(36, b"\0\0\x08") + b"xg\1" + read + b"x"]
    yield from (bytes([index % 2]) + story for index, story in enumerate(stories))


def hypercall(build):
    """Each function that the ABI's header names, after a start as the guest library makes it."""
    def call(function, *arguments):
        numbers = [function, *arguments, 0, 0, 0, 0][:5]
        return b"h\0" + b"".join(b"\4" + struct.pack(">I", number) for number in numbers)

    sid, schib, block = 0x10000, 0x300000, 0x300100
    start = (call(0x20, sid, schib, schib + 64) + b"s" + patch(schib + 5, b"\x81") + call(0x21, sid, schib) +
             b"s" + patch(block, orb(block + 16) + bytes(4) + ccw(0xe4, 0x20, 32, block + 32)) +
             call(0x30, sid, block) + b"pt" + piece(b"keys\n"))
    for function in re.findall(r"HYPERCALL_\w+ = (0x\w+)", texts("handshake/abi/hypercall.h")[0]):
        for method, arguments in (0, (block, 4096)), (1, (sid, block)), (0, (1, block, block)):
            yield bytes([method]) + start + call(int(function, 16), *arguments) + b"p"


def without_debugging(elf):
    """As far as its segments reach."""
    table, count = struct.unpack_from("<Q", elf, 32)[0], struct.unpack_from("<H", elf, 56)[0]
    return elf[:max(sum(struct.unpack_from("<8xQ16xQ", elf, table + 56 * n)) for n in range(count))]


def loader(build):
    yield piece(b"") + without_debugging((build / "tests/guests/tenant.elf").read_bytes())
    unchecked, archive = test_loader.bzimage()[:-4] + bytes(4), test_loader.cpio(10)
    for image in test_loader.bzimage(), test_loader.bzimage(signed=True), unchecked:
        for initrd in b"", archive, archive + bytes(4) + gzip.compress(archive, mtime=0) + b"BZh":
            yield piece(initrd) + image


def image(build):
    """Volumes of one file and of two, under the channel programs of the oracle's cases."""
    def track(head, *records):
        return b"\0" + struct.pack(">HH", 0, head) + b"".join(
            struct.pack(">HHBBH", 0, head, number, len(key), len(data)) + key + data
            for number, (key, data) in enumerate([(b"", bytes(8)), *records])) + b"\xff" * 8

    def file(cylinders, sequence=0, last=0, magic=b"CKD_P370"):
        label = [(name.encode("cp037"), name.encode("cp037").ljust(size, b"\xc1"))
                 for name, size in (("IPL1", 24), ("IPL2", 144), ("VOL1", 80))]
        return (cylinders.to_bytes(3, "big") + bytes(2) +
                piece(magic + struct.pack("<IIBBH", 15, SLOT, 0x90, sequence, last)) + b"\3" +
                patch(0, track(0, *label)) + patch(SLOT, track(1, (b"key", b"data"), (b"", b""))) +
                patch(2 * SLOT, track(2)))

    yield b"\0" + file(1, magic=b"CKD_C370")
    yield b"\1" + file(2, 1, 1) + file(1, 2)
    yield from (b"\0" + file(3) + b"\0\0" + assemble(case) for case in texts("tests/oracle/cases/*.ccw")[::2])


def redo(build):
    """A log of two writes: alone, duplexed with an empty or a whole copy, and needed by another image."""
    names = b"v.ckd\0other\0"
    log = struct.pack("<8sIIQQ", b"CVREDOLG", 1, 512 + len(names), 7, 1) + piece(names)
    for volume, track in (0, 14), (1, 0):
        log += b"\1" + struct.pack("<IIQIHH", 0, volume, 1, track, SLOT - 4, 0) + piece(b"data")
    single = b"chanvisor-redo-marker\n1\n0000000000000007\n0\nv.ckd.redo\n"
    duplexed = single.replace(b"\n1\n", b"\n2\n") + b"second.redo\n"
    for marker, second in (single, b""), (duplexed, b""), (duplexed, log):
        for other in single, single.replace(b"07", b"08"):
            yield piece(marker) + piece(other) + piece(log) + piece(second)


def raid(build):
    """Written groups that lose a drive, are scrubbed, or have a label or a page changed."""
    changes = [b"e\0\0c\7c\7w\1e\0\3c\7", b"e\1\1c\2", b"e\0\5c\3", b"d\1\x08\0\0" + piece(b"x"),
               *(b"l\x1f\x0f" + patch(offset, b"\1") for offset in (40, *range(304, 348, 4))),
               *(b"p%c" % page + patch(0, b"\1") for page in (1, 4, 37))]
    for index, change in enumerate(changes):
        yield b"%cw\0w\3" % (index % 3) + change + b"rc\2w\2v"


def documents(root):
    """The elements of that name in the examples and the manual."""
    found = [match for text in texts("configs/*/*.xml", "docs/*.md")
             for match in re.findall(rf"<{root} .*?</{root}>", text, re.S)]
    return list(dict.fromkeys(found))


def fragments(*names):
    """The elements of those names that the tests write out in full, on one line."""
    pattern = rf"""<({"|".join(names)})\b[^"{{}}<>\n]*?(?:/>|>[^"{{}}\n]*?</\1>)"""
    sources = texts("tests/*/test_*.py", "docs/*.md")
    return list(dict.fromkeys(match[0] for text in sources for match in re.finditer(pattern, text)))


def in_each_form(text):
    return [text.encode("utf-8-sig"), text.encode("utf-16"), text.replace("\n", "\r\n").encode()]


def machine_xml(build):
    machines = documents("machine")
    parts = re.findall(r"<element name=.([\w-]+)", texts("vmm/config/machine.rng")[0])
    yield from in_each_form(machines[0])
    yield from (text.encode() for text in machines)
    for part in fragments(*(name for name in parts if name != "machine")):
        yield f"<machine xmlns='urn:chanvisor:machine:1'>{part}</machine>".encode()


def domain(top="", devices="", name="vm1"):
    return (f"<domain type='kvm'><name>{name}</name><memory unit='MiB'>16</memory>{top}"
            "<os><type>hvm</type></os>"
            "<metadata><cv:guest xmlns:cv='urn:chanvisor:domain:1' program='exerciser'/></metadata>"
            f"<devices>{devices}</devices></domain>").encode()


def disk(source, target, more=""):
    kind, bus = "file" if "file" in source else "volume", "scsi" if target[0] == "s" else "virtio"
    return f"<disk type='{kind}'><source {source}/><target dev='{target}' bus='{bus}'/>{more}</disk>"


VOLUME = disk("pool='cu0' volume='V'", "vdb", "<shareable/>")
LUN = disk("pool='array0' volume='lun0'", "sdb", "<shareable/>")


def domain_xml(build):
    domains = documents("domain")
    yield from in_each_form(domains[0])
    yield from (re.sub("volume='[A-Z0-9]+'", "volume='V'", text, count=1).encode() for text in domains[::3])
    yield domain(devices=VOLUME + LUN).replace(b"</os>", b"<kernel>guest.elf</kernel></os>")
    for part in fragments("vcpu", "cputune", "blkiotune", "on_crash", "on_reboot", "uuid"):
        yield domain(part)
    for part in fragments("controller", "console", "serial"):
        yield domain(devices=part + LUN)
    for part in fragments("iotune", "boot", "driver", "address", "readonly", "wwn"):
        yield domain(devices=disk("file='vol.ckd'", "vda", part) + disk("file='lun.img'", "sda"))


def script(build):
    scripts = texts("configs/ccw/*.ccw", "tests/oracle/cases/*.ccw")
    return in_each_form(scripts[0]) + [text.encode() for text in scripts]


def experiment(build):
    """The shipped ones, and a short one with each of their lines."""
    shipped = texts("configs/experiments/*.conf")
    yield from in_each_form(shipped[0])
    yield from (text.encode() for text in shipped)
    for line in dict.fromkeys(line for text in shipped for line in text.splitlines()):
        if "=" in line:
            yield f"warmup = 0\nios = 200\ndevices = 4\n{' '.join(line.split()[:4])}\n".encode()


def virsh(build):
    """Each procedure in the service's tables, on a guest that runs."""
    def call(procedure, *arguments, kind=0):
        encoded = [b"d\0" if each is None else b"s" + piece(each) if isinstance(each, bytes) else
                   b"w" + struct.pack(">I", each) for each in arguments]
        return b"c" + struct.pack(">BHB", kind, procedure, len(encoded)) + b"".join(encoded)

    guest = domain(devices=disk("pool='cu0' volume='SHR001'", "vda") + "<console type='pty'/>")
    opened = call(1, 0, 0)
    running = opened + call(316, 0, 0) + call(11, guest) + call(9, None)
    strings = {8: [VOLUME.encode(), LUN.encode()], 10: [domain(name="vm2")], 23: [b"vm1"]}
    strings |= {11: strings[10], 350: strings[10], 13: strings[8], 160: strings[8], 161: strings[8]}
    for number, kinds in re.findall(r'\{ (\d+), "(\w*)"', "".join(texts("vmm/service/*.c"))):
        for text in strings.get(int(number), [b"vda"]):
            forms = {"D": [None], "d": [1, None], "L": [1, None], "U": [0] * 4, "s": [text], "o": [0]}
            arguments = [each for kind in kinds for each in forms.get(kind, [0])]
            before = running if set(kinds) & set("DdL") else opened
            yield before + (call(8, None, text) if number in ("13", "161") else b"") + call(int(number), *arguments)
    yield running + call(201, None, 0, 0) + call(201, 7, kind=0x2c) + call(201, kind=0x0c)
    yield b"o\1b" + piece(serving.frame(1, serving.words(0, 1))) + call(1, kind=0x0a) + b"n"
    for action in dict.fromkeys(re.findall(r'(?:ctl|control)\("([\w ]+)"', "".join(texts("tests/*/*.py")))):
        yield running + call(1, action.encode(), 1, kind=1)
