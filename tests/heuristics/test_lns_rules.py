import itertools
import math

import numpy as np
import pytest

import prp_opt
from prp_opt import Instance, Truck
from prp_opt.files.benchmarks.generate import generate
from prp_opt.heuristics.lns.search import ruin_and_recreate
from prp_opt.problem.additions import Additions, FleetRow, Linear
from prp_opt.problem.limits import Limit
from prp_opt.problem.run import Run
from tests.rules_oracle import Problem, optimum, ruled


def searched(instance, iterations=3000, **options):
    """The objective found, once it is certain that the search's own figure is the evaluator's."""
    run = Run()
    found = ruin_and_recreate(instance, run, 1, iterations=iterations, **options)
    assert (found is None) == (not run.history)
    if found is None:
        return math.inf
    assert run.history[-1].objective == pytest.approx(found.objective, rel=1e-9, abs=1e-9)
    return found.objective


@pytest.mark.parametrize(("seed", "speeds"), [*((seed, False) for seed in range(50)), *((s, True) for s in range(12))])
def test_mixed_rules_against_exhaustive_search(seed, speeds):
    instance = ruled(seed, speeds=speeds)
    assert searched(instance) == pytest.approx(optimum(instance), rel=1e-6)


def plans(instance):
    """Every way to split, order and assign the customers, as lists of a type and a route."""
    customers = range(1, instance.num_customers + 1)
    for order, cuts in itertools.product(itertools.permutations(customers), range(2 ** (len(customers) - 1))):
        ends = [0, *(end for end in customers[:-1] if cuts >> (end - 1) & 1), len(order)]
        routes = [order[start:end] for start, end in itertools.pairwise(ends)]
        if routes == sorted(routes):
            for kinds in itertools.product(range(len(instance.trucks)), repeat=len(routes)):
                if all(kinds.count(kind) <= (truck.count or 9) for kind, truck in enumerate(instance.trucks)):
                    yield list(zip(kinds, routes, strict=True))


def with_additions(seed):
    """Closed arcs, limits and rows of either sign that a planted plan just meets, and other costs. And the optimum."""
    rng, base = np.random.default_rng(seed), ruled(seed, 3, 5).replace(wage=0)
    problem, shape = Problem(base), (len(base.trucks), len(base.demands), len(base.demands))
    values = {}
    every = list(plans(base))
    for kind, route in {each for plan in every for each in plan}:
        values[kind, route] = problem.value(base.trucks[kind], route)
    valid = [plan for plan in every if sum(map(values.get, plan)) < math.inf]
    planted = valid[rng.integers(len(valid))] if valid else every[0]

    def weights(low):
        return rng.integers(low, 6, shape) * (rng.random(shape) < rng.choice([0.2, 1])).astype(float)

    def total(terms, plan):
        return sum(
            terms.per_arc[kind, i, j] + terms.per_load[kind, i, j] * base.demands[list(route[leg:])].sum()
            for kind, route in plan
            for leg, (i, j) in enumerate(itertools.pairwise((0, *route, 0)))
        )

    nothing = np.zeros(shape)
    closed = Linear((rng.random(shape) < rng.choice([0, 0.1])).astype(float), nothing)
    own = Linear(np.broadcast_to(weights(-5)[0], shape), nothing)
    most = max(total(own, [each]) for each in planted) if rng.random() < 0.5 else math.inf
    terms = [Linear(weights(-5), weights(-1) * rng.integers(2)) for _ in range(rng.integers(3))]
    rows = tuple(FleetRow("row", each, total(each, planted)) for each in terms)
    costs = Linear(weights(0), weights(0)) if rng.random() < 0.4 else None
    limit = Limit("own", np.full(shape[0], most), np.zeros(shape[1]), per_arc=own.per_arc[0])
    objectives = [
        total(costs, plan) if costs else sum(map(values.get, plan))
        for plan in valid
        if not total(closed, plan)
        and all(total(own, [each]) <= most for each in plan)
        and all(total(row.terms, plan) <= row.most + 1e-9 for row in rows)
    ]
    additions = Additions(closed.per_arc > 0, (limit,), rows, costs)
    return base.replace(additions=additions), min(objectives, default=math.inf)


@pytest.mark.parametrize("seed", range(30))
def test_additions_against_exhaustive_search(seed):
    instance, best = with_additions(seed)
    assert searched(instance, 10_000) == pytest.approx(best)


def test_one_large_truck_replaces_small_ones_that_are_each_cheaper():
    coords = [(0, 0), *((100, y) for y in range(8))]
    fleet = [Truck(name="van", capacity=1, fixed_cost=10), Truck(name="lorry", capacity=8, fixed_cost=70)]
    instance = Instance(demands=[0, *[1] * 8], coords=coords, fleet=fleet, objective="cost")
    assert prp_opt.solve(instance, iterations=2000).solution.route_trucks == ["lorry"]


def test_it_says_what_stands_in_the_way():
    coords, windows = [(0, 0), (10, 0), (-10, 0)], [None, (0, 10), (0, 12)]
    result = prp_opt.solve(Instance(demands=[0, 1, 1], capacity=5, vehicles=1, coords=coords, windows=windows))
    assert result.status == "no_solution"
    assert "reaches 2 at 30, 18 after its window closes" in result.message
    assert "more trucks; wider windows" in result.message


def test_threads_repeat_with_a_seed_and_keep_a_start():
    instance = ruled(3, 40, 40, speeds=True)
    first = ruin_and_recreate(instance, Run(), 1, iterations=3000, threads=2)
    assert first == ruin_and_recreate(instance, Run(), 1, iterations=3000, threads=2)
    assert ruin_and_recreate(instance, Run(), 2, iterations=1, initial=first).objective <= first.objective


@pytest.mark.parametrize("windows", [None, [(0, 1e6)] * 6001])
def test_rules_need_no_matrix(windows):
    base = generate(6000, stops_per_route=20)
    fleet = Truck(capacity=base.capacity, max_stops=19)
    assert searched(base.replace(fleet=fleet, windows=windows), 500) < math.inf
