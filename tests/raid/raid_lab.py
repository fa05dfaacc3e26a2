"""Machines with a RAID group, and volumes whose every byte is known."""

import json
import random
import struct

from support import SLOT


def group(drives=4, spares=1, level=5, size="8MiB", name="rg0", prefix=""):
    return (f"<raid-group name='{name}' level='{level}' drive-size='{size}'>" +
            "".join(f"<drive file='{prefix}d{i}.img'/>" for i in range(drives)) +
            "".join(f"<spare file='{prefix}s{i}.img'/>" for i in range(spares)) + "</raid-group>")


def machine(lab, cylinders, cache="<cache size='256KiB'/>", **shape):
    """`cylinders` is by the name of each volume."""
    volumes = "".join(f"<volume name='{name}' raid-group='rg0' cylinders='{count}'/>"
                      for name, count in cylinders.items())
    return lab.machine(f"<control-unit name='cu0' chpids='40 41 42 43'>{cache}{group(**shape)}{volumes}</control-unit>")


def stamped(block):
    return struct.pack("<512Q", *(((block + 1) << 20 | word) * 0x9e3779b97f4a7c15 % 2**64 for word in range(512)))


def filled_image(lab, name, cylinders, contents=None):
    """An image whose blocks are random, or `contents(block)`."""
    image, chance = lab.volume(name, cylinders), random.Random(name)
    with open(image, "r+b") as file:
        for block in range((cylinders - 1) * 180):
            file.seek(512 + (15 + block // 12) * SLOT + 29 + block % 12 * 4104)
            file.write(contents(block) if contents else chance.randbytes(4096))
    return image


def exported(lab, system, name):
    target = lab.folder / "exported.ckd"
    target.unlink(missing_ok=True)
    lab.chanvisor("volume", "export", *system, f"cu0/{name}", target)
    return target


def attend(lab, system, *options, status=0):
    return json.loads(lab.chanvisor("volume", "raid", *system, "rg0", "--json", *options, status=status).stdout)[
        "raid_group"]


def add_noise(path):
    with open(path, "r+b") as file:
        file.seek(65536)
        file.write(random.Random(1).randbytes(path.stat().st_size - 2 * 65536))


def states(raid_group):
    return " ".join(drive["state"] for drive in raid_group["drives"])


def drives_of(lab):
    return {path.name: path.read_bytes() for path in lab.folder.glob("*.img")}
