import itertools
import math

import numpy as np
import pytest

from prp_opt import Instance, Truck
from prp_opt.heuristics.lns.plan import Route
from prp_opt.heuristics.lns.pool import RoutePool


@pytest.mark.parametrize("seed", range(30))
def test_recombination_finds_the_cheapest_partition_within_the_fleet(seed):
    rng, customers = np.random.default_rng(seed), range(1, 8)
    fleet = [Truck(name="a", capacity=9, count=1), Truck(name="b", capacity=9, count=2)]
    pool = RoutePool(Instance(demands=[0] + [1] * 7, coords=np.eye(8, 2), fleet=fleet).data)
    groups = [*(rng.permutation(customers)[: rng.integers(1, 6)].tolist() for _ in range(45)), list(customers)]
    routes = [(len(stops) + 5 * rng.random(), Route(int(rng.integers(2)), stops)) for stops in groups]
    pool.add(routes)

    def cost(plan):
        kinds, stops = (
            [route.type_index for _, route in plan],
            sorted(stop for _, route in plan for stop in route.stops),
        )
        fits = kinds.count(0) <= 1 and kinds.count(1) <= 2 and stops == list(customers)
        return sum(each for each, _ in plan) if fits else math.inf

    truth = min(cost(plan) for size in (1, 2, 3) for plan in itertools.combinations(routes, size))
    value, plan = pool.recombine(cutoff=1.5 * truth)
    assert value == pytest.approx(truth)
    assert cost([(0, route) for route in plan]) == 0
    assert pool.recombine(cutoff=truth) is None
