"""Several processes on one volume: turns, reserves, fencing and lost connections."""

import os
import re
import signal
import subprocess
import time

import pytest
from net_support import (Host, Relay, both_stores, ceph_if_thorough, lun_guest, machine,
                         tally_guest, tally_host)
from support import ROOT, disk, shared, wait_until

slow = pytest.mark.slow
FENCED = "system 0001 held the volume and fell silent; it has been fenced"
SENSE_PGID = "at 1000\nccw 34 2000 - c\nstart 1000\ndump 2000 1\n"
UNCONDITIONAL_RESERVE = "at 1000\nccw 14 2000 - 20\nstart 1000\n"


def ccw(lab, url, script):
    return lab.chanvisor("ccw", url, lab.write("script.ccw", script), "--timeout", 60)


def reserve_state(lab, url):
    return int(ccw(lab, url, SENSE_PGID).stdout.split()[-1], 16) & 0x30


def counting_hosts(lab, url, hosts, rounds):
    return [Host(lab, machine(lab, sysid, [url]),
                 [lab.domain(f"vm{sysid}{each}", [shared("V0")], f"workload=counter ios={rounds}")
                  for each in "ab"])
            for sysid in range(1, hosts + 1)]


def assert_none_lost(server, url, hosts):
    """Each acknowledged value was given out once, and the store has the highest. A host may end
    with one write that it has not acknowledged."""
    seen = sorted(value for host in hosts for value in host.tallies())
    stored = server.counter(url)
    assert len(set(seen)) == len(seen)
    assert seen[-1] <= stored <= len(seen) + len(hosts)


def test_two_hosts_share_a_volume_and_use_a_lun(lab, iscsi):
    url = iscsi.volume(lab)
    hosts = counting_hosts(lab, url, 2, 20)
    lab.run(*machine(lab, 3, [], [iscsi.lun()]), lun_guest(lab, "vm", 0, "ios=50 depth=4"))
    for host in hosts:
        host.finish()
    assert iscsi.counter(url) == 80


@slow
@both_stores
def test_the_demo_counts_to_800(server, thorough):
    given = {} if thorough else {"DEMO_URL": server.unused()}
    result = subprocess.run([ROOT / "scripts/demo", server.kind], env={**os.environ, **given},
                            stdout=subprocess.PIPE, text=True, check=True)
    assert result.stdout.endswith("\ncounter 800\n")


@slow
@both_stores
def test_the_count_stays_exact_with_four_hosts(lab, server, thorough):
    url, rounds = server.volume(lab), 200 if thorough else 50
    for host in counting_hosts(lab, url, 4, rounds):
        host.finish()
    assert server.counter(url) == 8 * rounds


@slow
@both_stores
def test_no_acknowledged_increment_dies_with_its_holder(lab, server):
    url = server.volume(lab)
    survivors = [tally_host(lab, sysid, url, "", "") for sysid in (2, 3)]
    for host in survivors:
        host.wait_for_progress()
    victim = tally_host(lab, 1, url + "&takeover=2", "keep=10")
    victim.wait_for("keeping")
    victim.wait_for_progress()
    victim.process.kill()
    for host in survivors:
        host.wait_for(FENCED)
        host.wait_for_progress()
    assert [host.stop() for host in survivors] == [[], []]
    assert_none_lost(server, url, [victim, *survivors])


@slow
@both_stores
def test_a_stopped_holder_is_fenced_and_writes_no_more(lab, server):
    url = server.volume(lab)
    victim = tally_host(lab, 1, url + "&takeover=1", "keep=1")
    victim.wait_for_progress()
    victim.process.send_signal(signal.SIGSTOP)
    survivor = tally_host(lab, 2, url, "")
    survivor.wait_for_progress()
    assert survivor.stop() == [] and FENCED in survivor.output()
    before = server.contents(url)

    victim.process.send_signal(signal.SIGCONT)
    output = victim.finish(status=1)
    assert "another system has fenced this one" in output
    assert re.search(r"(read|write) failed: equipment check", output), output[-1000:]
    assert server.contents(url) == before
    assert_none_lost(server, url, [victim, survivor])
    if server.kind == "ceph":
        assert b"127.0.0.1:0/" in server.tool("ceph", "osd", "blocklist", "ls")


