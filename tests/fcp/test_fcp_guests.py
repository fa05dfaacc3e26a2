"""Exercisers on virtual FCP adapters."""

import re
import subprocess
from collections import Counter

import pytest
from support import devices, events

FLOGI, PLOGI, LOGO, PRLI, FDISC, RSCN, RLIR, LIRR = 0x04, 0x03, 0x05, 0x20, 0x51, 0x61, 0x79, 0x7A
COMMAND, RESPONSE, ELS_REQUEST = 0x06, 0x07, 0x22
TARGET, CHANNEL = "01.01.00", "01.02.00"


def san(lab, luns, npiv="no", size="64MiB", more=""):
    listed = "".join(f"<lun name='lun{number}' size='{size}'/>" for number in range(luns))
    return lab.machine(f"<fcp-channel chpid='50' npiv='{npiv}'/>"
                       f"<fcp-target name='array0'>{listed}</fcp-target>{more}")


def lun(number, extra="", pool="array0"):
    return "volume", f"pool='{pool}' volume='lun{number}'", extra


def guest(lab, name, luns, cmdline, chpids=("50",), more=""):
    paths = "".join(f"<cv:device devno='{0x1900 + index:#x}' chpids='{chpid}'/>"
                    for index, chpid in enumerate(chpids))
    for index in range(len(chpids)):
        more += (f"<controller type='scsi' index='{index}'><address type='ccw' cssid='0xfe' "
                 f"ssid='0x0' devno='{0x1900 + index:#x}'/></controller>")
    for index, (kind, source, extra) in enumerate(luns):
        more += (f"<disk type='{kind}' device='disk'><source {source}/>"
                 f"<target dev='sd{chr(ord('a') + index)}' bus='scsi'/>{extra}</disk>")
    return lab.write(f"{name}.xml", f"""<domain type='kvm'><name>{name}</name>
<metadata><cv:guest xmlns:cv='urn:chanvisor:domain:1' program='exerciser'>{paths}</cv:guest></metadata>
<memory unit='MiB'>16</memory>
<os><type arch='x86_64' machine='chanvisor'>hvm</type><cmdline>{cmdline}</cmdline></os>
<devices>{more}</devices></domain>""")


def guests(lab, count, cmdline):
    return [guest(lab, f"vm{number}", [lun(number)], cmdline) for number in range(count)]


def flapping(*actions):
    """Events that take turns for half a minute, the last of them holding for longest."""
    return events(*(f"{start + 10 * step}ms {action}"
                    for start in range(0, 30000, 120) for step, action in enumerate(actions)))


def until(attempt, has_met):
    """Repeats a run, which must succeed each time, until its guests have met what it is about."""
    for _ in range(10):
        if has_met(result := attempt()):
            return result
    pytest.fail("the guests never met it")


def frames(lab, *names):
    """What tshark makes of each frame of fc.pcap. None may be malformed."""
    names = ("fc.r_ctl", "fc.s_id", "fc.d_id", "fc.ox_id", "fcels.opcode", *names, "_ws.malformed",
             "_ws.expert.severity")
    output = subprocess.run(
        ["tshark", "-n", "-r", lab.folder / "fc.pcap", "-T", "fields", *(f"-e{name}" for name in names)],
        capture_output=True, text=True, check=True, timeout=100).stdout
    found = [dict(zip(names, line.split("\t"))) for line in output.splitlines()]
    assert not [frame for frame in found if frame["_ws.malformed"]]
    remarked = [frame["fc.s_id"] for frame in found if frame["_ws.expert.severity"]]
    assert remarked == ["ff.ff.fe"] * els_requests(found)[FDISC, "ff.ff.fe"]  # it cannot pair their accepts
    return found


def els_requests(found):
    """RLIR is the one that we send and tshark does not decode."""
    return Counter((int(frame["fcels.opcode"] or str(RLIR), 0), frame["fc.d_id"]) for frame in found
                   if int(frame["fc.r_ctl"], 0) == ELS_REQUEST)


def assert_all_verified(report, rounds):
    assert {(each["exit_code"], each["io_exits"]) for each in report["guests"]} == {(0, 0)}
    for device in devices(report):
        assert device["errors"] == 0
        assert {(each["writes"], each["reads"]) for each in device["luns"]} == {(rounds, rounds)}


@pytest.mark.engine
def test_eight_guests_verify_their_own_luns_without_exits(lab):
    report = lab.report(*san(lab, 8), *guests(lab, 7, "depth=4 ios=50"),
                        guest(lab, "poller", [lun(7)], "depth=4 ios=50 wait=poll"))
    assert_all_verified(report, 50)
    assert len({device["wwpn"] for device in devices(report)}) == 1


@pytest.mark.slow
def test_240_guests_share_a_channel_and_a_241st_is_refused(lab, thorough):
    rounds = 1000 if thorough else 8
    machine = san(lab, 241)
    *admitted, extra = guests(lab, 241, f"depth=4 ios={rounds}")
    assert "240" in lab.refusal(*machine, *admitted, extra)
    assert_all_verified(lab.report(*machine, *admitted), rounds)
    if thorough:
        assert lab.peak_kib(*machine, *admitted) < 2 << 20


