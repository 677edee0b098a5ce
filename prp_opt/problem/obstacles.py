"""Why no solution exists, or why none was found, and what would help."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from prp_opt.problem import rules
from prp_opt.problem.arcs import DEPOT, Arcs
from prp_opt.problem.arrays import rounding_error
from prp_opt.problem.data import ProblemData
from prp_opt.problem.instance import Instance
from prp_opt.problem.paths import Weights, shortest_paths
from prp_opt.problem.solution import assess
from prp_opt.problem.trips import Routes, trips_of
from prp_opt.problem.words import count, listing

_SHOWN = 5
_REMEDIES = {
    "capacity": "larger trucks",
    "window": "wider windows or a higher speed",
    "duration": "a longer limit on the duration",
    "distance": "a longer limit on the distance",
    "stops": "a higher limit on the stops",
    "trips": "more trips for each truck",
    "truck type": "more trucks of the types that these stops allow",
}
# The proofs below hold under these rules.
_KNOWN_RULES = {*rules.BASIC, *rules.BY_TYPE, *rules.CARGO, rules.OPTIONAL, rules.UNSERVED, rules.ADDITIONS}

CertainBreaches = dict[str, np.ndarray]  # of one type: by rule, whether it is broken at each node


def plainly_infeasible(instance: Instance) -> str | None:
    """A proof that needs no search, or None."""
    data = instance.data
    if data.min_routes > data.max_routes and _KNOWN_RULES.issuperset(data.rules):
        what, needed = max(data.trucks_needed.items(), key=lambda pair: pair[1])
        by_stop: Any = {"demand": data.demands, "pickup": data.pickups, **instance.amounts}[what]
        amount = by_stop[data.is_required].sum()
        remedy = "Raise --vehicles or --capacity." if instance.fleet is None else "Add trucks, or larger ones."
        return (
            f"The total {what} of {amount:.12g} needs at least {needed} trucks, "
            f"but the fleet has {count(data.max_routes, 'truck')}. {remedy}"
        )
    causes = [f"{instance.label(stop)}: {cause}" for stop, cause in unservable(instance) if data.is_required[stop]]
    return f"No truck can serve {listing(causes, _SHOWN, '; ')}." if causes else None


def unservable(instance: Instance) -> Iterator[tuple[int, str]]:
    """The customers that provably fit in no route, each with the cause."""
    data = instance.data
    if not data.rules or not _KNOWN_RULES.issuperset(data.rules):
        return
    if not _hopeless(_certain_breaches(data, direct=True)):  # a quick test, which nearly always settles it
        return
    certain = _certain_breaches(data, direct=False)
    for stop in _hopeless(certain):
        trips = trips_of(instance, [[stop]] * len(data.types), range(len(data.types)))
        causes = [
            next((breach.text for breach in trip.breaches if breach.rule in own and own[breach.rule][stop]), "")
            for own, trip in zip(certain, trips, strict=True)
        ]
        if all(causes) and len(set(causes)) == 1:
            yield stop, f"even on its own, a truck {causes[0]}"
        elif all(causes):
            named = (f"a truck of type {each.name} {cause}" for each, cause in zip(data.types, causes, strict=True))
            yield stop, f"even on its own, {', and '.join(named)}"


def _hopeless(certain: Sequence[CertainBreaches]) -> list[int]:
    """The nodes at which every type breaks some rule."""
    by_type = [np.any(list(own.values()), axis=0) for own in certain]
    return [node for node in np.flatnonzero(np.all(by_type, axis=0)).tolist() if node != DEPOT]


class _Reach(NamedTuple):
    """By node, the least that any route through it must drive. Times have the service on the way."""

    round_trip: np.ndarray
    time_there: np.ndarray
    time_back: np.ndarray


def _certain_breaches(data: ProblemData, *, direct: bool) -> list[CertainBreaches]:
    """What the direct trip to each node breaks or, since a detour can be quicker, what every route to it does."""
    geometries = {vehicle.arcs.geometry: vehicle.arcs for vehicle in data.types}
    reaches = {geometry: _reach(arcs, direct=direct) for geometry, arcs in geometries.items()}
    return [_of_type(data, index, reaches[vehicle.arcs.geometry]) for index, vehicle in enumerate(data.types)]


def _of_type(data: ProblemData, type_index: int, reach: _Reach) -> CertainBreaches:
    vehicle = data.types[type_index]
    heaviest = data.demands if data.pickups is None else np.maximum(data.demands, data.pickups)
    breaks = {"capacity": heaviest > vehicle.load_limit, "truck type": ~vehicle.arcs.serves}
    if vehicle.max_trips > 1 and vehicle.arcs.end not in (None, vehicle.arcs.start):
        # The way to the end depot by a reload might be a shortcut, which the reach does not know.
        reach = _Reach(np.zeros(data.size), reach.time_there, np.zeros(data.size))
    for limit in data.limits:
        if limit.per_arc is None:
            ceiling = limit.ceilings[type_index] + rounding_error(limit.most[type_index])
            breaks[limit.name] = limit.per_stop + limit.per_distance * reach.round_trip > ceiling
    if (timing := vehicle.timing) is not None:
        starts = np.maximum(timing.opens[DEPOT] + reach.time_there, timing.opens)
        due = timing.due + rounding_error(timing.due)
        breaks["window"] = (starts > due) | (starts + timing.service + reach.time_back > due[DEPOT])
        until_start = starts - timing.opens[DEPOT] if timing.fixed_departure else reach.time_there
        duration = until_start + timing.service + reach.time_back
        breaks["duration"] = duration > timing.duration_ceiling + timing.duration_error
    return breaks


def _reach(arcs: Arcs, *, direct: bool) -> _Reach:
    nodes = np.arange(len(arcs.serves))
    service = np.zeros(len(nodes)) if arcs.timing is None else arcs.timing.service

    def lengths(tails: Any, heads: Any) -> np.ndarray:
        return arcs.between(tails, heads).length

    def times_there(tails: Any, heads: Any) -> np.ndarray:
        return service[tails] + arcs.between(tails, heads).duration

    def times_back(tails: Any, heads: Any) -> np.ndarray:
        return arcs.between(tails, heads).duration + service[heads]

    def least(weights: Weights, *, outward: bool, is_direct: bool) -> np.ndarray:
        if direct or is_direct:
            return weights(DEPOT, nodes) if outward else weights(nodes, DEPOT)
        return shortest_paths(weights, len(nodes), outward=outward)

    is_shortest = arcs.distances.obeys_triangle
    is_quickest = is_shortest and arcs.durations is None
    return _Reach(
        least(lengths, outward=True, is_direct=is_shortest) + least(lengths, outward=False, is_direct=is_shortest),
        least(times_there, outward=True, is_direct=is_quickest or arcs.timing is None),
        least(times_back, outward=False, is_direct=is_quickest or arcs.timing is None),
    )


def in_the_way(instance: Instance, routes: Routes, type_indices: Sequence[int] | None = None) -> str:
    """What the nearest miss breaks, and what would help."""
    nearest = assess(instance, routes, type_indices)
    if not nearest.violations:
        return ""
    broken = dict.fromkeys(breach.rule for trip in nearest.trips for breach in trip.breaches)
    remedies = [
        _REMEDIES.get(rule, f"room for more {rule}") for rule in broken if rule in (*_REMEDIES, *instance.amounts)
    ]
    if remedies and min(instance.data.counts) < instance.num_customers:
        remedies.insert(0, "more trucks")
    advice = f" What may help: {'; '.join(remedies)}." if remedies else ""
    return f"In the nearest miss, {listing(nearest.violations, _SHOWN, '; ')}.{advice}"
