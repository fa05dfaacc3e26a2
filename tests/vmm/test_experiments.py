"""Device timings and policies under real guests, and experiments in virtual time."""

import csv
import json
import re
import statistics
from xml.etree import ElementTree

import pytest
from support import devices, disk

SVG = "{http://www.w3.org/2000/svg}"


def sweep(lab, text, *options):
    return json.loads(lab.chanvisor("experiment", lab.write("my.conf", text), "--json", *options).stdout)["rows"]


@pytest.mark.parametrize("guest, mode", [
    pytest.param("os-type='2'", "multipath", marks=pytest.mark.engine),
    ("os-type='1'", "single"), ("path-groups='no'", "ungrouped")])
@pytest.mark.long_on_kvm
def test_only_multipath_guests_reconnect_on_another_path(lab, guest, mode):
    names = [f"V{n}" for n in range(16)]
    report = lab.report(*lab.unit("40 41", *names, attributes="model='3990-2' timing='3380'"), *(
        lab.domain(f"vm{n}", [disk(name) for name in names[n::2]], "workload=read ios=40",
                   guest=f"program='exerciser' {guest}") for n in range(2)))
    assert {device["mode"] for device in devices(report)} == {mode}
    assert min(device["reconnects"] for device in devices(report)) >= 39
    assert (sum(device["reconnects_other_path"] for device in devices(report)) > 0) == (mode == "multipath")
    assert report["seconds"] > 40 * 0.005


def test_policies_apply_to_real_runs(lab):
    machine = lab.machine("<control-unit name='cu0' chpids='41 40'><volume name='A' cylinders='2'/></control-unit>",
                          "selection='preferred'")
    capped = disk("A", extra="<iotune><total_iops_sec>200</total_iops_sec></iotune>")
    report = lab.report(*machine, lab.domain("vm1", [capped], "workload=read ios=100"))
    assert devices(report)[0]["ios_by_chpid"] == {"41": 103, "40": 1}
    assert report["seconds"] >= 0.5


@pytest.mark.slow
def test_weights_divide_a_contended_path(lab):
    names = [f"V{n}" for n in range(12)]
    machine = lab.unit("40", *names, attributes="model='3990-2' timing='3390'", after="<channel-path chpid='40' type='selector'/>")
    lab.run(*machine, "--trace", "trace", *(
        lab.domain(f"vm{n}", [disk(name) for name in names[n::2]], f"workload=read ios={ios}",
                   extra=f"<blkiotune><weight>{weight}</weight></blkiotune>")
        for n, (weight, ios) in enumerate([(900, 60), (300, 10)])))
    reads = "".join(re.findall(r" vm(\d) .* Read Data", (lab.folder / "trace").read_text()))
    while_both_ran = reads[max(map(reads.index, "01")):min(map(reads.rindex, "01"))]
    assert while_both_ran.count("0") / while_both_ran.count("1") == pytest.approx(3, rel=0.25)


def test_tuning_that_would_be_ignored_is_named(lab):
    tuned = lab.domain("vm1", [disk("A", extra="<iotune><read_iops_sec>9</read_iops_sec></iotune>")], "ios=1",
                       extra="<blkiotune><weight>100</weight></blkiotune>")
    body = "<control-unit name='cu0' chpids='40'><volume name='A' cylinders='2'/></control-unit>"
    errors = lab.run(*lab.machine(body, "sharing='round-robin'"), tuned).stderr
    assert "<read_iops_sec> has no effect" in errors and "weight has no effect" in errors
    assert "use one of: first-come, round-robin" in lab.refusal(*lab.machine(body, "sharing='fair'"), tuned)


@pytest.mark.slow
def test_the_reconnection_experiment(lab):
    result = json.loads(lab.chanvisor("experiment", "reconnection", "--json").stdout)
    rows = {(row["paths"], row["reconnection"], row["utilisation"]): row for row in result["rows"]}
    assert list(rows) == [(p, r, u / 10) for p in (2, 4) for r in (False, True) for u in range(1, 8)]
    assert result["parameters"]["devices"] == 64
    for (paths, reconnection, utilisation), row in rows.items():
        if not row["saturated"]:
            assert row["measured_utilisation"] == pytest.approx(utilisation, rel=0.03)
        if not reconnection:
            assert row["response_ms"] > rows[paths, True, utilisation]["response_ms"] > 25
    for paths in (2, 4):
        busy = rows[paths, False, 0.1]["measured_utilisation"]
        assert rows[paths, False, 0.1]["missed_revolutions_per_io"] == pytest.approx(busy / (1 - busy), rel=0.1)
    assert rows[4, False, 0.7]["saturated"] and not rows[4, True, 0.4]["saturated"]


@pytest.mark.slow
def test_the_methods_experiment_finds_the_papers_table(lab):
    rows = json.loads(lab.chanvisor("experiment", "methods", "--json").stdout)["rows"]
    columns = ["os_modification", "table_bytes", "types_share_paths", "type1_groups", "type2_groups", "direct_io"]
    assert {row["method"]: [row[column] for column in columns] for row in rows} == {
        "none": [False, 0, False, False, False, True],
        "simulate": [False, 0, True, True, True, False],
        "S": [True, 0, False, True, True, True],
        "SH1": [True, 32, True, True, True, True],
        "SH2": [True, 0, True, False, True, True],
        "H": [False, 5120 * 4, True, True, True, True]}


