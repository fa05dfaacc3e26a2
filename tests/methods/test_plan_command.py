"""chanvisor plan: its refusals, remedies and picture, and bad input."""

from xml.etree import ElementTree

import pytest

from support import disk, shared
from topology import Guest, System, plan, write

VOLUME = ("cu0", "V")
EIGHT = [f"4{n}" for n in range(8)]


def rivals(method, types, chpids, installed=None, plain=()):
    return System(method, {"cu0": installed or chpids}, set(plain),
                  [Guest(f"vm{n}", each, disks={VOLUME: chpids}) for n, each in enumerate(types)])


def new_paths(lab, system):
    changes = plan(lab, *write(lab, system), status=2)["remedies"]["paths"]
    return {change["guest"]: change["chpids"] for change in changes}


def picture(lab):
    return ElementTree.parse(lab.folder / "plan.svg").getroot()


def test_plan_and_run_give_the_same_refusal(lab):
    arguments = write(lab, rivals("S", [1, 2], ["40", "41"]), "exerciser")
    result = lab.chanvisor("plan", *arguments, status=2)
    assert result.stdout == "" and result.stderr == lab.refusal(*arguments)
    for words in ["vm0 (type 1", "vm1 (type 2", "g0.xml", "path 40", "path 41", "--method H, with every",
                  "--method SH1, with 2 devices simulated", "--method SH2, with 1 device ungrouped",
                  "<cv:device devno='0x0190' chpids='41'/>"]:
        assert words in result.stderr
    assert "--method none" not in result.stderr


def test_one_odd_guest_gets_one_path(lab):
    changes = new_paths(lab, rivals("S", [1, 2, 2, 2], EIGHT))
    assert {name: len(chpids) for name, chpids in changes.items()} == {
        "vm0": 1, "vm1": 7, "vm2": 7, "vm3": 7}


def test_a_plain_unit_under_h_is_split_among_its_guests(lab):
    changes = new_paths(lab, rivals("H", [2] * 8, EIGHT, plain=["cu0"]))
    assert sorted(changes.values()) == [[chpid] for chpid in EIGHT]


def test_a_guest_with_one_path_moves_to_a_spare_one(lab):
    assert new_paths(lab, rivals("S", [2, 1, 2], ["40"], ["40", "41"])) == {"vm1": ["41"]}


def test_under_h_each_guest_moves_to_a_spare_path_of_its_own(lab):
    installed = [f"{chpid:02x}" for chpid in range(30)]
    changes = new_paths(lab, rivals("H", [2] * 30, ["00"], installed, plain=["cu0"]))
    assert sorted(changes.values()) == [[chpid] for chpid in installed[1:]]


def test_too_few_paths_are_said_to_be_so(lab):
    result = lab.chanvisor("plan", *write(lab, rivals("H", [2] * 9, EIGHT, plain=["cu0"])), status=2)
    assert "path 47 to cu0" in result.stderr and "add paths" in result.stderr


def test_planning_leaves_a_volume_alone(lab):
    volume = lab.volume()
    domain = lab.domain("vm", [disk(volume)], guest="")
    before = volume.stat().st_mtime_ns, sorted(lab.folder.iterdir())
    assert "direct  multipath" in lab.chanvisor("plan", domain).stdout
    assert (volume.stat().st_mtime_ns, sorted(lab.folder.iterdir())) == before


def test_odd_names_stay_text_in_the_picture(lab):
    names = ["<script>", "a&amp;b", "\"q'", "=1+1", "%s%n", "仮想計算機"]
    guests = [lab.domain(name, [shared("&lt;V&amp;")], file=f"g{n}.xml") for n, name in enumerate(names)]
    lab.chanvisor("plan", "--svg", "plan.svg", *lab.unit("40 41", "&lt;V&amp;"), *guests)
    elements = list(picture(lab).iter())
    assert {*names, "<V&", "cu0", "40", "41"} <= {element.text for element in elements}
    assert {element.tag.split("}")[1] for element in elements} == {
        "svg", "style", "rect", "text", "path", "circle"}


def test_the_picture_colours_by_vm_group_and_marks_conflicts(lab):
    layout = [(2, "40"), (2, "40"), (1, "41"), (2, "41"), (2, "42")]
    system = System("S", {"cu0": EIGHT}, set(), [
        Guest(f"vm{n}", each, disks={VOLUME: [chpid]}) for n, (each, chpid) in enumerate(layout)])
    lab.chanvisor("plan", "--svg", "plan.svg", *write(lab, system), status=2)
    elements = list(picture(lab))
    boxes = {label.text: box.get("color") for box, label in zip(elements, elements[1:])}
    inks = {element.text: element.get("fill") for element in elements}
    assert boxes["vm0"] == boxes["vm1"] == inks["40"] and boxes["vm2"] == boxes["vm3"]
    assert len({boxes["vm0"], boxes["vm2"], boxes["vm4"], inks["41"]}) == 4
    assert inks["41"] == inks["Infeasible: the guests cannot share the red paths"]


@pytest.mark.parametrize("options, unit, guest, words", [
    (["--method", "sh1"], "", "", "none, simulate, S, SH1, SH2, H"),
    (["--svg", "missing/plan.svg"], "", "", "--svg: cannot write to missing/plan.svg"),
    (["--svg", "/dev/full"], "", "", "No space left"),
    ([], "plain='maybe'", "", "machine.xml:2"),
    ([], "", "subchannels='many'", "per-path"),
    ([], "", "subchannels='per-path'", "add os-type='1'"),
])
def test_bad_input_is_refused(lab, options, unit, guest, words):
    result = lab.chanvisor("plan", *options, *lab.unit("40", "V", attributes=unit),
                           lab.domain("vm", [disk("V")], guest=guest), status=2)
    assert result.stdout == "" and words in result.stderr
