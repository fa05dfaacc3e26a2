"""The misbehaving guest harms neither the host nor a neighbour. `bench` has the neighbour's rate."""

import re
import signal

import pytest
from support import disk, wait_until

MISDEEDS = ["programs", "queues", "area", "doorbells", "hypercalls", "console"]


def system(lab, words, neighbours_words):
    """Both have volumes on one control unit and its paths, and a LUN on one channel and target."""
    def guest(name, volumes, lun, words, program):
        return lab.domain(
            name, [disk(volume) for volume in volumes], words, guest=f"program='{program}'",
            devices=f"<disk type='volume'><source pool='array0' volume='{lun}'/><target dev='sda' bus='scsi'/></disk>")

    fabric = ("<fcp-channel chpid='50'/><fcp-target name='array0'>"
              "<lun name='ours' size='2MiB'/><lun name='theirs' size='2MiB'/></fcp-target>")
    return [*lab.unit("40 41", "N", "A", "B", "C", after=fabric),
            guest("neighbour", "N", "ours", neighbours_words, "exerciser"),
            guest("rogue", "ABC", "theirs", words, "misbehave")]


@pytest.mark.engine
@pytest.mark.parametrize("method, seed", [("S", 1), ("simulate", 2), *(
    pytest.param(method, seed, marks=pytest.mark.thorough)
    for method in ("none", "simulate", "S", "SH1", "SH2", "H") for seed in range(3, 8))])
@pytest.mark.long_on_kvm
def test_a_neighbour_verifies_its_data(lab, method, seed):
    report = lab.report("--method", method, *system(lab, f"rounds=100 seed={seed}", "seconds=0.5"))
    neighbour, rogue = report["guests"]
    assert [(device["errors"], device["ios"] > 0) for device in neighbour["devices"]] == [(0, True)] * 2
    assert method == "none" or neighbour["devices"][0]["mode"] == "multipath"
    assert sum(device["errors"] for device in rogue["devices"]) > 0
    counts = dict(re.findall(r"^rogue: (\w+): (\d+) ", report["console"], re.M))
    assert [name for name in MISDEEDS if int(counts[name])] == MISDEEDS

    lines = report["console"].split("\n")[:-1]
    assert all(line.startswith("rogue: ") or re.match("neighbour: .*(verified|ungrouped)", line) for line in lines)
    assert not re.search("[\0-\x08\x0b-\x1f\x7f-\x9f]", report["console"])


@pytest.mark.slow
@pytest.mark.timeout(600)
@pytest.mark.parametrize("rounds", [50, pytest.param(3000, marks=pytest.mark.thorough)])
def test_memory_does_not_grow_with_its_misdeeds(lab, rounds):
    """The allowance is for what it may yet touch of its own memory, volumes and LUN."""
    few, many = (lab.peak_kib(*system(lab, f"rounds={count}", "ios=10")) for count in (rounds, 10 * rounds))
    assert many - few < 6 << 10


@pytest.mark.engine
@pytest.mark.long_on_kvm
def test_a_run_can_be_stopped_in_the_midst_of_it(lab):
    with (lab.folder / "output").open("w") as output:
        process = lab.spawn("run", "--engine", lab.engine, *system(lab, "seconds=1000", "ios=20"), stdout=output)
    wait_until(lambda: (said := (lab.folder / "output").read_bytes()).count(b"verified") == 2 and
               said.count(b"wrong data") > 10)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 1, process.stderr.read()


def test_an_unknown_word_is_refused_with_the_known_ones(lab):
    said = lab.run(lab.domain("rogue", [], "program", guest="program='misbehave'"), status=1).stdout
    assert "cannot use 'program'" in said and " ".join(MISDEEDS) in said
