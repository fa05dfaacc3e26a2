"""Runs fuzz targets, and says how much of their code they reached. scripts/fuzz calls it."""

import argparse
import json
import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
from collections import namedtuple
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

import seeds
from support import ROOT

SKIPPED = 77

# `sources` are the files that a target is for, and `landmarks` are functions deep in them that its
# seeds must reach. `runs` is how many inputs the tests add to the seeds.
Target = namedtuple("Target", "sources landmarks runs longest", defaults=[4096])
TARGETS = {
    "channel_program": Target(
        "iosub/css/(operation|stream)|pathgroup/table|iosub/dasd/(commands|extent|identity|locate|"
        "orient|read|search|seek|sense|sharing|write)", "track_rewrite pg_establish", 200, 8192),
    "subchannel": Target("iosub/css/(instructions|lane|operation|path|subchannel)",
                         "operation_resume subchannel_withdraw", 300, 1024),
    "qdio": Target("iosub/fcp/(ccw|command|els|events|handles|names|qdio|request|services)",
                   "scsi_task_abort", 200, 2048),
    "scsi": Target("iosub/scsi/(attention|block|commands|inquiry|management|mode|persistent|reply|"
                   "reservation|sweep|task)", "do_preempt do_release", 300),
    "hypercall": Target("vmm/guest/hypercall", "css_simulate_ssch vm_stop_cpu", 200, 1024),
    "loader": Target("vmm/cpu/program|vmm/linux/(boot|initrd|kernel)", "program_load linux_load", 500, 32768),
    "image": Target("iosub/dasd/(image|track)", "track_volser track_rewrite", 200),
    "redo": Target("iosub/dasd/(recovery|redo_format)", "apply_entries remove_log", 300, 2048),
    "raid": Target("iosub/raid/(assemble|catalogue|format|label|pages)", "label_read raid_step", 50, 512),
    "machine_xml": Target("vmm/config/(fabric|machine|xml)", "plan_solve", 200),
    "domain_xml": Target("vmm/config/(cpus|devices|disk|domain|libvirt|luns|metadata|text|vocabulary|volumes)",
                         "libvirt_normalise", 20),
    "script": Target("vmm/config/script", "parse_start", 1000),
    "experiment": Target("vmm/experiment/(scenario|sweep)", "results_charts", 200, 2048),
    "virsh": Target("vmm/service/(call|client|commands|connection|control|events|host|queries|"
                    "statistics|stream|wire)", "machine_refit guest_type", 20),
}


def sources(name):
    return [path for path in sorted(ROOT.glob("[hipv]*/**/*.c"))
            if re.fullmatch(TARGETS[name].sources, str(path.relative_to(ROOT).with_suffix("")))]


def fuzz(build, name, folder, *options):
    """Runs the target in `folder`, where its corpus grows and its findings land."""
    program = build / "tests/fuzz" / name
    scratch = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None  # where a sync costs nothing
    with tempfile.TemporaryDirectory(dir=scratch) as temporary:
        return subprocess.run(
            ["setarch", "-R", program, "-timeout=60", "-print_final_stats=1", *options], cwd=folder,
            env={**os.environ, "TMPDIR": temporary, "G_SLICE": "always-malloc",
                 "UBSAN_OPTIONS": "halt_on_error=1:print_stacktrace=1"},
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
            errors="replace")


def sow(build, name, folder):
    """Writes the seeds. Returns how many there are, and the options for a run that starts from them."""
    shutil.rmtree(folder / "seeds", ignore_errors=True)
    for part in "seeds", "corpus":
        (folder / part).mkdir(parents=True, exist_ok=True)
    inputs = list(getattr(seeds, name)(build))
    for number, seed in enumerate(inputs):
        (folder / "seeds" / str(number)).write_bytes(seed)
    return len(inputs), [f"-max_len={TARGETS[name].longest}", "-len_control=0", "corpus", "seeds"]


def executions(output):
    return int(re.search(r"number_of_executed_units: (\d+)", output)[1])


def cpu_seconds():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def explain(result):
    return "\n".join([line for line in result.stdout.splitlines() if not re.match(r"#\d| *\w*COVERED_", line)][-100:])


def campaign(build, name, seconds):
    folder, before = build / "fuzz" / name, cpu_seconds()
    result = fuzz(build, name, folder, f"-max_total_time={seconds}", *sow(build, name, folder)[1])
    (folder / "log").write_text(result.stdout)
    if result.returncode:
        print(explain(result), f"{name}: stopped; see {folder}", sep="\n", flush=True)
    else:
        print(f"{name}: no finding in {executions(result.stdout)} inputs "
              f"and {cpu_seconds() - before:.0f} s of CPU", flush=True)
    return not result.returncode


def measure(build, name, counting):
    """Runs the seeds and the corpus again, in a build that counts each line."""
    folder, program = build / "fuzz" / name, counting / "tests/fuzz" / name
    result = fuzz(counting, name, folder, "-runs=0", *sow(build, name, folder)[1])
    if result.returncode:
        print(explain(result))
        return False
    subprocess.run(["llvm-profdata", "merge", "-o", "profile", "default.profraw"], cwd=folder, check=True)

    def cov(*command):
        return subprocess.check_output(["llvm-cov", *command, program, "-instr-profile=profile",
                                        *sources(name)], cwd=folder)

    (folder / "coverage.txt").write_bytes(cov("show"))
    totals = json.loads(cov("export", "-summary-only"))["data"][0]["totals"]
    print(f"{name}:", ", ".join(f"{totals[kind]['covered']} of {totals[kind]['count']} {kind}"
                                for kind in ("lines", "branches", "functions")), flush=True)
    return True


def main():
    parser = argparse.ArgumentParser(prog="scripts/fuzz", description="Runs fuzz targets, one by one.")
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"by default all: {', '.join(TARGETS)}")
    parser.add_argument("--seconds", type=int, default=600, help="for each target (600)")
    parser.add_argument("--input", type=Path, metavar="FILE", help="run just this one, such as a finding")
    parser.add_argument("--coverage", action="store_true", help="say what the inputs so far reach")
    parser.add_argument("--build", default="build-asan", help=argparse.SUPPRESS)
    options = parser.parse_args()
    build, names = ROOT / options.build, options.targets or list(TARGETS)
    if unknown := [name for name in names if name not in TARGETS]:
        parser.error(f"there is no target '{unknown[0]}'; use one of: {', '.join(TARGETS)}")
    if options.seconds < 1 or options.input and len(names) > 1:
        parser.error("--seconds is at least 1, and --input is for one target")
    if options.coverage:
        return not all([measure(build, name, ROOT / "build-coverage") for name in names])
    if not options.input:
        return not all([campaign(build, name, options.seconds) for name in names])
    result = fuzz(build, names[0], build, options.input.resolve())
    print(result.stdout)
    return result.returncode != 0


if __name__ == "__main__":
    sys.exit(main())
