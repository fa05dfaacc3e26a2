"""init, doctor, and what describes the commands: --help, the man page and the completion."""

import re
import resource
import shlex

import pytest
from shipping import shell
from support import ROOT


def helps(lab, *command):
    """The --help of each command below this one."""
    text = lab.chanvisor(*command, "--help").stdout
    if "\nCommands:\n" not in text:
        return {" ".join(command): text}
    names = re.findall(r"^  (\S+)", text.split("\n\n")[1], re.M)
    return {leaf: help for name in names for leaf, help in helps(lab, *command, name).items()}


@pytest.mark.parametrize("folder", ["d", "é & 'co'/deep er/", "-d"])
def test_init_prints_a_command_that_runs_its_system(lab, folder):
    command = lab.chanvisor("init", "--", folder).stdout.splitlines()[-1]
    assert sorted(path.name for path in (lab.folder / folder).iterdir()) == ["machine.xml", "vm1.xml", "vm2.xml"]
    output = shell(f"PATH={shlex.quote(str(lab.build))}:$PATH; {command} --engine {lab.engine}", lab.folder)
    assert "counter 200" in output and output.count("multipath") == 2


def test_init_replaces_nothing_and_leaves_no_half(lab):
    lab.write("d/vm2.xml", "mine")
    assert "d/vm2.xml exists already" in lab.chanvisor("init", "d", status=2).stderr
    assert [(path.name, path.read_text()) for path in (lab.folder / "d").iterdir()] == [("vm2.xml", "mine")]
    assert "Not a directory" in lab.chanvisor("init", "d/vm2.xml/x", status=2).stderr
    full = lab.chanvisor("init", "e", status=2, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9, 9)))
    assert "File too large" in full.stderr and not list((lab.folder / "e").iterdir())


def test_doctor_names_the_engine_that_run_takes(lab):
    engine = re.search(r"Guests run here, on the (\w+) engine", lab.chanvisor("doctor").stdout)[1]
    domain = lab.probe("vm1", [], "spin")
    assert f"{engine} engine," in lab.chanvisor("run", domain, "--timeout", 0.01, status=1).stdout


def test_doctor_says_how_to_mend_limits_and_peers(lab):
    said = lab.chanvisor("doctor", env={"PATH": str(lab.folder), "CHANVISOR_MODULES": str(lab.folder)},
                         preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (160, 160))).stdout
    assert re.search(r"missing +open files.*\n.*enough for about 10\n.*ulimit -Hn", said)
    assert re.search(r"missing +virsh.*\n.*\n.*apt install libvirt-clients", said)
    assert re.search(r"missing +rbd.*\n.*\n.*apt install librbd1", said)


@pytest.mark.slow  # LeakSanitizer does not work under strace
@pytest.mark.parametrize("call, status, finding", [
    ("membarrier", 1, "BROKEN   membarrier"),
    ("seccomp", 0, "missing  seccomp"),
    ("io_uring_setup", 0, "missing  io_uring"),
    ("ioctl", 0, "missing  kvm"),
])
def test_doctor_finds_what_the_kernel_lacks(lab, call, status, finding):
    lacking = ["strace", "-o", "calls", "-e", f"inject={call}:error=ENOSYS"]
    assert finding in lab.chanvisor("doctor", prefix=lacking, status=status).stdout


@pytest.mark.slow
def test_every_command_has_an_example_and_its_options_in_the_man_page(lab):
    page = (lab.build / "packaging/chanvisor.1").read_text().replace("\\-", "-")
    sections = page.split('.SS "chanvisor ')
    found = helps(lab)
    assert {"init", "run", "volume create"} < set(found)
    for command, text in found.items():
        example = re.search(rf"^Example:\n  (chanvisor {command}.*)", text, re.M)[1]
        options = re.findall(r"^  (--[a-z-]+)", text, re.M)
        assert "configs/" not in example and set(re.findall(r" (--[a-z-]+)", example)) <= set(options)
        section = next(each for each in sections if each.startswith(f"{command} ["))
        assert all(f"\\fB{option}" in section for option in options)
    assert lab.chanvisor("help", "volume", "create").stdout == found["volume create"]


@pytest.mark.slow
@pytest.mark.parametrize("typed, offered", [
    ("do", "doctor"),
    ("--v", "--version"),
    ("volume c", "create check"),
    ("help vo", "volume"),
    ("volume create x --vo", "--volser"),
    ("run --method SH", "SH1 SH2"),
    ("run --engine = k", "kvm"),
    ("run --machine ''", ""),
    ("run --json ''", ""),
    ("experiment re", "reconnection"),
    ("ctl --socket s path 40 ''", "fail repair"),
    ("ctl to", "top"),
    ("nonsense ''", ""),
])
def test_completion(lab, typed, offered):
    assert shell(f"""set +e; source {shlex.quote(str(ROOT / "packaging/completion.bash"))}
        COMP_WORDS=(chanvisor {typed}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
        _chanvisor {shlex.quote(str(lab.program))}; echo "${{COMPREPLY[*]}}" """, lab.folder) == offered + "\n"
