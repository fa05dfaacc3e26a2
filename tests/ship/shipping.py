"""Installed copies of chanvisor, and the commands that its pages show."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from support import ROOT

NOBODY = 65534


def shell(script, cwd, environment=None, timeout=100, **more):
    """Runs it under bash -e, and returns all that it printed."""
    result = subprocess.run(["bash", "-eo", "pipefail", "-c", script], cwd=cwd, env=environment,
                            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                            text=True, timeout=timeout, **more)
    assert result.returncode == 0, f"{script}\n{result.stdout[-6000:]}"
    return result.stdout


class Stranger:
    """An ordinary user with an empty home, beside an installation somewhere below `root`."""

    def __init__(self, root, engine):
        self.root = root
        self.prefix = next(root.rglob("bin/chanvisor")).parent.parent
        self.home = Path(tempfile.mkdtemp(dir=root.parent))
        self.engine = engine
        self.identity = {}
        if os.geteuid() == 0 and engine != "kvm":  # /dev/kvm may be root's alone
            self.home.chmod(0o777)
            self.identity = {"user": NOBODY, "group": NOBODY, "extra_groups": []}
        self.environment = {
            "HOME": str(self.home), "TMPDIR": str(self.home), "LC_ALL": "C.UTF-8",
            "PATH": f"{self.prefix}/bin:/usr/bin:/bin",
            "PKG_CONFIG_PATH": str(next(root.rglob("chanvisor-guest.pc")).parent)}

    def shell(self, script):
        choose_engine = f"""chanvisor() {{
            if [[ $1 == run ]]; then set -- "$@" --engine {self.engine}; fi; command chanvisor "$@"; }}"""
        return shell(f"{choose_engine}\n{script}", self.home, self.environment, **self.identity)


@pytest.fixture(scope="module")
def public():
    """A scratch folder that other users can enter, as they cannot pytest's."""
    folder = Path(tempfile.mkdtemp(prefix="chanvisor-"))
    folder.chmod(0o755)
    yield folder
    shutil.rmtree(folder)


def blocks(page):
    """Each fenced block of a page, as (language, the paragraph before it, text)."""
    for found in re.finditer(r"((?:^[^`\n].*\n|^`[^`].*\n)*)\n```(\w*)\n((?s:.*?))^```$",
                             (ROOT / page).read_text(), re.MULTILINE):
        yield found[2], found[1], found[3]


def follow(page, stranger):
    """Writes the page's files, runs its commands, and looks for the output that it shows."""
    output, lines_seen = "", 0
    for language, before, text in blocks(page):
        if language == "sh":
            output = stranger.shell(text)
            assert "warning" not in output
        elif language == "text":
            for line in text.splitlines():
                assert line + "\n" in output
                lines_seen += 1
        else:
            (stranger.home / re.search(r"Write `(.*?)`", before)[1]).write_text(text)
    return output, lines_seen
