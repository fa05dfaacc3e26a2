"""What an output may replace, and what may reach a terminal."""

import pytest
from support import disk


def test_an_output_replaces_no_kind_of_input(lab):
    machine = lab.machine("<control-unit name='cu0' chpids='40'><raid-group name='rg0' drive-size='16MiB'>"
                          "<drive file='d0.img'/><drive file='d1.img'/><spare file='s0.img'/>"
                          "</raid-group></control-unit>")
    lab.chanvisor("volume", "raid", *machine, "rg0")
    guest = lab.domain("vm1", [])
    for path, kind in [(lab.folder / "d0.img", "a volume's data"), (lab.folder / "s0.img", "a volume's data"),
                       (lab.write("bzImage", bytes(0x202) + b"HdrS"), "a program"),
                       (lab.write("wrapped.xml", "<machine\n  xmlns='urn:chanvisor:machine:1'/>"),
                        "a configuration")]:
        before = path.stat().st_size
        assert f"holds {kind}" in lab.chanvisor("plan", "--svg", path, guest, status=2).stderr
        assert path.stat().st_size == before
    lab.chanvisor("plan", "--svg", lab.write("notes", "<domains> <machine"), guest)


@pytest.mark.parametrize("control", ["&#10;", "&#13;", "&#x9b;"])
def test_a_names_control_characters_reach_no_table_picture_or_refusal(lab, control):
    machine = lab.unit("40", f"ü{control}b")
    table = lab.chanvisor("plan", "--svg", "plan.svg", *machine, lab.domain("vm1", [disk(f"ü{control}b")])).stdout
    refusal = lab.chanvisor("plan", *machine, lab.domain("vm1", [disk("other")]), status=2).stderr
    for text in table, (lab.folder / "plan.svg").read_text(), refusal:
        assert "ü?b" in text
