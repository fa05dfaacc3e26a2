"""Every command that the manual lists, through the real virsh."""

import re
import subprocess
import xml.etree.ElementTree as ET

import pytest
from serving import Terminal, server  # noqa: F401
from support import disk, shared, wait_until

FOREVER = "seconds=1000"


def table(text):
    return dict(map(str.strip, line.split(":", 1)) for line in text.splitlines() if ":" in line)


def test_a_guest_from_define_to_undefine(lab, server):
    server.start(*lab.unit("40 41", "VOL"))
    server.virsh("define", server.tenant("vm1", [disk("VOL")]))
    assert server.virsh("list --all; domstate vm1").split() == "- vm1 shut off shut off".split()

    assert server.virsh("start vm1; list").split() == ["1", "vm1", "running"]
    assert server.said("vm1")[0].startswith("device 0190 multipath 01")
    assert server.virsh("suspend vm1; domstate --reason vm1; resume vm1; domstate --reason 1").split() \
        == ["paused", "(user)", "running", "(unpaused)"]

    server.virsh("reset", "vm1")
    assert "goodbye" not in server.said("vm1", times=2)
    server.virsh("reboot", "vm1")
    assert server.said("vm1", times=3).count("goodbye") == 1
    server.virsh("shutdown", "vm1")
    server.await_state("vm1", "shut off (shutdown)")

    assert server.virsh("start vm1; domid vm1; destroy vm1; domstate --reason vm1").split() \
        == ["2", "shut", "off", "(destroyed)"]
    assert server.virsh("undefine vm1; list --all") == ""


@pytest.mark.slow
def test_the_host_is_described(server):
    server.start()
    version = server.lab.chanvisor("--version").stdout.split()[1]
    assert f"Running hypervisor: chanvisor {version}" in server.virsh("version", "--daemon")
    capabilities = server.lab.write("capabilities.xml", server.virsh("capabilities"))
    assert ET.parse(capabilities).findtext("guest/arch[@name='x86_64']/machine") == "chanvisor"
    subprocess.run(["virt-xml-validate", capabilities, "capability"], check=True)
    assert table(server.virsh("nodeinfo"))["CPU model"] == "x86_64"
    assert "not supported by chanvisor" in server.refusal("pool-list")


@pytest.mark.slow
def test_commands_that_do_not_suit_the_state_are_refused(lab, server):
    server.start().virsh("define", server.tenant("vm1"))
    for command in "destroy", "shutdown", "reboot", "reset", "suspend", "resume", "domblkstat":
        assert "guest vm1 is not running" in server.refusal(command, "vm1")
    assert server.virsh("start --paused vm1; domstate vm1") == "paused"
    assert (lab.folder / "vm1.log").read_text() == ""
    assert "is paused; resume it first" in server.refusal("shutdown", "vm1")
    assert "already active" in server.refusal("create", "vm1.xml")
    assert "is already running" in server.refusal("resume vm1; resume vm1")
    assert "failed to get domain 'vm2'" in server.refusal("start", "vm2")
    server.said("vm1")


def test_a_created_guest_leaves_no_trace(server):
    server.start().virsh("create", server.tenant("brief"))
    assert (server.names("--transient"), server.names("--persistent")) == (["brief"], [])
    assert "is transient" in server.refusal("autostart", "brief")
    assert server.virsh("destroy brief; list --all") == ""
    server.virsh("create", "--autodestroy", "brief.xml")
    wait_until(lambda: not server.names("--all"))
    assert not list(server.state.glob("*.guest"))


@pytest.mark.slow
def test_dumpxml_is_complete_and_can_be_run(lab, server):
    volume = lab.volume()
    text = lab.domain("vm1", [disk("vol.ckd")], "ios=3", extra="<title>a &lt;b&gt; &amp; c</title>")
    lab.write("vm1.xml", re.sub("<address [^>]*>", "", text.read_text()))
    server.start().virsh("define", "--validate", "vm1.xml")
    dumped = lab.write("elsewhere/vm1.xml", server.virsh("dumpxml", "vm1"))
    domain = ET.parse(dumped)
    assert domain.findtext("uuid") == server.virsh("domuuid", "vm1")
    assert (domain.findtext("title"), domain.findtext("memory")) == ("a <b> & c", "16384")
    assert domain.find("devices/disk/source").get("file") == str(volume)
    assert domain.find("devices/disk/address").get("devno") == "0x0100"
    assert lab.report(dumped)["guests"][0]["exit_code"] == 0


