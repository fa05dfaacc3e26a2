"""chanvisor ctl"""

import json
import re
import subprocess

import pytest
from serving import server  # noqa: F401
from support import ROOT, shared


def test_status_and_path_faults(lab, server):
    server.start(*lab.unit("40 41", "VOL"))
    server.virsh("define", lab.domain("vm1", [shared("VOL")], "workload=read seconds=1000"))
    server.virsh("define", server.tenant("vm2", [shared("VOL")]))
    server.virsh("start", "vm1")
    server.await_ios("vm1")
    assert server.ctl("path", "40", "fail").stdout == ""

    status = json.loads(server.ctl("status", "--json").stdout)
    assert [(guest["name"], guest["state"]) for guest in status["guests"]] \
        == [("vm1", "running"), ("vm2", "defined")]
    assert [(path["chpid"], path["state"], path["shared"]) for path in status["paths"][:2]] \
        == [("40", "failed", True), ("41", "working", True)]
    assert status["iops"][0]["state"] == "operating" and status["iops"][0]["cpu_seconds"] > 0
    text = server.ctl("status").stdout
    assert re.search(r"^40 +failed +shared +0 +\d+$", text, re.M) and "VM-group 1: vm1, vm2" in text

    view = server.ctl("top", "--count", 2, "--interval", 0.05).stdout
    assert len(re.findall(r"^vm1 +running +0190 ", view, re.M)) == 2 and "vm2" not in view
    assert len(re.findall(r"^40 +failed +0 +0%$", view, re.M)) == 2

    server.ctl("path 40 repair")
    assert server.status()["paths"][0]["state"] == "working"


def test_top_shows_rates(lab, server):
    server.start(*lab.unit("40", "VOL"))
    server.virsh("create", lab.domain("vm1", [shared("VOL")], "workload=read seconds=1000"))
    server.await_ios("vm1")
    top = lab.spawn("ctl", "--socket", server.socket, "top", "--interval", 0.02)
    next(line for line in top.stdout if re.match(r"40 +working +[1-9]\d* +100% +#{20}$", line))
    server.virsh("suspend", "vm1")
    next(line for line in top.stdout if re.match(r"vm1 +paused +0190 +0 +0.0 ", line))
    server.stop()
    assert "closed the connection" in top.communicate()[1] and top.returncode == 1


def test_mistakes_are_explained(lab, server):
    assert "start 'chanvisor serve'" in server.ctl("status", status=1).stderr
    server.start()
    assert "path CHPID fail" in server.ctl("explode", status=2).stderr
    assert "no CHPID '77'" in server.ctl("path", "77", "fail", status=2).stderr
    assert "--interval" in server.ctl("top", "--interval", 0, status=2).stderr
    assert "path CHPID repair" in lab.chanvisor("ctl", "--help").stdout
    assert "no guest named 'it's' is active" in server.ctl("guest", "it's", "stop", status=2).stderr


@pytest.mark.thorough
def test_the_demo_checks_itself():
    output = subprocess.run([ROOT / "scripts/demo", "virsh"], check=True, capture_output=True, text=True)
    assert output.stdout.count("exited with code 0") == 2
