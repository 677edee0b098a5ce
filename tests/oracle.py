"""Independent answers: costs summed by hand, exhaustive search, and awkward random instances."""

import itertools
import math
from functools import cache

import numpy as np

from prp_opt import EmissionModel, Instance


def route_cost(instance, route, distances=None):
    distances = instance.matrix().tolist() if distances is None else distances
    empty, per_load = instance.rates
    stops, total = [0, *route, 0], 0.0
    for position in range(len(stops) - 1):
        load = sum(instance.demands[stop] for stop in route[position:])
        total += distances[stops[position]][stops[position + 1]] * (empty + per_load * load)
    return total


def best_by_permutation(instance, customers):
    distances = instance.matrix().tolist()
    return min(route_cost(instance, order, distances) for order in itertools.permutations(customers))


def optimum(instance):
    """The least objective over all partitions and orders; infinite if there is no solution."""
    distances, demands = instance.matrix().tolist(), instance.demands.tolist()
    empty, per_load = instance.rates

    @cache
    def onward(at, left):
        rate = empty + per_load * sum(demands[stop] for stop in left)
        steps = (distances[at][stop] * rate + onward(stop, left - {stop}) for stop in left)
        return min(steps, default=distances[at][0] * empty)

    @cache
    def split(left, trucks):
        if not left or not trucks:
            return math.inf if left else 0.0
        first, *others = sorted(left)
        groups = (frozenset((first, *g)) for k in range(len(left)) for g in itertools.combinations(others, k))
        fitting = (g for g in groups if math.fsum(demands[stop] for stop in g) <= instance.capacity * (1 + 1e-12))
        return min((onward(0, g) + split(left - g, trucks - 1) for g in fitting), default=math.inf)

    size = instance.num_customers
    return split(frozenset(range(1, size + 1)), min(instance.vehicles or size, size))


def awkward(seed, smallest=1, largest=7):
    """One-way, zero and huge distances; zero, fractional and huge demands; tight fleets; both objectives."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(smallest, largest + 1)) + 1
    coords = rng.integers(0, rng.choice([4, 100]), (size, 2))
    places = [
        {"coords": coords},
        {"coords": coords, "rounding": "nearest"},
        {"coords": coords * rng.choice([1e-3, 1e4])},
        {"distances": rng.integers(0, 30, (size, size))},
        {"distances": rng.random((size, size)) * 100 * (rng.random((size, size)) > 0.2)},
        {"distances": np.where(rng.random((size, size)) > 0.2, rng.random((size, size)) * 50, 1e6)},
    ][rng.integers(6)]
    demands = [
        rng.integers(1, 10, size),
        rng.integers(1, 10, size) * (rng.random(size) > 0.4),
        rng.random(size) * 10,
        rng.integers(1, 6, size) / 10,
        rng.integers(1, 10**6, size),
        rng.random(size) * 10.0 ** rng.integers(-7, 2, size),
        np.zeros(size),
    ][rng.choice(7, p=[0.25, 0.2, 0.2, 0.1, 0.1, 0.12, 0.03])].astype(float)
    demands[0] = 0
    trucks = int(rng.integers(1, 5))
    capacity = max(demands.max(), demands.sum() / trucks * rng.choice([1, 1.05, 1.2, 2, 1e4])) or 1
    return Instance(
        demands=demands,
        capacity=capacity,
        vehicles=None if rng.random() < 0.2 else trucks,
        objective="distance" if rng.random() < 0.3 else "co2",
        emissions=EmissionModel(empty_l_per_100km=0) if rng.random() < 0.05 else None,
        **places,
    )


def agrees(result, truth):
    """Whether an exact solver's result is the proof of that optimum."""
    if truth == math.inf:
        return result.status == "infeasible"
    return (
        result.status == "optimal"
        and math.isclose(result.objective, truth, rel_tol=1e-6, abs_tol=1e-9)
        and result.lower_bound <= truth * (1 + 1e-7) + 1e-9
    )
