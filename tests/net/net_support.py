"""Throw-away servers, and hosts that share their volumes."""

import contextlib
import itertools
import json
import os
import re
import select
import signal
import socket
import subprocess
import threading

import pytest
from support import ROOT, shared, wait_until

LUNS = 40
COUNTER_AT = 18 * 65536 + 5 + 16 + 8  # in slot 3 + 15, after the home address, record 0 and a count field
both_stores = pytest.mark.parametrize("server", ["ceph", "iscsi"], indirect=True)
ceph_if_thorough = pytest.mark.parametrize(
    "server", [pytest.param("ceph", marks=pytest.mark.thorough), "iscsi"], indirect=True)


class Server:
    def __init__(self, kind, folder):
        self.kind, self.folder = kind, folder
        self.process = subprocess.Popen(
            [ROOT / "scripts/server", kind, folder], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            text=True, env={**os.environ, "SERVER_LUNS": str(LUNS)})
        self.pattern = self.process.stdout.readline().strip()
        assert self.pattern, f"the {kind} server did not start"
        self.port = int(re.search(r":(\d+)/", self.pattern)[1])
        self.secret = (folder / "secret").read_text().strip()
        self.numbers = itertools.count(1)

    def close(self):
        self.process.communicate(timeout=30)

    def tool(self, name, *arguments):
        return subprocess.run([self.folder / "bin" / name, *map(str, arguments)], check=True,
                              stdout=subprocess.PIPE, timeout=60).stdout

    def unused(self):
        """The URL of an image that does not exist, or of a blank LUN."""
        return self.pattern.replace("NAME", str(next(self.numbers)))

    def volume(self, lab, cylinders=3):
        url = self.unused()
        lab.chanvisor("volume", "create", url, "--cylinders", cylinders, "--format", 4096)
        return url

    def lun(self):
        url = self.unused()
        if self.kind == "ceph":
            self.tool("rbd", "create", "--size", "64M", number_of(url))
        return url

    def contents(self, url):
        """Read without chanvisor's help."""
        if self.kind == "ceph":
            return self.tool("rbd", "export", "--no-progress", number_of(url), "-")
        return self.backing(url).read_bytes()

    def backing(self, url):
        return self.folder / f"lun{number_of(url)}"

    def counter(self, url):
        return int.from_bytes(self.contents(url)[COUNTER_AT:COUNTER_AT + 8], "big")

    def board(self, url):
        """The RADOS object at which the hosts of a volume meet."""
        return "chanvisor." + json.loads(self.tool("rbd", "info", "--format", "json", number_of(url)))["id"]

    def rados(self, *arguments):
        return self.tool("rados", "-p", "rbd", *arguments).decode()

    def reservation(self, lab, url, *arguments):
        chap = {"LIBISCSI_CHAP_USERNAME": "chanvisor", "LIBISCSI_CHAP_PASSWORD": self.secret}
        return subprocess.check_output([lab.build / "tests/net/reservation", re.sub(r"chanvisor@|\?.*", "", url),
                                        *map(str, arguments)], env={**os.environ, **chap}, text=True, timeout=60)

    def lock(self, lab, url):
        """The lock and the notice of a volume's only host, read without chanvisor's help."""
        if self.kind == "iscsi":
            key, kind = self.reservation(lab, url).split()
            return {"key": key, "type": int(kind)}
        board = self.board(url)
        [lock] = json.loads(self.rados("lock", "list", board))["locks"]
        info = json.loads(self.rados("lock", "info", board, lock["name"]))
        [holder], [key] = info["lockers"], self.rados("listomapkeys", board).split()
        self.rados("getomapval", board, key, lab.folder / "notice")
        return {"name": lock["name"], "type": info["type"], "tag": info["tag"], "cookie": holder["cookie"],
                "key": key, "value": (lab.folder / "notice").read_text()}

    def leave_lock(self, lab, url, lock):
        """Puts back what lock() has read, as if that host had died."""
        if self.kind == "iscsi":
            self.reservation(lab, url, lock["key"], lock["type"])
            return
        board = self.board(url)
        self.rados("setomapval", board, lock["key"], lock["value"])
        self.rados("lock", "get", board, lock["name"], "--lock-type", lock["type"], "--lock-tag", lock["tag"],
                   "--lock-cookie", lock["cookie"])

    @contextlib.contextmanager
    def paused(self):
        daemons = [int(path.read_text()) for path in self.folder.glob("*.pid")]
        for pid in daemons:
            os.kill(pid, signal.SIGSTOP)
        try:
            yield
        finally:
            for pid in daemons:
                os.kill(pid, signal.SIGCONT)


def number_of(url):
    return re.search(r"/(\d+)\?", url)[1]


