"""Random systems, and the sharing rules stated by brute force, with nothing taken from the planner."""

import hashlib
import json
import random
from dataclasses import dataclass, field
from itertools import combinations, product

from support import disk

METHODS = ["none", "simulate", "S", "SH1", "SH2", "H"]
SYSID = "0a01"


@dataclass
class Guest:
    name: str
    os_type: int = 2
    composes: bool = True
    per_path: bool = False
    disks: dict = field(default_factory=dict)  # (unit, volume) -> CHPIDs
    read_only: frozenset = frozenset()


@dataclass
class System:
    method: str
    units: dict  # name -> CHPIDs
    plain: set
    guests: list

    def uses(self):
        return [(guest, volume) for guest in self.guests for volume in guest.disks]


def random_system(seed, method=None):
    dice = random.Random(seed)
    chpids = [f"{chpid:02x}" for chpid in dice.sample(range(256), dice.randint(2, 14))]
    units = {f"cu{n}": dice.sample(chpids, dice.randint(2, len(chpids)))
             for n in range(dice.randint(1, 3))}
    volumes = [(unit, f"V{n}") for unit in units for n in range(dice.randint(1, 3))]
    widest = dice.choice([1, 2, 3, 8])
    guests = []
    for number in dice.sample(range(100), dice.randint(2, 6)):
        os_type = dice.choice([1, 2, 2])
        disks = {volume: dice.sample(units[volume[0]],
                                     dice.randint(1, min(widest, len(units[volume[0]]))))
                 for volume in dice.sample(volumes, dice.randint(1, min(3, len(volumes))))}
        guests.append(Guest(f"vm{number}", os_type, dice.random() < 0.85,
                            os_type == 1 and dice.random() < 0.4, disks))
    plain = {unit for unit in units if dice.random() < 0.25}
    return System(method or METHODS[seed % 6], units, plain, guests)


def write(lab, system, program="", cmdline=""):
    """Returns the SYSTEM arguments."""
    users = [volume for _, volume in system.uses()]
    body = "".join(
        f"<control-unit name='{unit}' chpids='{' '.join(chpids)}' "
        f"plain='{'yes' if unit in system.plain else 'no'}'>" +
        "".join(f"<volume name='{name}' cylinders='2'/>"
                for owner, name in sorted(set(users)) if owner == unit) + "</control-unit>"
        for unit, chpids in system.units.items())
    arguments = lab.machine(body, f"sysid='0x{SYSID}' method='{system.method}'")
    for number, guest in enumerate(system.guests):
        disks = [disk(volume[1], pool=volume[0], chpids=" ".join(chpids),
                      extra="<readonly/>" if volume in guest.read_only else
                      "<shareable/>" * (users.count(volume) > 1))
                 for volume, chpids in guest.disks.items()]
        attributes = (f"os-type='{guest.os_type}' path-groups='{'yes' if guest.composes else 'no'}' "
                      f"subchannels='{'per-path' if guest.per_path else 'per-device'}' " +
                      f"program='{program}'" * bool(program))
        arguments.append(lab.domain(guest.name, disks, cmdline, attributes, file=f"g{number}.xml"))
    return arguments


def plan(lab, *arguments, status=0):
    return json.loads(lab.chanvisor("plan", "--json", *arguments, status=status).stdout)


def outcomes(report):
    return {guest["name"]: [(device["io"], device["mode"], device["pgid"])
                            for device in guest["devices"]] for guest in report["guests"]}


def identifier(kind, name):
    return kind + hashlib.sha256(name.encode()).hexdigest()[:16] + SYSID


def merged(sets):
    """Joins overlapping sets until none overlap."""
    sets = [set(each) for each in sets]
    while pair := next(((a, b) for a, b in combinations(sets, 2) if a & b), None):
        sets = [each for each in sets if each not in pair] + [pair[0] | pair[1]]
    return sets


class Rules:
    def __init__(self, system):
        self.system, self.method = system, system.method
        self.counted = [guest for guest in system.guests
                        if guest.composes and (self.method, guest.os_type) != ("SH2", 1)]
        self.users = {}
        for guest in self.counted:
            for chpid in sum(guest.disks.values(), []):
                self.users.setdefault(chpid, set()).add(guest.name)
        self.shared = {chpid for chpid, names in self.users.items() if len(names) > 1}
        self.groups = sorted(sorted(names) for names in merged(map(self.users.get, self.shared)))

    def prescribed(self, guest, volume):
        if self.method not in ("S", "SH1", "SH2") or guest not in self.counted:
            return None
        joined = next(paths for paths in merged(guest.disks.values())
                      if guest.disks[volume][0] in paths)
        if joined & self.shared:
            return identifier("02", next(names[0] for names in self.groups if guest.name in names))
        return identifier("01", guest.name)

    def pgid(self, guest, volume):
        if self.method == "simulate" and guest.composes:
            return "03" + "00" * 8 + SYSID
        return self.prescribed(guest, volume)

    def simulated(self, guest, volume):
        types = {other.os_type for other in self.counted if volume in other.disks and
                 self.prescribed(other, volume) == self.prescribed(guest, volume)}
        return self.method == "simulate" or (self.method == "SH1" and types == {1, 2})

    def comes_late(self, guest, volume):
        earlier = self.counted[:self.counted.index(guest)]
        return any(unit == volume[0] and set(chpids) & set(guest.disks[volume])
                   for other in earlier for (unit, _), chpids in other.disks.items())

    def mode(self, guest, volume):
        hidden = (self.method, guest.os_type) == ("SH2", 1) and volume[0] not in self.system.plain
        if not guest.composes or hidden or (self.method == "none" and self.comes_late(guest, volume)):
            return "ungrouped"
        return "single" if guest.os_type == 1 else "multipath"

    def asks(self, guest, volume):
        """The identifier and mode that reach the control unit."""
        return (self.pgid(guest, volume) or guest.name,
                "multipath" if self.simulated(guest, volume) else self.mode(guest, volume))

    def conflicts(self):
        """The CHPIDs in conflict, each with the guests that group it there."""
        grouping = [use for use in self.system.uses() if self.mode(*use) != "ungrouped"]
        if self.method == "S":
            types = {guest.name: guest.os_type for guest in self.counted}
            return sorted((chpid, sorted(names)) for chpid, names in self.users.items()
                          if len(set(map(types.get, names))) > 1)
        found = []
        for unit, number in product(self.system.plain, range(256)):
            chpid = f"{number:02x}"
            here = [(guest, volume) for guest, volume in grouping
                    if volume[0] == unit and chpid in guest.disks[volume]]
            if len({self.asks(*use) for use in here}) > 1:
                found.append((chpid, sorted({guest.name for guest, _ in here})))
        return sorted(found)

    def vm_groups(self):
        host = "03" + "00" * 8 + SYSID if self.method == "simulate" else None
        return [{"guests": names,
                 "chpids": sorted(chpid for chpid in self.shared if self.users[chpid] <= set(names)),
                 "pgid": identifier("02", names[0]) if self.method.startswith("S") else host}
                for names in self.groups]

    def outcomes(self):
        return {guest.name: [("simulated" if self.simulated(guest, volume) else "direct",
                              self.mode(guest, volume), self.pgid(guest, volume))
                             for volume in guest.disks] for guest in self.system.guests}


def feasible_systems(method, first_seed):
    for seed in range(first_seed, first_seed + 1000):
        if not Rules(system := random_system(seed, method)).conflicts():
            yield system
