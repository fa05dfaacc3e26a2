"""Guests that run tests/guests/crew, and events for them."""

import re

from support import events


def crew(lab, name, cmdline, vcpus=1, disks=(), options="", extra=""):
    return lab.domain(name, disks, cmdline, guest=f"run-control='{options}'",
                      kernel=lab.build / "tests/guests/crew.elf", extra=f"<vcpu>{vcpus}</vcpu>{extra}")


def at(time, *actions):
    return events(*(f"{time} {action}" for action in actions))


def again_and_again(*actions):
    """Often at first, and for as long as the slowest host may need."""
    return [word for step in range(115) for word in at(f"{step + 1.1**step:.0f}ms", *actions)]


def states(report):
    return {guest["name"]: guest["state"] for guest in report["guests"]}


def survivors(console, name):
    """What each vCPU of a watching guest saw last: checkstopped vCPUs, lanes, alerts, sparings."""
    lines = re.findall(rf"^{name}: vcpu (\d+) survives: \D+ vcpus (\w+), lanes (\w+); alerts (\d+), "
                       r"sparings (\d+)$", console, re.M)
    return {int(cpu): (int(cpus, 16), int(lanes, 16), int(alerts), int(sparings))
            for cpu, cpus, lanes, alerts, sparings in lines}


def registers(text):
    """A dictionary for each reading."""
    return [{name: int(value, 16) for name, value in re.findall(r"(\w+) ([0-9a-f]{16})\b", part)}
            for part in re.split(r"^vCPU \d+ of guest .*\n", text, flags=re.M)[1:]]