def machine(lab, sysid, volumes, luns=(), network=""):
    """Volumes V0… and LUNs lun0… by URL; None is a volume in memory."""
    def listed(element, stem, urls):
        return "".join(f"<{element} name='{stem}{index}' " +
                       (f"url='{url.replace('&', '&amp;')}'/>" if url else "cylinders='3'/>")
                       for index, url in enumerate(urls))
    return ["--machine", lab.write(f"machine-{sysid}.xml", f"""
<machine xmlns='urn:chanvisor:machine:1' sysid='{sysid:#x}'>{network}
<control-unit name='cu0' chpids='40 41'>{listed("volume", "V", volumes)}</control-unit>
<fcp-channel chpid='50'/><fcp-target name='array0'>{listed("lun", "lun", luns)}</fcp-target>
</machine>""")]


def lun_guest(lab, name, number, cmdline):
    return lab.domain(
        name, [], cmdline,
        devices=f"<controller type='scsi' index='0'/><disk type='volume' device='disk'>"
                f"<source pool='array0' volume='lun{number}'/><target dev='sda' bus='scsi'/></disk>")


def tally_guest(lab, name, cmdline="", volume="V0"):
    return lab.domain(name, [shared(volume)], cmdline, guest="",
                      kernel=lab.build / "tests/guests/tally.elf")


class Host:
    """A run in the background, with all its output in a file."""

    def __init__(self, lab, system, domains):
        self.log = lab.folder / f"host-{len(lab.spawned)}.log"
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                lab.command("run", "--engine", lab.engine, "--timeout", 100, *system, *domains),
                cwd=lab.folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        lab.spawned.append(self.process)

    def output(self):
        return self.log.read_text()

    def tallies(self, guest=r"\S+"):
        return [int(value) for value in re.findall(guest + r":\s+tally (\d+)\n", self.output())]

    def wait_until(self, condition):
        def is_over():
            ended = self.process.poll() is not None
            met = condition()
            assert met or not ended, self.output()[-3000:]
            return met
        wait_until(is_over)

    def wait_for(self, text, times=1):
        self.wait_until(lambda: self.output().count(text) >= times)

    def wait_for_progress(self, rounds=10, guest=r"\S+"):
        goal = len(self.tallies(guest)) + rounds
        self.wait_until(lambda: len(self.tallies(guest)) >= goal)

    def finish(self, status=0):
        assert self.process.wait(100) == status, self.output()[-3000:]
        return self.output()

    def stop(self):
        """Returns the guests that had not been running happily until then."""
        self.process.send_signal(signal.SIGINT)
        output = self.finish(status=1)
        assert "was stopped: interrupted" in output
        return re.findall(r"chanvisor: guest (\S+) (?!was stopped)", output)


def tally_host(lab, sysid, url, *cmdlines):
    guests = [tally_guest(lab, f"vm{sysid}-{index}", cmdline)
              for index, cmdline in enumerate(cmdlines)]
    return Host(lab, machine(lab, sysid, [url]), guests)


def lock_of_a_reserving_host(lab, server):
    """What system 0a01, with a takeover time of 1 s, keeps in the store while it has a reserve."""
    def shows_only_the_reserve():
        lock.update(server.lock(lab, url))
        return lock.get("value", lock["key"])[10] == "8"  # the notice's flags

    url, lock = server.volume(lab), {}
    host = tally_host(lab, 0x0a01, url + "&takeover=1", "keep=1")
    host.wait_for("keeping")
    host.wait_until(shows_only_the_reserve)
    assert host.stop() == []
    return lock


class Relay:
    """Stands between initiators and a server's portal. `edit` sees what initiators send."""

    def __init__(self, server, edit=lambda data: data):
        self.server, self.edit = server, edit
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.peers, self.initiators = {}, set()
        self.cutting = self.closing = False
        self.connections = 0
        self.thread = threading.Thread(target=self.serve)
        self.thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.closing = True
        self.thread.join()
        for each in [self.listener, *self.peers]:
            each.close()

    def url(self, url):
        return url.replace(f":{self.server.port}/", f":{self.listener.getsockname()[1]}/")

    def cut(self):
        before, self.cutting = self.connections, True
        wait_until(lambda: self.connections > before)

    def drop(self, one):
        for each in (one, self.peers[one]):
            del self.peers[each]
            each.close()

    def accept(self):
        near = self.listener.accept()[0]
        far = socket.create_connection(("127.0.0.1", self.server.port))
        for each in (near, far):
            each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.peers.update({near: far, far: near})
        self.initiators.add(near)
        self.connections += 1

    def forward(self, source):
        try:
            if data := source.recv(1 << 16):
                self.peers[source].sendall(self.edit(data) if source in self.initiators else data)
                return
        except OSError:
            pass
        self.drop(source)

    def serve(self):
        while not self.closing:
            if self.cutting:
                self.cutting = False
                while self.peers:
                    self.drop(next(iter(self.peers)))
            for source in select.select([self.listener, *self.peers], [], [], 0.02)[0]:
                if source is self.listener:
                    self.accept()
                elif source in self.peers:
                    self.forward(source)