@pytest.mark.slow
def test_an_edit_takes_effect_at_the_next_start(lab, server):
    server.start().launch("vm1")
    editor = lab.write("editor", "#!/bin/sh\nsed -i s/16384/32768/ \"$1\"\n")
    editor.chmod(0o755)
    server.virsh("edit", "vm1", EDITOR=str(editor), TMPDIR=str(lab.folder))
    assert ET.fromstring(server.virsh("dumpxml", "vm1")).get("id") == "1"
    assert "32768" in server.virsh("dumpxml", "--inactive", "vm1")
    assert table(server.virsh("dominfo", "vm1"))["Max memory"] == "16384 KiB"
    info = table(server.virsh("destroy vm1; start vm1; dominfo vm1"))
    assert (info["Max memory"], info["CPU(s)"], info["State"], info["Persistent"]) \
        == ("32768 KiB", "1", "running", "yes")


def test_a_name_and_its_uuid_stay_together(lab, server):
    path = server.tenant("vm1")
    uuid = server.start().virsh("define vm1.xml; domuuid vm1")
    assert server.virsh(f"define vm1.xml; domuuid vm1; domname {uuid}").split() == [uuid, "vm1"]
    other = "<uuid>11111111-2222-4333-8444-555555555555</uuid>"
    lab.write("other.xml", path.read_text().replace("</name>", "</name>" + other))
    assert f"exists already, with the UUID {uuid}" in server.refusal("define", "other.xml")
    lab.write("renamed.xml", server.virsh("dumpxml", "vm1").replace(">vm1<", ">vm2<"))
    assert f"guest vm1 has the UUID {uuid}" in server.refusal("define", "renamed.xml")


@pytest.mark.slow
@pytest.mark.parametrize("left_out", [" arch='x86_64'", " machine='chanvisor'",
                                      " arch='x86_64' machine='chanvisor'", " unit='MiB'>1"])
def test_a_definition_that_leaves_things_to_defaults_outlasts_the_server(lab, server, left_out):
    text = lab.domain("vm1", []).read_text()
    assert left_out in text
    lab.write("vm1.xml", text.replace(left_out, ">1638" if "unit" in left_out else ""))
    server.start().virsh("define", "vm1.xml")
    stored = server.virsh("dumpxml", "vm1")
    assert "arch='x86_64'" in stored
    server.stop()
    assert server.start().virsh("dumpxml", "vm1") == stored


@pytest.mark.slow
def test_autostart_outlasts_the_server(server):
    server.tenant("eager"), server.tenant("lazy")
    server.start().virsh("define eager.xml; define lazy.xml; autostart eager; autostart lazy; "
                         "autostart --disable lazy; define eager.xml")
    server.stop()
    assert server.start().names() == server.names("--all", "--autostart") == ["eager"]
    assert server.names("--inactive") == ["lazy"]


