"""The planner against the rules, and the running system against the planner."""

import copy
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import islice

import pytest

from support import Lab
from topology import (METHODS, Rules, feasible_systems, identifier, outcomes, plan, random_system,
                      write)


def planned(lab, system):
    return plan(lab, *write(lab, system), status=2 if Rules(system).conflicts() else 0)


def check_remedies(system, remedies):
    working = {method for method in METHODS[1:]
               if not Rules(replace(system, method=method)).conflicts()}
    unaided = Rules(replace(system, method="none"))
    if not any(guest.composes and unaided.comes_late(guest, volume) for guest, volume in system.uses()):
        working.add("none")
    assert {remedy["method"] for remedy in remedies["methods"]} == working
    mended = copy.deepcopy(system)
    for change in remedies["paths"]:
        guest = next(guest for guest in mended.guests if guest.name == change["guest"])
        volume = list(guest.disks)[int(change["devno"], 16) - 0x190]
        assert change["chpids"] and set(change["chpids"]) <= set(system.units[volume[0]])
        guest.disks[volume] = change["chpids"]
    assert not (remedies["paths"] and Rules(mended).conflicts())


@pytest.mark.slow
def test_plans_follow_the_rules(lab, thorough):
    count = 500 if thorough else 120
    refused, mended, partly_simulated = set(), 0, 0
    systems = [random_system(seed) for seed in range(count)]
    labs = [Lab(lab.build, lab.engine, lab.folder / str(seed)) for seed in range(count)]
    with ThreadPoolExecutor(2) as pool:
        reports = list(pool.map(planned, labs, systems))
    for seed, (system, report) in enumerate(zip(systems, reports)):
        rules = Rules(system)
        assert outcomes(report) == rules.outcomes(), seed
        assert report["vm_groups"] == rules.vm_groups(), seed
        assert sorted((each["chpid"], each["guests"])
                      for each in report["conflicts"]) == rules.conflicts(), seed
        assert report["feasible"] == (not rules.conflicts()), seed
        if not report["feasible"]:
            check_remedies(system, report["remedies"])
            refused.add(system.method)
            mended += bool(report["remedies"]["paths"])
        partly_simulated += len({rules.simulated(*use) for use in system.uses()}) == 2
    assert refused == {"S", "SH1", "SH2", "H"} and mended > count // 20 and partly_simulated > count // 40


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS[1:])
def test_the_order_of_the_guests_changes_nothing(lab, method, thorough):
    for seed in range(1000, 1010 if thorough else 1003):
        system = random_system(seed, method)
        first = planned(lab, system)
        names = [guest.name for guest in system.guests]
        while names == [guest.name for guest in system.guests]:
            random.Random(seed := seed + 1).shuffle(system.guests)
        second = planned(lab, system)
        assert outcomes(first) == outcomes(second)
        assert (first["vm_groups"], first["conflicts"]) == (second["vm_groups"], second["conflicts"])


def run(lab, system):
    return lab.report(*write(lab, system, "exerciser", "workload=counter ios=4"))


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS[1:])
def test_the_control_unit_sees_what_was_planned(lab, method, thorough):
    for system in islice(feasible_systems(method, 2000), 10 if thorough else 4):
        foreseen = planned(lab, system)
        system.guests.reverse()
        seen = run(lab, system)
        assert seen["vm_groups"] == foreseen["vm_groups"]
        assert outcomes(seen) == {
            name: [(io, mode, pgid or (None if mode == "ungrouped" else identifier("00", name)))
                   for io, mode, pgid in devices] for name, devices in outcomes(foreseen).items()}
        for guest in seen["guests"]:
            assert (guest["io_exits"] > 0) == any(d["io"] == "simulated" for d in guest["devices"])
            assert not any(d["spid_rejects"] or d["errors"] for d in guest["devices"])


@pytest.mark.slow
def test_under_none_only_guests_that_share_a_path_lose(lab):
    """Who comes first is a race, so only that much of the plan is certain."""
    for system in islice(feasible_systems("none", 2000), 10):
        rules, report = Rules(system), run(lab, system)
        holders = [(row["control_unit"], row["chpid"]) for row in report["path_groups"]]
        assert len(holders) == len(set(holders))
        for guest, seen in zip(system.guests, report["guests"]):
            for chpids, device in zip(guest.disks.values(), seen["devices"]):
                lost = guest.composes and device["mode"] == "ungrouped"
                assert lost == (device["spid_rejects"] > 0)
                assert not lost or set(chpids) & rules.shared
