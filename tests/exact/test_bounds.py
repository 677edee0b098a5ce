import itertools
import math
from functools import cache

import numpy as np
import pytest

import prp_opt
from prp_opt import Instance, Truck
from prp_opt.exact.bounds import tuning
from prp_opt.exact.bounds.dual import DualBound
from prp_opt.exact.bounds.grid import balanced_grid
from prp_opt.exact.bounds.proof import prove
from prp_opt.exact.bounds.simple import cheap_bound
from prp_opt.exact.bounds.smoothed import SmoothedDual
from prp_opt.exact.bounds.tuning import PHASES, Phase
from prp_opt.problem.metrics import METRICS
from prp_opt.problem.run import Run
from prp_opt.validation.reference import stored_reference
from tests.exact import bound_trials
from tests.places import public

QUICK = [Phase(6, 0.2, 0.02, 5, 12)]


def converged(instance, phases=PHASES[:2]):
    bound = DualBound(instance.data, Run(), phases)
    bound.improve()
    return bound


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        (kind, seed)
        for kind, count in zip(bound_trials.KINDS, (15, 50, 25, 5, 10), strict=True)
        for seed in range(count)
    ],
)
def test_never_exceeds_exhaustive_search(kind, seed):
    assert bound_trials.trial(kind, seed)[0] == []


def scattered(places):
    """Enough customers for the tree to prune, in clumps so that cuts bind, with demands that no grid fits."""
    rng = np.random.default_rng(1)
    coords = rng.random((5, 2))[rng.integers(5, size=56)] * 60 + rng.random((56, 2)) * 15
    given = {"demands": np.append(0, 2 + rng.random(55) * 5), "capacity": 24, "vehicles": 12}
    if places == "one-way":
        straight = np.hypot(*(coords[:, None] - coords).T)
        return Instance(distances=straight * (1 + rng.random(straight.shape)), **given)
    if places in METRICS:
        return Instance(coords=coords, metric=places, **given)
    return Instance(coords=coords, rounding=places, objective="distance", **given)


@pytest.mark.parametrize("places", [*METRICS, "nearest", "dimacs", "one-way"])
def test_a_plain_recursion_gets_the_same_bound_from_the_duals(places):
    instance = scattered(places)
    bound = converged(instance, QUICK)
    unit, levels, top = bound.grid.unit, bound.grid.levels.tolist(), bound.grid.top
    (empty, per_load), customers = instance.rates, range(1, len(levels))
    assert min(levels[1:]) > 0
    assert (unit * bound.grid.levels <= instance.demands).all()
    assert unit * (top + 1) > instance.capacity
    assert bound.cuts.duals.min() >= 0 < bound.cuts.duals.max()

    lengths = instance.matrix()
    paths = lengths[0]
    for _ in customers:
        paths = (paths[:, None] + lengths).min(axis=0)
    earned = bound.duals - per_load * (instance.demands - unit * bound.grid.levels) * paths
    worth, earned = bound.duals.sum(), np.tile(earned, (len(levels), 1))
    for inside, dual in zip(bound.cuts.members.toarray() > 0, bound.cuts.duals, strict=True):
        worth += dual * math.ceil(instance.demands[inside].sum() / instance.capacity)
        earned += dual * np.outer(~inside, inside)
    lengths, earned = lengths.tolist(), earned.tolist()

    def via(at, stop, load):
        left = load - levels[stop]
        onward = next((cost for cost, following in ways(stop, left) if following != at or not at), math.inf)
        return lengths[at][stop] * (empty + per_load * unit * load) - earned[at][stop] + onward

    @cache
    def ways(at, load):
        if load == 0:
            return [(lengths[at][0] * empty, 0)]
        return sorted((via(at, stop, load), stop) for stop in customers if stop != at and levels[stop] <= load)

    firsts = sorted(min(via(0, stop, load) for load in range(levels[stop], top + 1)) for stop in customers)
    expected = worth + min(sum(firsts[:routes]) for routes in range(instance.min_routes, instance.vehicles + 1))
    assert bound.value == pytest.approx(expected, rel=1e-8)
    assert bound.value <= expected


@pytest.mark.parametrize("name", ["A-n32-k5", "B-n39-k5", "E-n51-k5"])
def test_comes_close_to_known_optima(name):
    instance = prp_opt.read(public(f"cvrplib/{name}.vrp"))
    assert 0.975 < converged(instance).value / stored_reference(instance).objective <= 1


