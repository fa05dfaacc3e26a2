"""What an output may replace, and what may reach a terminal."""

import re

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
