"""The best type of truck for each of some routes."""

from collections.abc import Sequence

import numpy as np

from prp_opt.problem.instance import Instance
from prp_opt.problem.trips import Routes, objective_of, trips_of


def assign_trucks(instance: Instance, routes: Routes, given: Sequence[int | None]) -> list[int]:
    """Fill in the types that are None: for the fewest breaches, and then for the least objective."""
    size, kinds = len(routes), range(len(instance.trucks))
    if len(kinds) == 1 or None not in given:
        return [kind or 0 for kind in given]
    tried = [trips_of(instance, routes, [kind] * size) for kind in kinds]
    costs = np.array([[objective_of(instance, trip) for trip in trips] for trips in tried]).T
    breaches = np.array([[len(trip.breaches) for trip in trips] for trips in tried]).T
    penalty = 2 * costs.max(axis=1).sum() or 1.0
    costs += penalty * breaches
    for route, kind in enumerate(given):
        if kind is not None:
            costs[route, np.arange(len(kinds)) != kind] = np.inf

    counts = [min(truck.count or size, size) for truck in instance.trucks]
    favourites = costs.argmin(axis=1)
    if (np.bincount(favourites, minlength=len(kinds)) <= counts).all():
        return list(favourites.tolist())
    from scipy.optimize import linear_sum_assignment

    trucks = np.repeat(kinds, counts)
    # Each route may also take a truck that is not there, which is the worst breach.
    borrowed = np.where(np.eye(size, dtype=bool), costs.min(axis=1) + penalty * (breaches.max() + 1), np.inf)
    _, chosen = linear_sum_assignment(np.hstack([costs[:, trucks], borrowed]))
    return list(np.append(trucks, favourites)[chosen].tolist())
