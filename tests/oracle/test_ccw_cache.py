"""A command that waits for a track is issued again. That must not show in any result."""

import random
import shutil

from compare import FORMAT, READ_BACK, preamble, statements
from generate import Generator

PROGRAMS = 15


def test_a_cold_cache_gives_the_results_of_a_warm_one(lab):
    generator = Generator(random.Random(1))
    setup, formatting = preamble(generator.tracks), f"start {FORMAT:x}"

    def run(volume, lines):
        script = lab.write("cache.ccw", "\n".join(setup + lines) + "\n")
        return lab.chanvisor("ccw", volume, script).stdout.splitlines()[1:]

    formatted = lab.volume(cylinders=2)
    run(formatted, [formatting])
    for _ in range(PROGRAMS):
        lines = statements(generator.program())
        lines.remove(formatting)
        cold, warm = (shutil.copyfile(formatted, lab.folder / name) for name in ("cold.ckd", "warm.ckd"))
        # Reading every track fills the cache, and the seek puts the heads back.
        warming = [f"start {READ_BACK:x}", "at 800", "ccw 07 900 - 6", "start 800"]
        assert run(cold, lines) == run(warm, warming + lines)[2:]