@slow
@pytest.mark.parametrize("fate", ["delayed", "lost"])
def test_a_write_that_was_on_its_way_does_not_land(lab, iscsi, fate):
    """Not even when nobody has the reservation any more, so that the target would take it."""
    url, state = iscsi.volume(lab), {"armed": False, "held": False}

    def hold_a_write(data):
        if state["armed"] and data[0] & 0x3f == 0x01 and data[32:33] == b"\x8a":
            state["held"] = True
            wait_until(lambda: not state["armed"])
            if fate == "lost":
                raise ConnectionResetError
        return data

    with Relay(iscsi, hold_a_write) as relay:
        victim = tally_host(lab, 1, relay.url(url) + "&takeover=1&retry=90", "keep=1")
        victim.wait_for_progress()
        state["armed"] = True
        wait_until(lambda: state["held"])
        survivor = Host(lab, machine(lab, 2, [url]),
                        [lab.domain("vm", [shared("V0")], "workload=counter ios=5")])
        assert FENCED in survivor.finish()
        before = iscsi.contents(url)
        state["armed"] = False
        victim.wait_for("another system has fenced this one")
        victim.finish(status=1)
    assert iscsi.contents(url) == before


@slow
@both_stores
def test_a_reserve_excludes_other_hosts_until_an_unconditional_one(lab, server):
    url = server.volume(lab)
    assert reserve_state(lab, url) == 0
    holder = tally_host(lab, 1, url, "keep=1")
    holder.wait_for_progress()
    waiter = tally_host(lab, 2, url, "")
    assert reserve_state(lab, url) == 0x20
    assert "in use     yes" in lab.chanvisor("volume", "info", url).stdout
    twin = lab.refusal(*machine(lab, 1, [url]), tally_guest(lab, "twin"))
    assert "another host with the system id 0001 has it open" in twin
    assert waiter.tallies() == []

    assert " dev=0c " in ccw(lab, url, UNCONDITIONAL_RESERVE).stdout
    holder.wait_for("breaks our reserve by Unconditional Reserve")
    waiter.wait_for_progress()
    assert waiter.stop() == []
    holder.wait_for_progress()
    assert reserve_state(lab, url) == 0
    assert holder.stop() == []
    assert "in use     no" in lab.chanvisor("volume", "info", url).stdout


@slow
@pytest.mark.thorough
@both_stores
def test_an_unconditional_reserve_does_not_wait_out_a_hung_holder(lab, server):
    url = server.volume(lab)
    victim = tally_host(lab, 1, url + "&takeover=255", "keep=1")
    victim.wait_for_progress()
    victim.process.send_signal(signal.SIGSTOP)
    result = ccw(lab, url, UNCONDITIONAL_RESERVE)
    assert " dev=0c " in result.stdout and FENCED in result.stderr
    victim.process.send_signal(signal.SIGCONT)
    assert "another system has fenced this one" in victim.finish(status=1)


@slow
@ceph_if_thorough
def test_a_host_comes_back_after_its_own_crash(lab, server):
    url = server.volume(lab) + "&takeover=1"
    first = tally_host(lab, 1, url, "keep=1")
    first.wait_for_progress()
    first.process.kill()
    second = tally_host(lab, 1, url, "")
    second.wait_for_progress()
    assert second.stop() == []
    assert "an earlier system 0001 did not close the volume" in second.output()
    assert_none_lost(server, url, [first, second])


@slow
def test_all_data_verifies_across_a_pause_of_five_seconds(lab, ceph, iscsi):
    """Nor is the pause taken for a host's silence, although it outlasts their takeover time."""
    urls = [server.volume(lab) + "&takeover=4" for server in (ceph, iscsi)]
    hosts = []
    for sysid in (1, 2):
        guests = [lab.domain(f"verify{sysid}", [shared("V0"), shared("V1")], "seconds=7"),
                  tally_guest(lab, f"local{sysid}", volume="V2")]
        luns = [ceph.lun(), iscsi.lun()] if sysid == 1 else []
        guests += [lun_guest(lab, f"lun{n}", n, "seconds=7 depth=8") for n in range(len(luns))]
        hosts.append(Host(lab, machine(lab, sysid, [*urls, None], luns), guests))
    for host in hosts:
        host.wait_for_progress(100)
    with ceph.paused(), iscsi.paused():
        resume = time.monotonic() + 5
        for host in hosts:
            host.wait_for_progress(100)
        time.sleep(max(0, resume - time.monotonic()))
    for host, devices in zip(hosts, (4, 2)):
        host.wait_until(lambda: len(re.findall(r"verified [1-9]", host.output())) == devices)
        assert host.stop() == []
        assert "silent" not in host.output() and "does not answer" not in host.output()


