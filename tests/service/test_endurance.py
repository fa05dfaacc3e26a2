"""What the service must survive: bad clients, bad files, signals, and a long life."""

import contextlib
import os
import random
import re
import socket
import stat
import subprocess
import threading
from pathlib import Path

import libvirt
import pytest
from serving import Client, frame, server, string, words  # noqa: F401
from support import disk, shared, wait_until

libvirt.registerErrorHandler(lambda context, error: None, None)

MALFORMED = {
    "too short": words(27) + bytes(23),
    "oversized": words(0xffffffff),
    "another protocol": b"GET / HTTP/1.0\r\n\r\n",
    "unknown program": frame(1, program=7),
    "unknown version": frame(3, version=2),
    "a reply": frame(3, kind=1),
    "missing argument": frame(23),
    "surplus argument": frame(3, words(0)),
    "string beyond the frame": frame(23, words(0xfffffff0)),
    "NUL in a string": frame(23, string("vm1\0x")),
    "endless list": frame(344, words(0xffffffff)),
    "bad option word": frame(1, words(2, 0)),
}


def test_a_bad_message_ends_only_its_connection(server):
    server.start().launch("vm1")
    with Client(server).open() as bystander, Client(server) as halfway:
        halfway.socket.sendall(frame(23, string("vm1"))[:30])
        for name, message in MALFORMED.items():
            with Client(server).open() as client:
                client.socket.sendall(message)
                assert client.was_dropped(), name
        assert bystander.call(3) == string("chanvisor")
        assert bystander.call(9999, b"anything") == 3
        bystander.socket.sendall(frame(1, program=0x6b656570, kind=2, serial=0))
        assert bystander.receive() == ([0x6b656570, 1, 2, 2, 0, 0], b"")
    assert server.names() == ["vm1"]


@pytest.mark.thorough
def test_a_half_sent_message_ends_its_connection_in_the_end(server):
    with Client(server.start()).open() as idle, Client(server).open() as halfway:
        halfway.socket.sendall(frame(23, string("vm1"))[:30])
        assert halfway.was_dropped()
        assert idle.call(3) == string("chanvisor")


def test_a_pipe_that_nobody_serves_does_not_stall_the_server(lab, server):
    os.mkfifo(lab.folder / "vm1.log")
    server.start()
    for path in (server.tenant("vm1"), lab.domain("vm2", [], guest="", kernel="vm1.log"),
                 lab.domain("vm3", [disk("vm1.log")])):
        assert re.search("vm1.log is no(t a)? regular file", server.refusal("create", path))


def test_no_procedure_is_upset_by_its_arguments(server):
    server.start().launch("vm1")
    with Client(server).open() as client:
        known = client.call(23, string("vm1"))
    pieces = [known, known, string("vm1") + bytes(20), string(""), string("<a/>"), words(0), words(1),
              words(0xffffffff)]
    dice = random.Random(1)
    for number in range(450):
        for _ in range(40):
            with Client(server).open() as client:
                client.socket.sendall(frame(number, b"".join(dice.choices(pieces, k=dice.randrange(4)))))
                client.socket.shutdown(socket.SHUT_WR)
                if client.input.read(32)[24:] == words(1, 3):  # there is no such procedure
                    break
    assert "chanvisor" in server.virsh("version")


def test_a_read_only_connection_changes_nothing(server):
    server.start().launch("vm1")
    assert server.virsh("-r", "domstate", "vm1") == "running"
    assert "read only" in server.refusal("-r", "destroy", "vm1")
    with Client(server) as client:
        assert client.call(23, string("vm1")) == 6
        guest = client.open(read_only=True).call(23, string("vm1"))
        text, flags = string("<disk/>"), words(0)
        for numbers, arguments in [((9, 12, 28, 33, 34, 35), guest), ((11,), text),
                                   ((27, 29, 196, 231, 234, 245, 258), guest + flags),
                                   ((10, 350), text + flags), ((8, 13), guest + text),
                                   ((160, 161), guest + text + flags), ((201,), guest + words(0, 0))]:
            assert [client.call(number, arguments) for number in numbers] == [29] * len(numbers)
        assert client.control("path 40 fail") == 29
        assert client.call(1, words(0, 0)) == 55
    assert server.names() == ["vm1"]


