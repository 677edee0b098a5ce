"""Why no solution exists, or why none was found, and what would help."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from prp_opt.problem.arrays import rounding_error
from prp_opt.problem.instance import Instance
from prp_opt.problem.solution import assess
from prp_opt.problem.timing import Timing
from prp_opt.problem.trips import Routes, trips_of
from prp_opt.problem.words import count, listing

_SHOWN = 5
_REMEDIES = {
    "capacity": "larger trucks",
    "window": "wider windows or a higher speed",
    "duration": "a longer limit on the duration",
    "distance": "a longer limit on the distance",
    "stops": "a higher limit on the stops",
    "truck type": "more trucks of the types that these stops allow",
}


def plainly_infeasible(instance: Instance) -> str | None:
    """A proof that needs no search, or None."""
    if instance.min_routes > instance.max_routes:
        what, total = max(instance.trucks_needed.items(), key=lambda pair: pair[1])
        amount = (instance.demands if what == "demand" else instance.amounts[what]).sum()
        remedy = "Raise --vehicles or --capacity." if instance.fleet is None else "Add trucks, or larger ones."
        return (
            f"The total {what} of {amount:.12g} needs at least {total} trucks, "
            f"but the fleet has {count(instance.max_routes, 'truck')}. {remedy}"
        )
    causes = [f"{instance.label(stop)}: {cause}" for stop, cause in unservable(instance)]
    return f"No truck can serve {listing(causes, _SHOWN, '; ')}." if causes else None


def unservable(instance: Instance) -> Iterator[tuple[int, str]]:
    """The customers that provably fit in no route, each with the cause."""

    def hopeless(breaks: dict[str, np.ndarray]) -> list[int]:
        return list(np.flatnonzero(np.any(list(breaks.values()), axis=0).all(axis=0)).tolist())

    if not instance.rules or not hopeless(_certain_breaches(instance, direct=True)):
        return
    certain, kinds = _certain_breaches(instance, direct=False), range(len(instance.trucks))
    for stop in hopeless(certain):
        causes = [
            next((each.text for each in trip.breaches if each.rule in certain and certain[each.rule][kind, stop]), "")
            for kind, trip in enumerate(trips_of(instance, [[stop]] * len(kinds), kinds))
        ]
        if all(causes):
            named = (f"a truck of type {truck.name} {c}" for truck, c in zip(instance.trucks, causes, strict=True))
            yield (
                stop,
                "even on its own, " + (f"a truck {causes[0]}" if len(set(causes)) == 1 else ", and ".join(named)),
            )


def _certain_breaches(instance: Instance, *, direct: bool) -> dict[str, np.ndarray]:
    """By rule, type and node: whether the direct trip breaks it or, as a detour can be quicker, every route does."""
    timing, load_limits = instance.timing, np.array([truck.load_limit for truck in instance.trucks])
    round_trips = _least(instance, True, direct) + _least(instance, False, direct)
    breaks = {"capacity": instance.demands > load_limits[:, None], "truck type": ~instance.serves}
    for limit in instance.limits:
        if limit.per_arc is None:
            ceilings = limit.ceilings + rounding_error(limit.ceilings)
            breaks[limit.name] = limit.per_stop + limit.per_distance * round_trips > ceilings[:, None]
    if timing is not None:
        there, back = (_least(instance, outward, direct, timing) for outward in (True, False))
        starts = np.maximum(timing.opens[0] + there, timing.opens)
        due = timing.due + rounding_error(timing.due)
        late = (starts > due) | (starts + timing.service + back > due[0])
        durations = (starts - timing.opens[0] if timing.fixed_departure else there) + timing.service + back
        breaks["window"] = np.broadcast_to(late, instance.serves.shape)
        breaks["duration"] = durations > (timing.duration_ceilings + timing.duration_errors)[:, None]
    return breaks


def _least(instance: Instance, outward: bool, direct: bool, timing: Timing | None = None) -> np.ndarray:
    """The least distance, or time with service on the way, between the depot and each node (Dijkstra)."""
    nodes = np.arange(len(instance.demands))
    direct |= instance.obeys_triangle and (timing is None or timing.durations is None)
    least = np.where(nodes == 0, 0.0, math.inf)
    while len(nodes):
        position = least[nodes].argmin()
        node, nodes = nodes[position], np.delete(nodes, position)
        arcs = (node, nodes) if outward else (nodes, node)
        steps = instance.travel_time(*arcs) + timing.service[node] if timing else instance.distance(*arcs)
        least[nodes] = np.minimum(least[nodes], least[node] + steps)
        if direct:
            break
    return least


def in_the_way(instance: Instance, routes: Routes, kinds: Sequence[int] | None = None) -> str:
    """What the nearest miss breaks, and what would help."""
    nearest = assess(instance, routes, kinds)
    broken = dict.fromkeys(breach.rule for trip in nearest.trips for breach in trip.breaches)
    remedies = [
        _REMEDIES.get(rule, f"room for more {rule}") for rule in broken if rule in (*_REMEDIES, *instance.amounts)
    ]
    if remedies and min(instance.counts) < instance.num_customers:
        remedies.insert(0, "more trucks")
    advice = f" What may help: {'; '.join(remedies)}." if remedies else ""
    return f"In the nearest miss, {listing(nearest.violations, _SHOWN, '; ')}.{advice}" if nearest.violations else ""