@slow
def test_a_long_outage_is_an_error_and_then_passes(lab, ceph, iscsi):
    servers = {"V0": ceph, "V1": iscsi}
    urls = [server.volume(lab) for server in servers.values()]
    system = machine(lab, 1, urls, [ceph.lun(), iscsi.lun()], "<network retry='2'/>")
    host = Host(lab, system, [*(tally_guest(lab, name, "retry", name) for name in servers),
                              *(lun_guest(lab, f"lun{n}", n, "seconds=90") for n in (0, 1))])
    for name in servers:
        host.wait_for_progress(guest=name)
    with ceph.paused(), iscsi.paused():
        host.wait_for("the server does not answer; guests get equipment checks", times=2)
        for name in ("LUN lun0: cannot", "LUN lun1: cannot"):
            host.wait_for(name)
        host.wait_until(lambda: all(re.search(name + r":.* failed: equipment check", host.output())
                                    for name in servers))
    host.wait_for("works again", times=2)
    for name in servers:
        host.wait_for_progress(guest=name)
    assert sorted(host.stop()) == ["lun0", "lun1"]
    for (name, server), url in zip(servers.items(), urls):
        assert host.tallies(name) == sorted(set(host.tallies(name)))
        assert server.counter(url) - host.tallies(name)[-1] in (0, 1)


@slow
def test_cut_connections_lose_neither_lock_nor_data(lab, iscsi, thorough):
    url = iscsi.volume(lab)
    with Relay(iscsi) as relay:
        hosts = [tally_host(lab, 1, relay.url(url), "", ""),
                 Host(lab, machine(lab, 2, [relay.url(url)], [relay.url(iscsi.lun())]),
                      [tally_guest(lab, "vm2"), lun_guest(lab, "lun", 0, "seconds=90 depth=8")])]
        for _ in range(30 if thorough else 5):
            for host in hosts:
                host.wait_for_progress(3)
            relay.cut()
        assert [host.stop() for host in hosts] == [[], []]
    assert_none_lost(iscsi, url, hosts)


@slow
def test_a_holder_outlives_a_target_that_forgets_its_reservations(lab, iscsi):
    url = iscsi.volume(lab)
    unit = ["--mode", "logicalunit", "--tid", 1, "--lun", iscsi.backing(url).name[3:]]
    host = tally_host(lab, 1, url, "keep=1")
    host.wait_for_progress()
    host.process.send_signal(signal.SIGSTOP)

    def is_deleted():  # not while a command is under way
        try:
            return iscsi.tool("tgtadm", *unit, "--op", "delete") is not None
        except subprocess.CalledProcessError:
            return False
    wait_until(is_deleted)
    iscsi.tool("tgtadm", *unit, "--op", "new", "--backing-store", iscsi.backing(url))
    host.process.send_signal(signal.SIGCONT)
    host.wait_until(lambda: reserve_state(lab, url) == 0x20)
    host.wait_for_progress()
    assert host.stop() == []
    assert_none_lost(iscsi, url, [host])


@slow
def test_a_lone_host_takes_the_lock_once(lab, iscsi):
    url, commands = iscsi.volume(lab), []

    def note(data):
        if data[0] & 0x3f == 0x01 and len(data) >= 48:
            commands.append((data[32], data[33] & 0x1f))
        return data

    with Relay(iscsi, note) as relay:
        lab.run(*machine(lab, 1, [relay.url(url)]),
                lab.domain("vm", [disk("V0")], "workload=counter ios=100"))
    assert commands.count((0x5f, 1)) == 1  # RESERVE
    assert sum(code == 0x8a for code, _ in commands) >= 100  # WRITE
    assert sum(code == 0x88 for code, _ in commands) < 10  # READ: the cache stays valid
