"""chanvisor against Hercules: the recorded cases, and a sample of generated programs."""

import shutil
import subprocess
from pathlib import Path

import pytest
from compare import compare

HERE = Path(__file__).parent

pytestmark = pytest.mark.skipif(not shutil.which("hercules"), reason="Hercules is not installed")


def test_the_recorded_cases_pass(lab):
    result = subprocess.run([HERE / "check", HERE / "cases", *lab.command("ccw")],
                            capture_output=True, text=True, check=False)
    assert result.stdout == "70 passed, 0 failed\n"


@pytest.mark.slow
def test_generated_programs_agree(lab):
    tally = compare(lab.program, 100, seed=1)
    assert tally["programs", "unexplained"] == 0
    assert tally["programs", "identical"] > 60
    assert tally["programs", "diverged"] < 15
