"""Trials of bcp on random instances. The tests run some; benchmarks/bcp_agreement.py runs many."""

import math
from unittest import mock

import numpy as np

import prp_opt
from prp_opt.problem.run import Run
from tests import fleet_oracle, oracle, rules_oracle

SWITCHES = [
    {},
    {"start": False},
    {"start": False, "cuts": False, "enumeration": False, "neighbours": 1},
    {"start": False, "cuts": False, "neighbours": 2},
    {"start": False, "enumeration": False, "neighbours": 3},
]


def faults(seed, smallest=1, largest=9):
    instance = oracle.awkward(seed, smallest, largest)
    return _faults(seed, instance, oracle.optimum(instance))


def faults_with_rules(seed, smallest=1, largest=6, speeds=False):
    instance = rules_oracle.ruled(seed, smallest, largest, speeds)
    return _faults(seed, instance, rules_oracle.optimum(instance))


def faults_with_fleets(seed, largest=5, speeds=False):
    instance = fleet_oracle.fleet_day(seed, largest=largest, speeds=speeds)
    missed, truth = fleet_oracle.best_rank(instance)
    return _faults(seed, instance, truth, missed)


def faults_beside_lns(seed, seconds=5):
    """Past the reach of exhaustive search, no bound may lie above what lns finds. bcp is not shown that."""
    instance = fleet_oracle.fleet_day(seed, smallest=8, largest=12)
    known = prp_opt.solve(instance, "lns", iterations=10_000).solution
    result = prp_opt.solve(instance, "bcp", start=False, enumeration=seed % 2, time_limit=seconds)
    if known is None or (result.lower_bound is None and result.status != "infeasible"):
        return []
    missed = result.solution.rank[0] if result.solution else 0
    bound = math.inf if result.status == "infeasible" else result.lower_bound * (1 - 1e-9)
    return [f"{result!r} with the bound {bound}, but lns has {known.rank}"] if (missed, bound) > known.rank else []


def _faults(seed, instance, truth, missed=0):
    """What goes wrong on one instance, run to its end and stopped at three arbitrary points."""
    switches = SWITCHES[seed % len(SWITCHES)]
    result, looks = _stopped_after(math.inf, instance, switches)
    found = [] if oracle.agrees(result, truth) else [f"{result!r} {result.message} for an optimum of {truth}"]
    if result.solution and result.solution.rank[0] != missed:
        found.append(f"{result!r} leaves out {result.solution.unserved}, where {missed} are the fewest")
    for stop in np.random.default_rng(seed).integers(0, looks + 1, 3):
        result, _ = _stopped_after(stop, instance, switches)
        bounds = [each.lower_bound for each in (result, *result.history) if each.lower_bound is not None]
        false_proof = result.status in ("optimal", "infeasible") and not oracle.agrees(result, truth)
        false_proof |= bool(result.lower_bound is not None and result.solution and result.solution.rank[0] != missed)
        if false_proof or max(bounds, default=0) > truth * (1 + 1e-9) + 1e-12:
            found.append(f"stopped at look {stop}: {result!r}, bounds {bounds}, optimum {truth}")
    return found


def _stopped_after(looks, instance, switches):
    """Solve with a clock that runs out when it has been looked at so often."""
    with mock.patch.object(Run, "should_stop", autospec=True) as should_stop:
        should_stop.side_effect = lambda _: should_stop.call_count > looks
        return prp_opt.solve(instance, "bcp", **switches), should_stop.call_count
