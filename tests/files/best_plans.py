"""The plan that exhaustive search finds, for tests of what is written and read."""

import itertools

from prp_opt import Solution
from tests import fleet_oracle


def best_solution(instance):
    """None if there is none. With a choice of speed it is valid, but may not be the best."""
    customers = range(1, instance.num_customers + 1)
    cheapest = {
        (frozenset(group), index): min(
            (fleet_oracle.value(instance, truck, route, False), route) for route in fleet_oracle._routes(group, truck)
        )
        for size in customers
        for group in itertools.combinations(customers, size)
        for index, truck in enumerate(instance.trucks)
    }
    counts = tuple(truck.count or 99 for truck in instance.trucks)
    missed, _, chosen = fleet_oracle._best_split(cheapest, instance.data.penalties.tolist(), counts)
    if missed and not instance.allow_unserved:
        return None
    return Solution(instance, [route for route, _ in chosen], [index for _, index in chosen])
