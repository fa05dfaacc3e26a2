"""Writes configurations into a scratch folder, and runs chanvisor on them."""

import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from xml.sax.saxutils import escape

ROOT = Path(__file__).resolve().parent.parent
SLOT = 56832


def disk(source, devno=None, chpids=None, extra="", pool="cu0"):
    """A disk for Lab.domain(): a file if `source` has a dot in it, and otherwise a volume."""
    return {"source": str(source), "devno": devno, "chpids": chpids, "extra": extra, "pool": pool}


def shared(source, **more):
    return disk(source, extra="<shareable/>", **more)


def records(image, cylinder, head):
    """The (count, key, data) of each record on a track, read without chanvisor's help."""
    with open(image, "rb") as file:
        file.seek(512 + (cylinder * 15 + head) * SLOT)
        track = file.read(SLOT)
    found, at = [], 5
    while (count := track[at:at + 8]) != b"\xff" * 8:
        data_at = at + 8 + count[5]
        end = data_at + int.from_bytes(count[6:], "big")
        assert end + 8 <= SLOT, "the track has no end"
        found.append((count, track[at + 8:data_at], track[data_at:end]))
        at = end
    return found


def counter_in(image):
    return int.from_bytes(records(image, 1, 0)[1][2][:8], "big")


def acknowledged(console):
    """By block, the last number that the probe's scenario `write` said it had written."""
    return {int(n) % 24: int(n) for n in re.findall(r"acknowledged (\d+)\n", console.read_text())}


def assert_nothing_lost_or_torn(image, last):
    """`last` is from acknowledged(). A later number may have been written too."""
    for block in range(24):
        data = records(image, 1, block // 12)[block % 12 + 1][2]
        assert data == data[:8] * 512
        assert int.from_bytes(data[:8], "big") >= last.get(block, 0)


def patch(path, offset, data):
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(data)


def events(*texts):
    return [word for text in texts for word in ("--event", text)]


def devices(report):
    return [device for guest in report["guests"] for device in guest["devices"]]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


class Lab:
    run_seconds = 90

    def __init__(self, build, engine, folder):
        self.build = build
        self.program = build / "chanvisor"
        self.engine = engine
        self.folder = folder
        self.spawned = []

    def close(self):
        for process in self.spawned:
            process.kill()
            process.communicate()

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    def machine(self, body, attributes="sysid='0x0a01'"):
        """Returns the arguments that name it."""
        text = f"<machine xmlns='urn:chanvisor:machine:1' {attributes}>\n{body}\n</machine>\n"
        return ["--machine", self.write("machine.xml", text)]

    def unit(self, chpids, *volumes, attributes="", after=""):
        """A machine of one control unit, with small volumes in memory."""
        listed = "".join(f"<volume name='{name}' cylinders='3'/>" for name in volumes)
        return self.machine(
            f"<control-unit name='cu0' chpids='{chpids}' {attributes}>{listed}</control-unit>{after}")

    def domain(self, name, disks, cmdline="", guest="program='exerciser'", kernel=None, extra="",
               file=None, devices=""):
        """`guest` is the attributes of <cv:guest>; `extra` and `devices` are further elements."""
        paths, elements = [], []
        for index, each in enumerate(disks):
            devno = 0x190 + index if each["devno"] is None else each["devno"]
            kind, source = (("file", f"file='{each['source']}'") if "." in each["source"] else
                            ("volume", f"pool='{each['pool']}' volume='{each['source']}'"))
            target = "vd" + "".join(chr(ord("a") + int(digit)) for digit in str(index))
            elements.append(
                f"<disk type='{kind}' device='disk'><source {source}/>"
                f"<target dev='{target}' bus='virtio'/>{each['extra']}"
                f"<address type='ccw' cssid='0xfe' ssid='0x0' devno='{devno:#06x}'/></disk>\n")
            if each["chpids"]:
                paths.append(f"<cv:device devno='{devno:#06x}' chpids='{each['chpids']}'/>")
        return self.write(file or f"{name}.xml", f"""<domain type='kvm'>
<name>{escape(name)}</name>
<metadata><cv:guest xmlns:cv='urn:chanvisor:domain:1' {guest}>{"".join(paths)}</cv:guest></metadata>
<memory unit='MiB'>16</memory>{extra}
<os><type arch='x86_64' machine='chanvisor'>hvm</type>{f"<kernel>{kernel}</kernel>" if kernel else ""}
<cmdline>{cmdline}</cmdline></os>
<devices>
{"".join(elements)}{devices}</devices>
</domain>
""")

    def probe(self, name, disks, cmdline):
        """A domain that runs a scenario of tests/guests/probe."""
        return self.domain(name, disks, cmdline, guest="", kernel=self.build / "tests/guests/probe.elf")

    def counting_guests(self, count, cmdline):
        """Exercisers that add to the counter of a new vol.ckd."""
        self.volume()
        return [self.domain(f"vm{n}", [shared("vol.ckd")], f"workload=counter {cmdline}") for n in range(count)]

    def volume(self, name="vol.ckd", cylinders=3, formatted=True):
        self.chanvisor("volume", "create", name, "--cylinders", cylinders,
                       *(["--format", 4096] if formatted else []))
        return self.folder / name

    def command(self, *arguments):
        return [os.fspath(self.program), *map(str, arguments)]

    def chanvisor(self, *arguments, status=0, prefix=(), timeout=100, **more):
        result = subprocess.run([*prefix, *self.command(*arguments)], cwd=self.folder,
                                stdin=subprocess.DEVNULL, capture_output=True, text=True,
                                errors="replace", timeout=timeout, **more)
        assert result.returncode == status, result.stdout[-2000:] + result.stderr[-6000:]
        return result

    def run(self, *arguments, **more):
        return self.chanvisor("run", "--engine", self.engine, "--timeout", self.run_seconds, *arguments, **more)

    def report(self, *arguments, **more):
        """The JSON of a run, with all that went to standard error under "console"."""
        result = self.run("--json", *arguments, **more)
        return {**json.loads(result.stdout), "console": result.stderr}

    def peak_kib(self, *arguments):
        """The peak memory of a run. A child's peak starts at its parent's, so a small parent starts it."""
        parent = ("import resource, subprocess, sys; subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
                  "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)")
        return int(self.chanvisor("run", "--engine", self.engine, "--timeout", 500, *arguments, timeout=550,
                                  prefix=[sys.executable, "-S", "-c", parent]).stdout)

    def refusal(self, *arguments):
        result = self.run(*arguments, status=2)
        assert result.stdout == ""
        return result.stderr

    def spawn(self, *arguments, stdout=subprocess.PIPE):
        """Starts chanvisor. It is killed after the test at the latest."""
        self.spawned.append(subprocess.Popen(
            self.command(*arguments), cwd=self.folder, stdin=subprocess.DEVNULL, stdout=stdout,
            stderr=subprocess.PIPE, text=True))
        return self.spawned[-1]
