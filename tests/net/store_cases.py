"""Naming network stores, the volume commands on them, and what is refused."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import tarfile

import pytest
from net_support import (COUNTER_AT, Relay, both_stores, ceph_if_thorough, lock_of_a_reserving_host, lun_guest,
                         machine, number_of)
from support import ROOT, disk, patch, wait_until

sys.path.append(str(ROOT / "tests/service"))
import serving  # noqa: E402

slow = pytest.mark.slow
UUID = "2ec115d7-3a88-3ceb-bc12-0ac909a6fd87"


def network_disk(server, url, target, bus):
    name = re.search(r"\d/(.*)\?", url)[1]
    protocol, secret = (("rbd", f"type='ceph' uuid='{UUID}'") if server.kind == "ceph" else
                        ("iscsi", "type='iscsi' usage='san'"))
    return (f"<disk type='network' device='disk'><source protocol='{protocol}' name='{name}'>"
            f"<host name='127.0.0.1' port='{server.port}'/><auth username='chanvisor'>"
            f"<secret {secret}/></auth></source><target dev='{target}' bus='{bus}'/></disk>")


@slow
@both_stores
def test_a_domain_names_a_volume_and_a_lun_as_libvirt_does(lab, server):
    volume, lun = server.volume(lab), server.lun()
    lab.write("keys/secret", server.secret + "\n")
    system = machine(lab, 1, [], network=f"<network><secret usage='san' uuid='{UUID}' "
                                         "file='keys/secret'/></network>")
    guests = [lab.domain("a", [], "workload=counter ios=7", devices=network_disk(server, volume, "vda", "virtio")),
              lab.domain("b", [], "ios=200 depth=16",
                         devices="<controller type='scsi' index='0'/>" + network_disk(server, lun, "sda", "scsi"))]
    report = lab.report(*system, *guests)
    assert "verified 200 blocks" in report["console"]
    assert server.counter(volume) == 7
    assert server.contents(lun).strip(b"\0")
    assert server.secret not in str(report)
    assert "add <network><secret usage=" in lab.refusal(guests[0])


@slow
@ceph_if_thorough
def test_virsh_starts_and_destroys_a_guest_on_network_disks(lab, server):
    volume, lun = server.volume(lab), server.lun()
    lab.chanvisor("volume", "install", volume, "exerciser")
    disks = (network_disk(server, volume, "vda", "virtio").replace("</disk>", "<boot order='1'/></disk>") +
             network_disk(server, lun, "sda", "scsi"))
    secret = f"<secret usage='san' uuid='{UUID}' file='{server.folder}/secret'/>"
    service = serving.Server(lab)
    try:
        service.start(*machine(lab, 1, [], network=f"<network>{secret}</network>"))
        service.virsh("define", lab.domain("vm", [], "seconds=1000", guest="", devices=disks))
        assert re.search(r"Capacity: +67108864\n", service.virsh("domblkinfo", "vm", "sda"))
        for _ in range(2):
            service.virsh("start", "vm")
            service.await_ios("vm", more=20)
            assert server.secret not in service.virsh("dumpxml vm; domstats vm; domblklist vm")
            service.virsh("destroy", "vm")
        assert "in use     no" in lab.chanvisor("volume", "info", volume).stdout
    finally:
        service.close()


@slow
@both_stores
def test_a_volume_is_imported_checked_and_exported_unchanged(lab, server):
    source, url = lab.volume(), server.volume(lab)
    lab.run(lab.domain("vm", [disk(source)], "ios=100"))
    system = machine(lab, 1, [url])
    lab.chanvisor("volume", "import", *system, "cu0/V0", source)
    assert lab.chanvisor("volume", "check", url).stdout.endswith(": clean, 45 tracks\n")
    lab.chanvisor("volume", "export", *system, "cu0/V0", "copy.ckd")
    assert (lab.folder / "copy.ckd").read_bytes() == source.read_bytes()
    before = server.contents(url)
    assert "already" in lab.chanvisor("volume", "create", url, "--cylinders", 1, status=2).stderr
    assert server.contents(url) == before


@slow
@pytest.mark.timeout(600)
@both_stores
def test_the_oracle_s_cases_pass(lab, server, thorough):
    cases = sorted((ROOT / "tests/oracle/cases").glob("*.ccw"))
    subprocess.run(["dasdinit", "fresh.ckd", "3390", "TEST01", "10"], cwd=lab.folder,
                   stdin=subprocess.DEVNULL, capture_output=True, check=True)
    url = server.volume(lab, cylinders=10)
    lab.chanvisor("volume", "import", *machine(lab, 1, [url]), "cu0/V0", "fresh.ckd")
    fresh = server.contents(url)[:153 * 65536]
    if server.kind == "ceph":
        server.tool("rbd", "snap", "create", "--no-progress", number_of(url) + "@fresh")
    sample = {"linux-format-cdl", "linux-cross-cylinder", "reserve-release"}
    for case in cases if thorough else [each for each in cases if each.stem in sample]:
        expected = re.escape(case.with_suffix(".expected").read_text()).replace(r"\?", ".")
        assert re.fullmatch(expected, lab.chanvisor("ccw", url, case).stdout), case.stem
        if server.kind == "ceph":
            server.tool("rbd", "snap", "rollback", "--no-progress", number_of(url) + "@fresh")
        else:
            patch(server.backing(url), 0, fresh)


@slow
@pytest.mark.parametrize("torn, counter", [("track", 5), ("journal", 4)])
def test_a_torn_write_ends_wholly_new_or_wholly_old(lab, iscsi, torn, counter):
    url = iscsi.volume(lab)
    lab.run(*machine(lab, 1, [url]), lab.domain("vm", [disk("V0")], "workload=counter ios=5"))
    patch(iscsi.backing(url), COUNTER_AT, (4).to_bytes(8, "big"))
    if torn == "journal":
        patch(iscsi.backing(url), 65536 + 4096 + 1024, b"stale")
    result = lab.chanvisor("ccw", url, ROOT / "configs/ccw/read-counter.ccw")
    assert int(result.stdout.split()[-1], 16) == counter


@slow
def test_the_stored_format_is_as_described_and_a_later_one_is_refused(lab, iscsi):
    url = iscsi.volume(lab)
    stored, image = iscsi.contents(url), lab.volume().read_bytes()
    assert stored[:16] == b"CVNETVOL\0\0\0\1\0\0\0\x2d" and stored[512:1024] == image[:512]
    assert stored[47 * 65536:][:56832] == image[-56832:]
    patch(iscsi.backing(url), 47 * 65536 + 1, b"\x77")
    assert "cylinder 2 head 14 is damaged" in lab.chanvisor("volume", "check", url, status=1).stdout
    patch(iscsi.backing(url), 11, b"\2")
    assert "has format version 2" in lab.chanvisor("volume", "check", url, status=2).stderr


@slow
@pytest.mark.thorough
@both_stores
def test_an_interrupted_creation_leaves_nothing(lab, server):
    url = server.unused()
    creator = lab.spawn("volume", "create", url, "--cylinders", 60 if server.kind == "iscsi" else 1113)
    wait_until(lambda: server.backing(url).stat().st_blocks if server.kind == "iscsi"
               else number_of(url) in server.tool("rbd", "ls").decode().split())
    creator.send_signal(signal.SIGINT)
    assert "interrupted" in creator.communicate(timeout=60)[1]
    lab.chanvisor("volume", "create", url, "--cylinders", 1)


@slow
def test_a_lun_with_4096_byte_blocks_holds_a_volume(lab, iscsi):
    url = iscsi.pattern.replace("NAME", "200")
    iscsi.backing(url).write_bytes(bytes(4 << 20))
    iscsi.tool("tgtadm", "--mode", "logicalunit", "--op", "new", "--tid", 1, "--lun", 200,
               "--blocksize", 4096, "--backing-store", iscsi.backing(url))
    assert "and a LUN needs 512" in lab.refusal(*machine(lab, 1, [], [url]), lun_guest(lab, "b", 0, ""))
    too_large = lab.chanvisor("volume", "create", url, "--cylinders", 5, status=2).stderr
    assert "has 4194304 bytes, and this volume needs 5111808" in too_large
    lab.chanvisor("volume", "create", url, "--cylinders", 3, "--format", 4096)
    lab.run(*machine(lab, 1, [url]), lab.domain("vm", [disk("V0")], "ios=100"))
    lab.chanvisor("volume", "check", url)


def refusal(lab, url, **more):
    return lab.run(*machine(lab, 1, [url]), lab.domain("vm", [disk("V0")]), status=2, **more).stderr


@slow
@both_stores
def test_what_is_wrong_with_a_store_is_named(lab, server):
    url, on_ceph = server.volume(lab), server.kind == "ceph"
    wrong = server.secret[:16].swapcase() if not on_ceph else (
        server.secret[:20] + server.secret[20:36].swapcase() + server.secret[36:])
    lab.write("wrong", wrong)
    for broken, said in [
            (re.sub(r"secret=.*", "secret=wrong", url), "with this secret"),
            (re.sub(r"chanvisor@(.*)\?.*", r"\1", url), "a secret"),
            (re.sub(r"secret=.*", "secret=" + server.secret, url), "cannot read the secret's file"),
            (server.pattern.replace("NAME", "250"), "no such image" if on_ceph else "no such LUN"),
            (re.sub(r"(:\d+/)", r"\1x", url, count=1), "no pool" if on_ceph else "no such target"),
            (server.lun(), "is not a 3390 volume")]:
        stderr = refusal(lab, broken)
        assert said in stderr and f"127.0.0.1:{server.port}/" in stderr
        assert server.secret not in stderr and wrong not in stderr
    assert "is a 3390 volume" in lab.refusal(*machine(lab, 1, [], [url]), lun_guest(lab, "b", 0, ""))


@slow
def test_a_target_without_reservations_is_named(lab, iscsi):
    def spoil(data):
        is_reserve_in = data[0] & 0x3f == 0x01 and data[32:33] == b"\x5e"
        return data[:32] + b"\x5d" + data[33:] if is_reserve_in else data

    url = iscsi.volume(lab)
    with Relay(iscsi, spoil) as relay:
        assert "the target has no persistent reservations" in refusal(lab, relay.url(url))


@slow
def test_a_server_that_does_not_answer_is_named(lab, thorough):
    with socket.socket() as closed, socket.create_server(("127.0.0.1", 0)) as mute:
        closed.bind(("127.0.0.1", 0))
        cases = [("iscsi", closed, "Connection refused")]
        if thorough:
            cases += [("iscsi", mute, "the portal does not answer"),
                      ("rbd", closed, "no monitor answers"), ("rbd", mute, "no monitor answers")]
        for scheme, port, said in cases:
            url = f"{scheme}://127.0.0.1:{port.getsockname()[1]}/name/1"
            stderr = refusal(lab, url)
            assert f"{url}: " in stderr and said in stderr


def test_a_missing_module_is_named(lab):
    stderr = refusal(lab, "rbd://127.0.0.1:1/pool/image",
                     prefix=["env", f"CHANVISOR_MODULES={lab.folder}"])
    assert f"the module {lab.folder}/chanvisor-rbd.so is missing" in stderr
    needed = subprocess.run(["ldd", lab.program], capture_output=True, text=True, check=True).stdout
    assert not re.search("librbd|librados|libiscsi", needed)


def test_mistakes_in_the_xml_are_all_named_without_asking_a_server(lab):
    system = lab.machine("""<network takeover='256'><secret file='key'/></network>