def test_stalled_clients_block_no_one(server):
    server.start().launch("vm1")
    with Client(server).open() as console, Client(server).open() as deaf:
        guest = console.call(23, string("vm1"))
        assert console.call(201, guest + words(0, 0), serial=7) == b""
        console.socket.sendall(frame(201, b"#", kind=3, serial=7, status=2))
        deaf.socket.setblocking(False)
        with contextlib.suppress(BlockingIOError):
            while True:
                deaf.socket.send(frame(14, guest + words(0)))
        server.said("vm1", "heard 35")
        assert server.virsh("suspend vm1; domstate vm1") == "paused"
        output = b""
        while b"heard 35" not in output:
            output += console.receive()[1]
        assert b"line 19999 " in output and len(output) < 1_000_000


@pytest.mark.parametrize("old, new", [
    ("<shareable/>", "<sharable/>"), ("VOL", "NONE"), ("</os>", ""), ("x86_64", "s390x"),
    (">vm1<", ">..<"), (">vm1<", ">../vm1<"), ("<domain ", "<!DOCTYPE d><domain ")])
@pytest.mark.slow
def test_refused_xml_gets_the_message_of_run(lab, server, old, new):
    machine = lab.unit("40", "VOL")
    lab.write("vm1.xml", lab.domain("vm1", [shared("VOL")]).read_text().replace(old, new))
    expected = lab.refusal(*machine, "vm1.xml").replace("chanvisor: vm1.xml:", "XML:").strip()
    server.start(*machine)
    for command in "define", "create":
        assert server.refusal(command, "vm1.xml").endswith("error: " + expected)
    assert not list(server.state.iterdir())


@pytest.mark.slow
def test_a_name_is_never_a_path(lab, server):
    name = "..x 'ü' <&> %s -r"
    server.start().virsh("define", lab.domain(name, [], file="odd.xml"))
    uuid = server.virsh("domuuid", name)
    assert [path.name for path in server.state.iterdir()] == [f"{uuid}.guest"]
    server.kill()
    assert server.start().virsh("list", "--all", "--name") == server.guest(name)["name"]


def test_one_server_has_the_socket_and_the_state(lab, server):
    server.start()
    assert stat.S_IMODE(server.socket.stat().st_mode) == 0o600
    assert stat.S_IMODE(server.state.stat().st_mode) == 0o700
    for path, state, why in [(f"{server.socket}2", server.state, "another server uses the state"),
                             (server.socket, "other", "another server listens"),
                             (lab.write("notes", "kept"), "other", "is no socket"),
                             ("s" * 200, "other", "choose another --socket")]:
        assert why in lab.chanvisor("serve", "--socket", path, "--state", state, status=2).stderr
    assert server.names() == [] and (lab.folder / "notes").read_text() == "kept"
    server.kill()
    assert server.socket.exists() and server.start().names() == []
    server.stop()
    assert not server.socket.exists()


@pytest.mark.slow
def test_the_default_socket_and_state_are_the_users_own(lab, server):
    private = {**os.environ, "XDG_RUNTIME_DIR": server.sockets.name, "XDG_STATE_HOME": str(lab.folder)}
    server.process = server.spawn(lab.command("serve"), env=private, stdout=subprocess.PIPE)
    assert server.process.stdout.readline().endswith(f"={server.sockets.name}/chanvisor/socket\n")
    assert "no volume is reserved" in lab.chanvisor("ctl", "status", env=private).stdout
    assert (lab.folder / "chanvisor").is_dir()


def test_sigterm_leaves_the_volumes_clean(lab, server):
    (lab.folder / "data").mkdir()
    lab.volume("data/vol.ckd")
    server.start().virsh("create", lab.domain("vm1", [disk("data/vol.ckd")], "seconds=1000"))
    server.await_ios("vm1", 10)
    assert len(os.listdir(lab.folder / "data")) > 1
    server.stop()
    assert os.listdir(lab.folder / "data") == ["vol.ckd"]
    lab.chanvisor("volume", "check", "data/vol.ckd")


def test_stored_guests_that_cannot_be_used_are_kept(lab, server):
    volume = lab.volume()
    server.start().virsh("define", server.tenant("vm1", [disk("vol.ckd")]))
    server.stop()
    away = volume.rename(lab.folder / "away")
    damaged = lab.write("state/11111111-2222-4333-8444-555555555555.guest", "rubbish")
    assert server.start().names("--all") == ["vm1"]
    assert "vol.ckd" in server.refusal("start", "vm1") and "vol.ckd" in server.virsh("dominfo", "vm1")
    away.rename(volume)
    server.virsh("start", "vm1")
    server.stop()
    assert "its head is damaged" in server.log.read_text() and damaged.read_text() == "rubbish"

    damaged.write_text("chanvisor-definition 2\n")
    assert "format version 2" in lab.chanvisor(*server.arguments(), status=2).stderr