def test_five_guests_log_in_once_and_responses_pair_with_commands(lab):
    def attempt():
        lab.run(*san(lab, 5), *guests(lab, 5, "depth=4 size=512 seconds=0.2"), "--pcap", "fc.pcap")
        return frames(lab)

    def lives_overlapped(found):
        return els_requests(found)[LOGO, TARGET] == 1

    found = until(attempt, lives_overlapped)
    requests = els_requests(found)
    assert requests[FLOGI, "ff.ff.fe"] == 1
    assert [requests[code, TARGET] for code in (PLOGI, PRLI, LIRR)] == [1, 1, 1]
    unanswered, answered = set(), 0
    for frame in found:
        if int(frame["fc.r_ctl"], 0) == COMMAND:
            assert frame["fc.ox_id"] not in unanswered
            unanswered.add(frame["fc.ox_id"])
        elif int(frame["fc.r_ctl"], 0) == RESPONSE:
            unanswered.remove(frame["fc.ox_id"])
            answered += 1
    assert not unanswered and answered > 5


@pytest.mark.parametrize("first, said", [
    ("<cv:device devno='0x1900' wwpn='c05076000000000a'/>", ""),
    ("<cv:device devno='0x1900' wwpn='c05076000000000a'><cv:chpids>51</cv:chpids></cv:device>",
     "warning: <chpids> inside <device> is ignored")])
def test_no_setting_of_a_device_is_dropped_in_silence(lab, first, said):
    domain = guest(lab, "vm0", [lun(0)], "ios=2")
    domain.write_text(domain.read_text().replace("<cv:device ", first + "<cv:device "))
    report = lab.report(*san(lab, 1, npiv="yes"), domain)
    assert devices(report)[0]["wwpn"] == "c05076000000000a" and said in report["console"]


def test_npiv_adapters_have_stable_names_and_logins_of_their_own(lab):
    machine, domains = san(lab, 3, npiv="yes"), guests(lab, 3, "ios=2")
    names = [device["wwpn"] for device in devices(lab.report(*machine, *domains, "--pcap", "fc.pcap"))]
    assert len(set(names)) == 3
    assert devices(lab.report(*machine, domains[2]))[0]["wwpn"] == names[2]
    found = frames(lab, "fcels.npname")
    assert {frame["fcels.npname"].replace(":", "") for frame in found
            if frame["fcels.opcode"] == f"{FDISC:#04x}"} == set(names)
    assert els_requests(found)[FLOGI, "ff.ff.fe"] == 1 and els_requests(found)[PRLI, TARGET] == 3


def test_a_second_opener_is_refused_until_the_first_has_gone(lab):
    def rivals(cmdline):
        return [guest(lab, name, [lun(0)], cmdline) for name in ("a", "b")]

    process = lab.spawn("run", "--engine", lab.engine, *san(lab, 1), *rivals("seconds=1000"))
    assert re.match(r"(a: .* in use by b|b: .* in use by a) \(channel 50", process.stdout.readline())
    process.terminate()
    assert process.wait() == 1

    report = until(lambda: lab.report(*san(lab, 1), *rivals("seconds=0.2 patience=80")),
                   lambda report: "in use by" in report["console"])
    assert report["console"].count("verified") == 2


def test_npiv_guests_verify_one_block_of_one_lun_by_reserving_it(lab):
    """The LUN has room for a single request, so any lapse of the reservation is wrong data."""
    def attempt():
        return lab.report(*san(lab, 1, npiv="yes", size="8KiB"), *flapping("link 50 down", "link 50 up"), *(
            guest(lab, name, [lun(0, "<shareable/>")], "size=8K seconds=0.5") for name in "abc"))

    def met_conflicts(report):
        return all(device["luns"][0]["reads"] and device["ios"] > 4 * device["luns"][0]["writes"] + 20
                   for device in devices(report))

    assert {device["errors"] for device in devices(until(attempt, met_conflicts))} == {0}


@pytest.mark.parametrize("npiv, actions, notice", [
    pytest.param("no", ["link 50 down", "link 50 up"], "the link is up", marks=pytest.mark.engine),
    ("yes", ["link 50 down", "link 50 up"], "the link is up"),
    ("no", ["target array0 leave", "target array0 return"], "state change at port 010100"),
    ("yes", ["path 50 fail", "path 50 repair"], "path 50 is back"),
    ("no", ["link 50 incident"], "link incident 2"),
])
@pytest.mark.long_on_kvm
def test_data_verifies_through_faults_under_load(lab, npiv, actions, notice):
    machine = san(lab, 2, npiv)
    lab.write("lun.img", bytes(1 << 20))
    domains = [guest(lab, "two", [lun(0), lun(1)], "depth=8 seconds=0.4 patience=80"),
               guest(lab, "file", [("file", "file='lun.img'", "")], "depth=32 seconds=0.4 wait=poll patience=80")]
    report = until(lambda: lab.report(*machine, *domains, *flapping(*actions)),
                   lambda report: report["console"].count(notice) >= 4)
    assert len(re.findall("verified [1-9]", report["console"])) == 3
    assert {device["errors"] for device in devices(report)} == {0}


