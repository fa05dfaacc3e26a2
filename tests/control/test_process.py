"""What the process inherits from whoever starts it."""

import os
import re
import signal
import subprocess
from pathlib import Path

import pytest
from control_support import crew
from service.serving import server  # noqa: F401

STATUS_THEN_LOOP = "ccw 03 0 sli 1\nccw 03 0 cc,sli 1\nccw 08 8 - 0\nstart 0\nstart 8\n"


@pytest.mark.parametrize("closed", [[1], [2], [0, 1, 2]])
def test_nothing_is_printed_into_a_volume_when_a_stream_is_closed(lab, closed):
    """The script prints a status on standard output, and then a timeout on standard error."""
    image = lab.volume(formatted=False)
    before = image.read_bytes()
    script = lab.write("script", STATUS_THEN_LOOP)
    lab.chanvisor("ccw", "--timeout", "20ms", image, script, status=1,
                  preexec_fn=lambda: [os.close(fd) for fd in closed])
    assert image.read_bytes() == before


def signals(process, kind):
    mask = int(re.search(rf"{kind}:\s*(\w+)", Path(f"/proc/{process.pid}/status").read_text())[1], 16)
    return {number for number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM) if mask >> number - 1 & 1}


@pytest.mark.parametrize("hang_up", [signal.SIG_DFL, signal.SIG_IGN], ids=["plain", "nohup"])
@pytest.mark.parametrize("command", ["run", "serve", "ccw"])
def test_a_hang_up_is_caught_unless_it_was_ignored(lab, server, command, hang_up):
    arguments = {
        "run": lambda: ["run", "--engine", lab.engine, crew(lab, "a", "watch")],
        "serve": server.arguments,
        "ccw": lambda: ["ccw", lab.volume(formatted=False), lab.write("script", STATUS_THEN_LOOP)]}[command]()
    process = server.spawn(lab.command(*arguments), stdout=subprocess.PIPE,
                           preexec_fn=lambda: signal.signal(signal.SIGHUP, hang_up))
    assert process.stdout.readline()

    ignored = {signal.SIGHUP} if hang_up == signal.SIG_IGN else set()
    assert signals(process, "SigIgn") == ignored
    assert signals(process, "SigCgt") == {signal.SIGHUP, signal.SIGINT, signal.SIGTERM} - ignored
    process.send_signal(signal.SIGTERM if ignored else signal.SIGHUP)
    assert process.wait(60) == (0 if command == "serve" else 1)


@pytest.mark.slow  # LeakSanitizer does not work under strace
@pytest.mark.parametrize("command", ["run", "serve", "bench"])
def test_without_seccomp_only_a_command_that_has_unconfined_suggests_it(lab, server, command):
    arguments = {"run": ["run", crew(lab, "a", "watch")], "serve": server.arguments(),
                 "bench": ["bench", "--brief", "ccw-4k-1"]}[command]
    said = lab.chanvisor(*arguments, status=2,
                         prefix=["strace", "-o", "calls", "-e", "inject=seccomp:error=ENOSYS"]).stderr
    assert "no system-call filters" in said and ("--unconfined" in said) == (command != "bench")
