"""The whole frontier of a tiny instance: every route through the evaluator, and a dynamic program over sets."""

import itertools
import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.data import ProblemData, VehicleType
from prp_opt.problem.instance import Instance
from prp_opt.problem.run import Run
from prp_opt.problem.solution import Solution
from prp_opt.problem.trips import objective_of, trips_of
from prp_opt.tradeoff.dominance import efficient

_MOST_CUSTOMERS = 12
_BATCH = 200  # routes between two looks at the clock
_LOAD_ALLOWANCE = 1 + 1e-9  # the evaluator has the last word on loads

Stops = tuple[int, ...]


class _Part(NamedTuple):
    """Routes for some of the customers, each with its truck's type. ``missed`` counts as in `Solution.rank`."""

    objective: float
    co2_kg: float
    routes: tuple[tuple[Stops, int], ...] = ()
    missed: int = 0

    def joined(self, other: "_Part") -> "_Part":
        return _Part(
            self.objective + other.objective,
            self.co2_kg + other.co2_kg,
            self.routes + other.routes,
            self.missed + other.missed,
        )


class _StoppedError(Exception):
    """The time is up, or Ctrl-C was pressed."""


def routes_to_try(data: ProblemData) -> float:
    """How many routes `all_efficient` would evaluate. Infinite where the sets of customers are too many."""
    if data.num_customers > _MOST_CUSTOMERS:
        return math.inf
    return sum(
        math.factorial(len(group)) * sum(math.comb(len(group) - 1, reloads) for reloads in range(vehicle.max_trips))
        for vehicle in data.types
        for group in _groups(data, vehicle)
    )


def all_efficient(instance: Instance, run: Run) -> list[Solution] | None:
    """A plan for each efficient pair of values, or None if the run was stopped. Routes have their best speeds."""
    try:
        parts = _efficient_plans(instance.data, _efficient_routes(instance, run), run)
    except _StoppedError:
        return None
    return [Solution(instance, [stops for stops, _ in each.routes], [k for _, k in each.routes]) for each in parts]


def _groups(data: ProblemData, vehicle: VehicleType) -> Iterator[Stops]:
    """The sets of customers that the type may visit, and whose goods it might hold."""
    customers = [each for each in range(1, data.size) if vehicle.arcs.serves[each]]
    goods = [each.tolist() for each in (data.demands, data.pickups) if each is not None]
    room = vehicle.load_limit * vehicle.max_trips * _LOAD_ALLOWANCE
    for size in range(1, len(customers) + 1):
        for group in itertools.combinations(customers, size):
            if all(sum(amounts[stop] for stop in group) <= room for amounts in goods):
                yield group


def _routes(group: Stops, max_trips: int) -> Iterator[Stops]:
    """Every order, with every choice of reloads."""
    for order in itertools.permutations(group):
        for reloads in range(min(max_trips, len(group))):
            for cuts in itertools.combinations(range(1, len(group)), reloads):
                trips = (order[start:end] for start, end in itertools.pairwise((0, *cuts, len(group))))
                yield tuple(stop for trip in trips for stop in (DEPOT, *trip))[1:]


def _efficient_routes(instance: Instance, run: Run) -> dict[tuple[frozenset[int], int], list[_Part]]:
    """By set of customers and type of truck, for those that have a valid route."""
    found = {}
    for type_index, vehicle in enumerate(instance.data.types):
        for group in _groups(instance.data, vehicle):
            routes = _routes(group, vehicle.max_trips)
            parts: list[_Part] = []
            while batch := list(itertools.islice(routes, _BATCH)):
                if run.should_stop():
                    raise _StoppedError
                for stops, trip in zip(batch, trips_of(instance, batch, [type_index] * len(batch)), strict=True):
                    if not trip.breaches:
                        parts.append(
                            _Part(objective_of(instance, trip), trip.cost(vehicle.co2), ((stops, type_index),))
                        )
            if parts:
                found[frozenset(group), type_index] = efficient(parts)
    return found


def _efficient_plans(data: ProblemData, routes: dict[tuple[frozenset[int], int], list[_Part]], run: Run) -> list[_Part]:
    """Each part of an efficient plan is efficient for its customers and trucks, so only such parts are joined."""
    by_lowest = {stop: [key for key in routes if min(key[0]) == stop] for stop in range(1, data.size)}

    def serve(left: frozenset[int], free: list[int]) -> list[_Part]:
        return plans(left, tuple(min(trucks, len(left)) for trucks in free))

    @cache
    def plans(left: frozenset[int], free: tuple[int, ...]) -> list[_Part]:
        if not left:
            return [_Part(0.0, 0.0)]
        if run.should_stop():
            raise _StoppedError
        lowest = min(left)
        found = []
        if not data.is_required[lowest]:
            penalty = float(data.penalties[lowest])
            left_out = _Part(penalty, 0.0) if penalty < math.inf else _Part(0.0, 0.0, missed=1)
            found += [left_out.joined(rest) for rest in serve(left - {lowest}, list(free))]
        for group, type_index in by_lowest[lowest]:
            if free[type_index] and group <= left:
                rests = serve(left - group, [trucks - (index == type_index) for index, trucks in enumerate(free)])
                found += [route.joined(rest) for route in routes[group, type_index] for rest in rests]
        fewest = min((each.missed for each in found), default=0)
        return efficient(each for each in found if each.missed == fewest)

    return serve(frozenset(range(1, data.size)), data.counts)