@pytest.mark.slow
def test_sharing_paths_beats_dedicating_them(lab):
    rows = json.loads(lab.chanvisor("experiment", "dedication", "--json").stdout)["rows"]
    changes = [row["change_percent"] for row in rows if row["path_use"] == "shared" and row["utilisation"] == 0.4]
    assert changes[1] < changes[0] < -5


@pytest.mark.slow
def test_each_policy_shields_a_light_guest_where_it_can(lab):
    rows = json.loads(lab.chanvisor("experiment", "noisy-neighbour", "--json").stdout)["rows"]
    tail = {(row["channel"], row["sharing"]): row["p99_ms"] for row in rows}
    for policy in ("round-robin", "weighted", "capped"):
        assert tail["selector", policy] < tail["selector", "first-come"] / 2
    assert tail["block-multiplexer", "capped"] < tail["block-multiplexer", "first-come"]


def test_a_lone_drive_answers_in_seek_plus_latency_plus_transfer(lab):
    rows = sweep(lab, "devices = 1\nrate = 0.05\nwarmup = 0\nios = 5000\ntiming = 3380 3390")
    assert [row["response_ms"] for row in rows] == pytest.approx([16 + 8.33 + 1.36, 9.5 + 7.04 + 1.15], rel=0.02)


@pytest.mark.slow
def test_a_seed_repeats_and_the_interval_matches_the_spread_of_seeds(lab):
    text = "paths = 2\ndevices = 32\nwarmup = 500\nios = 4000"
    rows = [sweep(lab, text, "--seed", seed)[0] for seed in [*range(30), 0]]
    assert rows.pop() == rows[0] != rows[1]
    spread = 1.96 * statistics.stdev(row["response_ms"] for row in rows)
    assert statistics.mean(row["ci95_ms"] for row in rows) == pytest.approx(spread, rel=0.35)


def test_a_hopeless_overload_ends_early(lab):
    [row] = sweep(lab, "devices = 1\nrate = 100000\nwarmup = 1000000\nios = 10000000")
    assert row["saturated"] and row["ios_per_second"] < 60


def test_a_short_run_that_falls_behind_is_saturated(lab):
    [row] = sweep(lab, "ios = 200\nwarmup = 0\nrate = 4\npaths = 1\nchannel = selector\nsharing = weighted\n"
                  "heavy_devices = 256\nheavy_weight = 10000")
    assert row["saturated"] and row["ios_per_second"] < 3


def test_under_none_most_guests_lose_reconnection(lab):
    none, simulate, s = sweep(lab, "guests = 4\nwarmup = 100\nios = 3000\nmethod = none, simulate, S")
    assert none["missed_revolutions_per_io"] > 5 * s["missed_revolutions_per_io"]
    assert simulate["response_ms"] == s["response_ms"]


def test_out_writes_files_in_which_text_stays_text(lab):
    title = "=<script>&\"'"
    rows = sweep(lab, f"title = {title}\r\nabout = <b>\nios = 200 # few\npaths = 1 2\nreconnection = no yes\n"
                 "selection = rotate random\n".encode("utf-16"), "--out", "out")
    out = lab.folder / "out"
    assert sorted(path.name for path in out.iterdir()) == ["my-1.svg", "my-2.svg", "my.csv", "my.html", "my.json"]
    assert json.loads((out / "my.json").read_text())["rows"] == rows
    table = list(csv.DictReader(open(out / "my.csv")))
    assert [float(line["response_ms"]) for line in table] == [row["response_ms"] for row in rows]
    assert title in [text.text for text in ElementTree.parse(out / "my-2.svg").iter(f"{SVG}text")]
    page = (out / "my.html").read_text()
    assert page.count("<svg") == 2 and not re.search("<script|<b>|src=|href=", page)


@pytest.mark.parametrize("text, said", [
    ("path = 2", ":1: there is no parameter 'path'; use one of: method, timing"),
    ("\nsharing = fair", ":2: sharing cannot be 'fair'; use one of: first-come, round-robin"),
    ("paths = 2 4 02", "value 02 twice"), ("writes = 0 -0", "value -0 twice"),
    ("writes = 0.3 0.30000000000001 0.5\npaths = 2 4", "value 0.30000000000001 twice"),
    ("paths = 9", "from 1 to 8"), ("paths = 2.5", "whole number"), ("paths =", "paths cannot be ''"),
    ("utilisation = nan", "from 0.001 to 0.99"), ("utilisation = 0,1", "no comma"),
    ("utilisation = 0.1 to 0.7 step 0", "a step above 0"),
    ("utilisation = 0.1 to 0.7 step 0.0000001", "at most 1000 values"),
    ("devices = 1 to 500 step 1\npaths = 1 2 3", "1500 points, and the limit is 1000"),
    ("rate = 0.01\nheavy_devices = 9", "the limit is 100000000"),
    ("guests = 5\npath_use = dedicated", ":2: 5 guests need at least as many dedicated paths"),
    ("paths = 2\npaths = 4", "set on line 1 already"), ("paths 2", "NAME = VALUE"), ("chart = x", "p99_ms"),
    ("# nothing", "sets no parameter"), (b"paths = 2 # \xe9\ntitle = \xe9", ":2: this line is not UTF-8"),
])
def test_a_bad_experiment_file_is_refused(lab, text, said):
    assert said in lab.chanvisor("experiment", lab.write("bad.conf", text), status=2).stderr


def test_an_unknown_experiment_lists_the_known_ones(lab):
    assert "cache, dedication, noisy-neighbour, reconnection, methods" in lab.chanvisor("experiment", "x", status=2).stderr
