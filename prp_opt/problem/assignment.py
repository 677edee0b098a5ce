"""The best type of truck for each of some routes."""

from collections.abc import Sequence

import numpy as np

from prp_opt.problem.instance import Instance
from prp_opt.problem.trips import Routes, objective_of, trips_of


def assign_trucks(
    instance: Instance, routes: Routes, given: Sequence[int | None], barred: np.ndarray | None = None
) -> list[int]:
    """Fill in the types that are None: for the fewest breaches, and then for the least objective.

    ``barred`` has, for each route and type, whether that type is out of the question.
    """
    size = len(routes)
    types = np.arange(len(instance.trucks))
    if len(types) == 1 or None not in given:
        return [type_index or 0 for type_index in given]
    tried = [trips_of(instance, routes, [type_index] * size) for type_index in types.tolist()]
    costs = np.array([[objective_of(instance, trip) for trip in trips] for trips in tried]).T
    breaches = np.array([[len(trip.breaches) for trip in trips] for trips in tried]).T
    penalty = 2 * costs.max(axis=1).sum() or 1.0
    costs += penalty * breaches
    for route, type_index in enumerate(given):
        if type_index is not None:
            costs[route, types != type_index] = np.inf
        elif barred is not None:
            costs[route, barred[route]] = np.inf

    counts = [min(truck.count or size, size) for truck in instance.trucks]
    cheapest = costs.argmin(axis=1)
    if (np.bincount(cheapest, minlength=len(types)) <= counts).all():
        return list(cheapest.tolist())
    from scipy.optimize import linear_sum_assignment

    trucks = np.repeat(types, counts)
    # Each route may also take a truck that is not there, which is the worst breach.
    borrowed = np.where(np.eye(size, dtype=bool), costs.min(axis=1) + penalty * (breaches.max() + 1), np.inf)
    _, chosen = linear_sum_assignment(np.hstack([costs[:, trucks], borrowed]))
    return list(np.append(trucks, cheapest)[chosen].tolist())
