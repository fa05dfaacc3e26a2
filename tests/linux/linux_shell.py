"""Debian's cloud kernel with our modules, under a server, driven by its shell on `virsh console`."""

import os
import re
import select
import time

import pytest
from linux_lab import adapter, domain, lun, needs_hardware
from service.serving import Terminal

PATIENCE = 600

on_debian = [pytest.mark.kvm, pytest.mark.slow, pytest.mark.timeout(3600), needs_hardware]

MACHINE = """
<control-unit name='cu0' chpids='40 41'><volume name='MEM' cylinders='40'/></control-unit>
<fcp-channel chpid='50'/><fcp-channel chpid='51'/>
<fcp-target name='array0'>
  <lun name='lun0' size='64MiB'/><lun name='lun1' size='64MiB'/>
  <lun name='file' file='lun.img' size='64MiB'/>
</fcp-target>"""

TWO_CHANNELS = {
    "devices": adapter(0) + adapter(1) + lun("sda", "lun0"),
    "guest": """<cv:guest xmlns:cv='urn:chanvisor:domain:1'>
        <cv:device devno='0x1900' chpids='50'/><cv:device devno='0x1901' chpids='51'/></cv:guest>""",
}


class LinuxLost(Exception):
    """It has panicked or fallen silent."""


class Debian:
    """All that it prints is also in NAME.console."""

    may_panic = False

    def __init__(self, server, name="vm", tools=False, method="S", patience=PATIENCE, **more):
        lab = server.lab
        files = lab.build / ("linux-tools" if tools else "linux-test")
        assert (files / "initrd").exists(), f"scripts/test makes {files}"
        if not server.process:
            server.start(*lab.machine(MACHINE, f"sysid='0x0a01' method='{method}'"))
        xml = domain(lab, "quiet", name=name, memory=512 if tools else 256, kernel=files / "vmlinuz",
                     initrd=files / "initrd", **more)
        self.server, self.name, self.patience = server, name, patience
        self.log = lab.folder / f"{name}.console"
        self.unread = ""
        self.terminal = Terminal(server, "--keepalive-interval=0", "create", "--console", xml)

    def read_until(self, pattern):
        deadline = time.monotonic() + self.patience
        while not (found := re.search(pattern, self.unread)):
            left = max(deadline - time.monotonic(), 0)
            if not select.select([self.terminal.fd], [], [], left)[0]:
                raise LinuxLost(self.describe_silence())
            text = os.read(self.terminal.fd, 65536).decode(errors="replace").replace("\r", "")
            self.unread += text
            with self.log.open("a") as log:
                log.write(text)
            if "Kernel panic" in self.unread and not self.may_panic:
                raise LinuxLost(self.unread[-8000:])
        before, self.unread = self.unread[:found.start()], self.unread[found.end():]
        return before, found

    def describe_silence(self):
        said = [self.server.ctl(action).stdout
                for action in ("status", f"guest {self.name} stop", f"vcpu {self.name} 0 registers")]
        return "\n".join([self.unread[-8000:], *said])

    def type(self, line):
        self.terminal.type(line.encode() + b"\n")

    def log_in(self):
        self.read_until(r"(?s)poweroff to leave.*# ")
        self.type("stty -echo; dmesg -n 1; echo ready=$?=; sh /dev/tty")
        self.read_until(r"ready=0=\n")
        return self

    def sh(self, script, status=0):
        self.type(f"{{ {script}\n}}; echo status=$?=")
        output, found = self.read_until(r"status=(\d+)=\n")
        assert int(found[1]) == status, output
        return output.strip()

    def wait_for(self, condition):
        self.sh(f"until {condition}; do sleep 1; done >/dev/null 2>&1")

    def wait_for_message(self, text, times=1):
        self.wait_for(f"[ $(dmesg | grep -c '{text}') -ge {times} ]")

    def complaints(self):
        """Kernel messages of level "warning" or worse since the log was last cleared."""
        return self.sh("dmesg -r | sed -n '/^<[0-4]>/p'").splitlines()

    def attributes(self, devno, *names):
        return self.sh(f"(cd /sys/bus/ccw/devices/0.0.{devno} && cat {' '.join(names)})").split("\n")

    def report(self):
        return self.server.guest(self.name)