<control-unit name='cu0' chpids='40'>
<volume name='A' url='iscsi://me:hunter2@127.0.0.1/iqn.x/1'/>
<volume name='B' url='nbd://127.0.0.1/export'/>
<volume name='C' url='rbd://127.0.0.1:1/pool/c' cylinders='3'/>
<volume name='D' file='rbd://127.0.0.1:1/pool/d'/>
<volume name='E' url='rbd:///pool/e'/>
</control-unit>""")
    stderr = lab.chanvisor("plan", *system, lab.domain("vm", []), status=2).stderr
    for line, said in [(2, "takeover"), (2, "needs the 'usage' or the 'uuid'"),
                       (4, "takes no password"), (5, "no network store 'nbd'"),
                       (6, "remove its 'cylinders'"), (7, "call it 'url'"), (8, "no monitor is named")]:
        assert re.search(rf"machine.xml:{line}: .*{said}", stderr), stderr
    assert "hunter2" not in stderr

    twice = machine(lab, 0, ["rbd://a@127.0.0.1:1/p/i", "RBD://127.0.0.1:1/p/%69?retry=5"])
    stderr = lab.chanvisor("plan", *twice, lab.domain("vm", []), status=2).stderr
    assert "has the same file as volume V0" in stderr and "a sysid other than 0" in stderr


@slow
@ceph_if_thorough
def test_the_benchmark_runs_and_spares_data(lab, server):
    volume = server.volume(lab, cylinders=2)

    def bench(lun, **more):
        environment = {**os.environ, f"CHANVISOR_BENCH_{server.kind.upper()}": f"{lun} {volume}",
                       "PATH": f"{server.folder}/bin:{os.environ['PATH']}"}
        return lab.chanvisor("bench", "--brief", "--json", server.kind, env=environment, **more)

    assert re.search("holds data|must have 1 to 1024 whole MiB", bench(volume, status=1).stderr)
    lun = server.lun()
    for offset in [0, (1 << 20) + 4095, (64 << 20) - 1] if server.kind == "iscsi" else []:
        patch(server.backing(lun), offset, b"x")
        assert "holds data" in bench(lun, status=1).stderr
        patch(server.backing(lun), offset, b"\0")
    report = json.loads(bench(lun).stdout)
    assert report["left_out"] == [] and len(report["goals"]) == 2


def each_releases(name):
    return pytest.mark.parametrize("sample", sorted(ROOT.glob(f"tests/frozen/*/{name}")),
                                   ids=lambda path: path.parent.name)


@each_releases("network_volume.tar.xz")
def test_each_releases_volume_still_opens(lab, iscsi, sample):
    url = iscsi.unused()
    with tarfile.open(sample) as files:
        patch(iscsi.backing(url), 0, files.extractfile("./lun").read())
    domain = lab.domain("vm1", [disk("V0")], "workload=counter ios=1")
    assert "vm1: counter 42\n" in lab.run(*machine(lab, 1, [url]), domain).stdout


@slow
@ceph_if_thorough
@each_releases("locks.json")
def test_each_releases_lock_is_heeded(lab, server, sample):
    url = server.volume(lab)
    server.leave_lock(lab, url, json.loads(sample.read_text())[server.kind])
    result = lab.run(*machine(lab, 0x0a01, [url]), lab.domain("vm1", [disk("V0")], "workload=counter ios=1"))
    assert "an earlier system 0a01 did not close the volume; it has 1 s to answer" in result.stderr
    assert "system 0a01 held the volume and fell silent; it has been fenced" in result.stderr


@slow
@ceph_if_thorough
@each_releases("locks.json")
def test_a_host_locks_as_each_release_did(lab, server, sample):
    """So a host of that release can share the volume. The nonce and the beat vary."""
    def lasting(lock):
        return re.sub(r'"(\w{4})\w{4}(\w{6})\w\w"', r'"\1....\2.."', json.dumps(lock, sort_keys=True))

    assert lasting(lock_of_a_reserving_host(lab, server)) == lasting(json.loads(sample.read_text())[server.kind])