def test_the_frames_of_faults_decode(lab):
    def attempt():
        lab.run(*san(lab, 1), *guests(lab, 1, "size=512 seconds=0.15"), "--pcap", "fc.pcap",
                *flapping("link 50 incident", "target array0 leave", "target array0 return"))
        return els_requests(frames(lab))

    until(attempt, lambda requests: requests[RLIR, CHANNEL] and requests[RSCN, CHANNEL])


def test_the_table_shows_an_adapter_whose_link_is_down(lab):
    output = lab.chanvisor("run", "--engine", lab.engine, *san(lab, 1), *guests(lab, 1, "seconds=1000"),
                           "--event", "0ms link 50 down", "--timeout", 0.3, status=1).stdout
    assert re.search(r"vm0 +1900 +50 +direct +[0-9a-f]{16} +array0/lun0 +down", output)


@pytest.mark.parametrize("cmdline, size", [("size=2M depth=2", 2 << 20), ("size=2560 depth=999", 2560),
                                           ("size=1MiB depth=6 sync=fua", 1 << 20)])
def test_requests_of_any_size_reach_a_file(lab, cmdline, size):
    image = lab.write("lun.img", bytes(8 << 20))
    rounds = 6 if size > 4096 else 400
    report = lab.report(guest(lab, "vm", [("file", "file='lun.img'", "")], f"{cmdline} ios={rounds}"))
    assert_all_verified(report, rounds)
    assert devices(report)[0]["luns"][0]["bytes_written"] == rounds * size
    assert image.read_bytes().count(0) < (8 << 20) - size


def test_sync_words_reach_the_target(lab):
    lab.run(*san(lab, 2), guest(lab, "fua", [lun(0)], "ios=3 sync=fua"),
            guest(lab, "flush", [lun(1)], "ios=5 sync=flush"), "--pcap", "fc.pcap")
    commands = Counter((frame["scsi_sbc.opcode"], frame["scsi_sbc.fua"])
                       for frame in frames(lab, "scsi_sbc.opcode", "scsi_sbc.fua")
                       if int(frame["fc.r_ctl"], 0) == COMMAND)
    assert (commands["0x8a", "1"], commands["0x8a", "0"], commands["0x35", ""]) == (3, 5, 5)


def test_one_guest_works_a_lun_by_two_channels_beside_a_volume(lab):
    machine = san(lab, 1, size="1MiB", more="<fcp-channel chpid='51'/><control-unit name='cu0' "
                  "chpids='40'><volume name='V' cylinders='2'/></control-unit>")
    volume = ("<disk type='volume' device='disk'><source pool='cu0' volume='V'/>"
              "<target dev='vda' bus='virtio'/></disk>")
    report = lab.report(*machine, guest(lab, "vm", [lun(0)], "depth=16 size=32K ios=100", ("50", "51"), volume))
    assert report["console"].count("verified 100 blocks") == 3


def test_a_guest_outside_its_targets_zone_says_so(lab):
    zone = "<zone name='z'><member target='array0'/><member guest='vm0'/></zone>"
    report = lab.report(*san(lab, 2, npiv="yes", more=zone), *guests(lab, 2, "ios=1 patience=0.05"), status=1)
    assert [each["exit_code"] for each in report["guests"]] == [0, 1]
    assert "vm1: 1900: only 0 of its 1 LUNs are within reach" in report["console"]


@pytest.mark.parametrize("extra, cmdline, code, words", [
    ("<readonly/>", "workload=read ios=5", 0, "read 5 blocks"),
    ("<readonly/>", "", 1, "write failed: the LUN is read-only"),
    ("", "size=1M depth=2", 1, "no room for 2 blocks of 1048576 bytes"),
    ("", "workload=read stamps=all", 1, "wrong data in block"),
    ("", "size=3M", 2, "cannot use 'size=3M'"),
    ("", "size=1000", 2, "cannot use 'size=1000'"),
])
def test_the_exerciser_names_what_stops_it(lab, extra, cmdline, code, words):
    report = lab.report(*san(lab, 1, size="1MiB"), guest(lab, "vm", [lun(0, extra)], cmdline),
                        status=min(code, 1))
    assert report["guests"][0]["exit_code"] == code and words in report["console"]


@pytest.mark.parametrize("action, words", [("link 40 down", "no FCP channel '40'; choose among 50"),
                                           ("target x leave", "no FCP target 'x'; choose among array0")])
def test_an_event_for_what_is_not_there_is_refused(lab, action, words):
    assert words in lab.refusal(*san(lab, 1), *guests(lab, 1, ""), "--event", f"1ms {action}")