def test_a_balanced_grid_rounds_up_the_largest_remainders():
    """In units of 4, the demands are 0.25, 1.25, 1.75, 2.5 and 2.5. The smallest is rounded up in any case."""
    instance = Instance(coords=np.arange(12).reshape(6, 2), demands=[0, 1, 5, 7, 10, 10], capacity=16)
    grid = balanced_grid(instance.data, 4)
    assert (grid.unit, grid.levels.tolist()) == (pytest.approx(4), [0, 1, 1, 2, 2, 2])
    assert balanced_grid(instance.data, 2) is None


def test_duals_from_a_balanced_grid_give_a_close_bound_on_the_true_one(monkeypatch):
    proofs = []

    def recorded(relaxation, *duals):
        proof = yield from prove(relaxation, *duals)
        proofs.append((relaxation.grid.rounds_up, proof.value))
        return proof

    monkeypatch.setattr("prp_opt.exact.bounds.dual.prove", recorded)
    monkeypatch.setattr(tuning, "ROUGH_FROM_STATES", 0)
    instance = prp_opt.read(public("cvrplib/E-n51-k5.vrp"))
    bound = converged(instance, [PHASES[0], PHASES[1]._replace(rounds=0)])
    assert proofs == [(True, -math.inf)] * tuning.ROUGH_PHASE.rounds + [(False, bound.value)]
    assert 0.9 < bound.value / stored_reference(instance).objective <= 1


def test_duals_that_ran_away_on_the_balanced_grid_are_dropped(monkeypatch):
    climb = SmoothedDual.climb
    climbs = itertools.count(1)

    def running_away(smoothed, iterations):
        duals = yield from climb(smoothed, iterations)
        is_last_rough = next(climbs) == tuning.ROUGH_PHASE.rounds
        return duals._replace(customers=duals.customers**4) if is_last_rough else duals

    monkeypatch.setattr(SmoothedDual, "climb", running_away)
    monkeypatch.setattr(tuning, "ROUGH_FROM_STATES", 0)
    instance = prp_opt.read("lab-30")
    bound = converged(instance, [PHASES[0], PHASES[1]._replace(rounds=2)])
    assert 0.9 < bound.value / stored_reference(instance).objective <= 1


def test_pauses_change_nothing_and_each_gain_is_reported():
    instance, run = scattered("euclidean"), Run()
    bound = DualBound(instance.data, run, QUICK)
    bound.improve(0)
    assert bound.value == cheap_bound(instance.data, Run())
    while not bound.converged:
        bound.improve(0.002)
    assert bound.value == converged(instance, QUICK).value == run.history[-1].lower_bound > run.history[0].lower_bound
    assert bound.note == ""


def test_stops_with_the_run():
    run = Run(0)
    bound = DualBound(scattered("euclidean").data, run)
    bound.improve()
    assert (bound.converged, bound.grid, run.stopped_by) == (False, None, "time_limit")


def test_says_what_it_relaxes():
    instance = scattered("euclidean")
    instance = instance.replace(demands=[0, 0, *instance.demands[2:]], windows=[(0, 500)] * 56)
    note = converged(instance, QUICK).note
    assert "relaxes these rules: time windows." in note
    assert "detours to 1 customer " in note


def test_both_bounds_count_fixed_costs_and_wages():
    """Two trucks at 100, and 40 km at 2 a km and 60 km/h, with 30 minutes of service, at 1 a minute."""
    instance = Instance(
        coords=[(0, 0), (10, 0), (0, 10)],
        demands=[0, 3, 3],
        fleet=Truck(capacity=4, fixed_cost=100, cost_per_distance=2),
        objective="cost",
        wage=60,
        speed=60,
        service=15,
    )
    for value in (cheap_bound(instance.data, Run()), converged(instance).value):
        assert value == pytest.approx(200 + 80 + 40 + 30)


@pytest.mark.parametrize("tabulated", [False, True])
def test_both_bounds_know_arcs_that_windows_rule_out(tabulated):
    """Neighbours who are due at the same moment need a truck each."""
    instance = Instance(
        coords=[(0, 0), (10, 0), (11, 0)],
        demands=[0, 1, 1],
        capacity=9,
        objective="distance",
        windows=[None, (20, 20), (20, 20)],
    )
    instance = instance.replace(distances=instance.matrix()) if tabulated else instance
    assert cheap_bound(instance.data, Run()) == pytest.approx(10 + 11 + 10)
    assert converged(instance).value == pytest.approx(42, rel=1e-3)
