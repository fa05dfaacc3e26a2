"""A server on a socket and a state folder of its own, and the clients that the tests use."""

import json
import os
import pty
import select
import signal
import socket
import struct
import subprocess
import tempfile
import time
from pathlib import Path

import pytest
from support import wait_until

REMOTE = 0x20008086
PATIENCE = 60


class Server:
    def __init__(self, lab):
        self.lab = lab
        # A socket's path must be short, and cannot be on the emulated host's shared folders.
        self.sockets = tempfile.TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK)
                                                   else None)
        self.socket = Path(self.sockets.name) / "socket"
        self.state = lab.folder / "state"
        self.uri = f"chanvisor+unix:///system?socket={self.socket}"
        self.environment = {"PATH": os.environ["PATH"], "HOME": str(lab.folder), "LC_ALL": "C.UTF-8"}
        self.log = lab.folder / "server.log"
        self.process = None
        self.machine = []

    def arguments(self):
        return ["serve", "--engine", self.lab.engine, "--socket", self.socket, "--state", self.state,
                *self.machine]

    def start(self, *machine):
        self.machine = machine or self.machine
        with self.log.open("a") as log:
            self.process = self.spawn(self.lab.command(*self.arguments()), stdout=subprocess.PIPE,
                                      stderr=log)
        assert self.process.stdout.readline() == self.uri + "\n", self.log.read_text()
        return self

    def stop(self):
        """The exit status also tells of what a sanitizer has found."""
        process, self.process = self.process, None
        process.send_signal(signal.SIGTERM)
        assert process.wait(PATIENCE) == 0, self.log.read_text()[-6000:]

    def kill(self):
        process, self.process = self.process, None
        process.kill()
        process.wait()

    def close(self):
        try:
            if self.process:
                self.stop()
        finally:
            self.sockets.cleanup()

    def spawn(self, command, stdin=subprocess.DEVNULL, **more):
        process = subprocess.Popen(command, cwd=self.lab.folder, stdin=stdin, text=True, **more)
        self.lab.spawned.append(process)
        return process

    def virsh_command(self, *arguments):
        return ["virsh", "-q", "-c", self.uri, *map(str, arguments)]

    def virsh(self, *arguments, status=0, **variables):
        """Returns what it printed: on standard error, if it was to fail."""
        result = subprocess.run(self.virsh_command(*arguments), cwd=self.lab.folder, text=True,
                                env={**self.environment, **variables}, stdin=subprocess.DEVNULL,
                                capture_output=True, timeout=PATIENCE)
        assert result.returncode == status, result.stderr + self.log.read_text()[-6000:]
        return (result.stderr if status else result.stdout).strip()

    def refusal(self, *arguments):
        return self.virsh(*arguments, status=1)

    def names(self, *filters):
        return self.virsh("list", "--name", *filters).split()

    def await_state(self, name, state):
        wait_until(lambda: self.virsh("domstate", "--reason", name) == state)

    def ctl(self, *arguments, **more):
        return self.lab.chanvisor("ctl", "--socket", self.socket, *arguments, **more)

    def control(self, action):
        """As ctl, without the cost of a process."""
        with Client(self) as client:
            reply = client.control(action)
        assert isinstance(reply, bytes), f"{action}: error {reply}"
        return reply

    def status(self):
        return json.loads(self.control("status"))

    def guest(self, name):
        return next(guest for guest in self.status()["guests"] if guest["name"] == name)

    def await_ios(self, name, more=50):
        """Waits until the guest's first device has worked some more, and returns its report."""
        enough = self.guest(name)["devices"][0]["ios"] + more
        wait_until(lambda: self.guest(name)["devices"][0]["ios"] >= enough)
        return self.guest(name)["devices"][0]

    def tenant(self, name, disks=(), cmdline="", guest="", extra=""):
        """A domain that runs tests/guests/tenant, with its console in a file."""
        return self.log_console(self.lab.domain(name, disks, cmdline, guest=guest, extra=extra,
                                                kernel=self.lab.build / "tests/guests/tenant.elf"))

    def log_console(self, path):
        console = f"<console type='file'><source path='{path.stem}.log' append='on'/></console>"
        return self.lab.write(path.name, path.read_text().replace("</devices>", console + "</devices>"))

    def said(self, name, text="ready", times=1):
        """Waits until a tenant has printed a whole line with `text`, and returns all its lines."""
        log = self.lab.folder / f"{name}.log"

        def lines():
            return log.read_text().split("\n")[:-1]

        wait_until(lambda: sum(text in line for line in lines()) >= times)
        return lines()

    def launch(self, name, *arguments, **more):
        """Defines and starts a tenant, and returns what it said."""
        self.virsh(f"define {self.tenant(name, *arguments, **more).name}; start {name}")
        return self.said(name)


@pytest.fixture
def server(lab):
    server = Server(lab)
    yield server
    server.close()


class Terminal:
    """A virsh that has a terminal of its own."""

    def __init__(self, server, *arguments):
        self.fd, other = pty.openpty()
        self.process = server.spawn(server.virsh_command(*arguments), stdin=other, stdout=other,
                                    stderr=other, env=server.environment, start_new_session=True)
        os.close(other)
        self.seen = b""

    def expect(self, text):
        deadline = time.monotonic() + PATIENCE
        while text not in self.seen:
            assert select.select([self.fd], [], [], max(deadline - time.monotonic(), 0))[0], self.seen
            self.seen += os.read(self.fd, 65536)
        self.seen = self.seen.partition(text)[2]

    def has_shown(self, text):
        while select.select([self.fd], [], [], 0)[0]:
            self.seen += os.read(self.fd, 65536)
        return text in self.seen

    def type(self, keys):
        os.write(self.fd, keys)

    def ended(self):
        status = self.process.wait(PATIENCE)
        os.close(self.fd)
        return status


def words(*numbers):
    return struct.pack(f">{len(numbers)}I", *numbers)


def string(text):
    data = text.encode()
    return words(len(data)) + data + bytes(-len(data) % 4)


def frame(procedure, payload=b"", program=REMOTE, version=1, kind=0, serial=1, status=0):
    return words(28 + len(payload), program, version, procedure, kind, serial, status) + payload


class Client:
    """Speaks the protocol itself, to send what libvirt's library would not."""

    def __init__(self, server):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.connect(str(server.socket))
        self.socket.settimeout(PATIENCE)
        self.input = self.socket.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.input.close()
        self.socket.close()

    def receive(self):
        """The header's words after the length, and the payload."""
        length, *header = struct.unpack(">7I", self.input.read(28))
        return header, self.input.read(length - 28)

    def call(self, procedure, payload=b"", **more):
        """The reply's payload, or the code of its error."""
        self.socket.sendall(frame(procedure, payload, **more))
        header, reply = self.receive()
        return int.from_bytes(reply[:4], "big") if header[5] else reply

    def open(self, read_only=False):
        assert self.call(1, words(0, read_only)) == b""
        return self

    def control(self, action):
        reply = self.call(1, string(action) + words(1), program=0x63766374)
        return reply if isinstance(reply, int) else reply[4:].rstrip(b"\0")

    def was_dropped(self):
        try:
            return self.input.read(1) == b""
        except ConnectionResetError:
            return True