def test_disks_are_listed_measured_and_counted(lab, server):
    volume = lab.volume(cylinders=4)
    server.start(*lab.unit("40 41", "MEM"))
    server.virsh("define", lab.domain("vm1", [disk("vol.ckd"), shared("MEM")], FOREVER))
    assert server.virsh("domblklist", "vm1").split() == ["vda", str(volume), "vdb", "MEM"]
    sizes = table(server.virsh("domblkinfo", "vm1", "vda"))
    assert (int(sizes["Capacity"]), int(sizes["Physical"])) == (4 * 15 * 12 * 4096, volume.stat().st_size)
    assert "no disk 'vdz'" in server.refusal("domblkinfo", "vm1", "vdz")

    server.virsh("start", "vm1")
    server.await_ios("vm1", 20)
    server.virsh("suspend", "vm1")

    def counts(*name):
        lines = server.virsh("domblkstat", "vm1", *name).splitlines()
        return {line.split()[-2]: int(line.split()[-1]) for line in lines}

    first, second, both = counts("vda"), counts("vdb"), counts()
    assert first["wr_bytes"] == 4096 * first["wr_req"] > 0
    assert first["rd_bytes"] == 4096 * first["rd_req"] > 0
    assert both == {key: first[key] + second[key] for key in first}
    stats = dict(line.strip().split("=") for line in server.virsh("domstats").splitlines()[1:])
    assert (stats["state.state"], stats["block.count"], stats["block.1.name"]) == ("3", "2", "vdb")
    assert int(stats["block.0.wr.bytes"]) == first["wr_bytes"] and int(stats["cpu.time"]) > 0
    assert "block" not in server.virsh("domstats", "--state", "vm1")
    assert server.virsh("domstats", "--list-inactive") == ""


def test_the_console_works_both_ways(server):
    server.start().launch("vm1")
    console = Terminal(server, "console", "vm1")
    console.expect(b"ready\r\n")
    console.type(b"A")
    console.expect(b"heard 65\r\n")

    refused = Terminal(server, "console", "vm1")
    refused.expect(b"is in use")
    assert refused.ended() == 1
    forced = Terminal(server, "console", "--force", "vm1")
    console.ended()
    server.virsh("reset", "vm1")
    forced.expect(b"ready\r\n")
    forced.type(b"\x1d")
    assert forced.ended() == 0

    server.virsh("reset", "vm1")
    last = Terminal(server, "console", "vm1")
    last.expect(b"ready\r\n")
    last.type(b"q")
    last.ended()
    assert server.virsh("domstate", "--reason", "vm1") == "shut off (failed)"
    assert "exited with code 3; ready" in server.virsh("dominfo", "vm1")


def test_events_tell_what_happens(lab, server):
    def watcher_has_subscribed():
        """It asks for one kind after another, and for this one last."""
        server.virsh("attach-device bell disk.xml; detach-device bell disk.xml")
        return watcher.has_shown(b"device-added")

    lab.write("disk.xml", "<disk type='volume'><source pool='cu0' volume='VOL'/><target dev='vdb'/></disk>")
    server.start(*lab.unit("40", "VOL")).virsh("create", "--paused", server.tenant("bell"))
    watcher = Terminal(server, "event", "--all", "--loop")
    wait_until(watcher_has_subscribed)
    server.launch("vm1")
    server.virsh("suspend vm1; attach-device vm1 disk.xml; detach-device vm1 disk.xml; resume vm1; "
                 "reset vm1; destroy vm1; undefine vm1")
    for kind, what in [("lifecycle", ": Defined Added"), ("lifecycle", ": Started Booted"),
                       ("lifecycle", ": Suspended Paused"), ("device-added", ": vdb"),
                       ("device-removed", ": vdb"), ("lifecycle", ": Resumed Unpaused"), ("reboot", ""),
                       ("lifecycle", ": Stopped Destroyed"), ("lifecycle", ": Undefined Removed")]:
        watcher.expect(f"event '{kind}' for domain 'vm1'{what}".encode())
    watcher.process.kill()
    watcher.ended()


@pytest.mark.parametrize("on_crash, state", [("destroy", "shut off (crashed)"),
                                             ("preserve", "crashed (panicked)")])
def test_a_crash_shows(lab, server, on_crash, state):
    lab.domain("vm1", [], "invalid", guest="", kernel=lab.build / "tests/guests/probe.elf",
               extra=f"<on_crash>{on_crash}</on_crash>")
    server.start().virsh("define vm1.xml; start vm1")
    server.await_state("vm1", state)
    assert re.search("Messages: +crashed: .", server.virsh("dominfo", "vm1"))
    assert server.guest("vm1")["state"] == "crashed"