@pytest.mark.timeout(900)
@pytest.mark.slow
def test_every_define_that_returned_survives_a_kill(thorough, lab, server):
    xml = lab.domain("NAME", []).read_text()
    returned = {}
    for life in range(200 if thorough else 5):
        connection = libvirt.open(server.start().uri)
        stored = {guest.name(): guest.XMLDesc() for guest in connection.listAllDomains()}
        for name, mark in returned.items():
            assert int(stored[name].split("ios=")[1].split("<")[0]) >= mark
        killer = threading.Timer(random.uniform(0, 0.15), server.process.kill)
        with pytest.raises(libvirt.libvirtError):
            for mark in range(life << 20, life + 1 << 20):
                name = f"vm{random.randrange(20)}"
                connection.defineXML(xml.replace("NAME", name).replace("<cmdline>", f"<cmdline>ios={mark}"))
                returned[name] = mark
                if mark == life << 20:
                    killer.start()
        killer.join()
        server.kill()
    assert "not used" not in server.log.read_text()


@pytest.mark.engine
@pytest.mark.long_on_kvm
def test_a_life_cycle_with_the_python_binding(lab, server):
    connection = libvirt.open(server.start(*lab.unit("40", "VOL")).uri)
    guest = connection.defineXML(server.tenant("vm1", [disk("VOL")]).read_text())
    assert (connection.getType(), connection.listDefinedDomains()) == ("chanvisor", ["vm1"])
    guest.create()
    server.said("vm1")
    assert connection.listDomainsID() == [guest.ID()] == [1]
    assert connection.lookupByUUIDString(guest.UUIDString()).info()[:4] == [1, 16384, 16384, 1]
    assert guest.blockStats("vda") == (0, 0, 0, 0, 0)
    guest.suspend()
    assert guest.state() == [libvirt.VIR_DOMAIN_PAUSED, libvirt.VIR_DOMAIN_PAUSED_USER]
    guest.resume()
    guest.reset()
    server.said("vm1", times=2)
    guest.undefine()
    assert guest.isActive() and not guest.isPersistent()
    guest.shutdown()
    wait_until(lambda: not connection.listAllDomains())
    with pytest.raises(libvirt.libvirtError) as gone:
        guest.create()
    assert gone.value.get_error_code() == libvirt.VIR_ERR_NO_DOMAIN
    connection.close()


def resources(pid):
    process = Path(f"/proc/{pid}")
    status = dict(line.split(":") for line in (process / "status").read_text().splitlines())
    return {"threads": int(status["Threads"]), "descriptors": len(os.listdir(process / "fd")),
            "mappings": len((process / "maps").read_text().splitlines()),
            "KiB": int(status["RssAnon"].split()[0])}


@pytest.mark.timeout(900)
def test_cycles_beside_a_verifying_guest_leak_nothing(thorough, lab, server):
    """Under AddressSanitizer, the server's exit status also vouches for every single block."""
    cycles = 1000 if thorough else 20
    lab.volume()
    connection = libvirt.open(server.start(*lab.unit("40 41", "VOL")).uri)
    connection.createXML(lab.domain("steady", [shared("VOL")], "seconds=10000").read_text())
    guest = connection.defineXML(
        lab.domain("brief", [shared("VOL"), disk("vol.ckd")], "seconds=1000").read_text())

    def cycle(count):
        for _ in range(count):
            guest.create()
            wait_until(lambda: guest.blockStats("vda")[0])
            guest.destroy()
        return resources(server.process.pid)

    before, after = cycle(cycles // 5), cycle(cycles)
    print(f"before {before}, after {after}")
    assert after["descriptors"] == before["descriptors"]
    wait_until(lambda: resources(server.process.pid)["threads"] <= before["threads"])
    if "b_sanitize" not in (lab.build / "meson-private/cmd_line.txt").read_text():
        assert after["mappings"] <= before["mappings"] + 10 and after["KiB"] <= before["KiB"] + 4096
    device = server.await_ios("steady")
    assert (device["errors"], device["mode"]) == (0, "multipath")
    connection.close()
