"""What the process inherits from whoever starts it."""

import os
import signal

import pytest
from control_support import crew


@pytest.mark.parametrize("closed", [[1], [2], [0, 1, 2]])
def test_nothing_is_printed_into_a_volume_when_a_stream_is_closed(lab, closed):
    """The script prints a status on standard output, and then a timeout on standard error."""
    image = lab.volume(formatted=False)
    before = image.read_bytes()
    script = lab.write("script", "ccw 03 0 sli 1\nccw 03 0 cc,sli 1\nccw 08 8 - 0\nstart 0\nstart 8\n")
    lab.chanvisor("ccw", "--timeout", "20ms", image, script, status=1,
                  preexec_fn=lambda: [os.close(fd) for fd in closed])
    assert image.read_bytes() == before
