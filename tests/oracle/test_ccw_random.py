"""Any bytes as a channel program give a status, and leave the volume sound."""

import random

import pytest
from generate import CODES, ORIGIN, Generator

PROGRAMS = 600


def noise(chance):
    return chance.randbytes(256)


def plausible(chance):
    """Known commands that chain, over small random parameters."""
    ccws = b"".join(bytes([chance.choice(CODES), chance.choice([0x60, 0x60, 0x40, 0x80, 0x64]), 0,
                           chance.randrange(70)]) + (ORIGIN + chance.randrange(512)).to_bytes(4, "big")
                    for _ in range(16))
    return ccws + bytes(chance.choice([0, 0, 0, 1, 0xC0, chance.randrange(256)]) for _ in range(512))


def damaged(chance):
    """A generated program with random bytes among its CCWs and its parameters."""
    program = Generator(chance).program()
    for start, size in (0, 8 * len(program.ccws)), (0x800, min(128, len(program.storage) - 0x800)):
        program.storage[start + chance.randrange(size)] = chance.randrange(256)
    return program.storage


@pytest.mark.parametrize("model", ["3990-2", "3990-6"])
@pytest.mark.parametrize("make", [noise, plausible, damaged])
def test_random_programs_give_a_status(lab, make, model):
    chance = random.Random(f"{make.__name__} {model}")
    options = ["", "", " format0", " idaw64"]
    left = [f"at {ORIGIN:x}\ndata {make(chance).hex()}\nstart {ORIGIN:x}{chance.choice(options)}\n"
            for _ in range(PROGRAMS)]
    lab.volume()
    while left:
        process = lab.spawn("ccw", "--model", model, "--timeout", 1, "vol.ckd",
                            lab.write("random.ccw", "".join(left)))
        output, errors = process.communicate()
        ended = output.count("status ccw=")
        endless = "did not end within --timeout, and was cleared" in errors
        assert (process.returncode, ended == len(left)) == ((1, False) if endless else (0, True)), errors
        left = left[ended + 1:]
    lab.chanvisor("volume", "check", "vol.ckd")
