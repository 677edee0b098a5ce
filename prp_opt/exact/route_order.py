"""The best order of one truck's stops that keeps to every rule, with its reloads where it may make any.

Dynamic programming over subsets gives the least cost from any stop on, were there no rules but those on the load of a
single trip. Without other rules that is the answer. With them it bounds a depth-first search, which the clock prunes
too, and the evaluator judges whole orders.

Matrices here are over a route's nodes: the depot, then its stops, and last the reload.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from prp_opt.jit import kernel
from prp_opt.problem import rules
from prp_opt.problem.arcs import DEPOT, RELOAD
from prp_opt.problem.arrays import forgiving
from prp_opt.problem.data import VehicleType
from prp_opt.problem.instance import Instance
from prp_opt.problem.load import LoadSegment, follows_backhaul_order, join_loads
from prp_opt.problem.timing import Timing
from prp_opt.problem.trips import objective_of, trips_of

MAX_STOPS = 20  # 170 MB and under a second
_STEPS_A_JUDGEMENT = 10  # what the evaluator takes for an order, in steps of the search
_STEPS_WITH_RELOADS = 4  # what a partial order takes where the truck may reload
_KNOWN_RULES = (
    *rules.BASIC,
    *rules.BY_TYPE,
    *(rules.ADDITIONS, rules.PICKUPS, rules.BACKHAULS, rules.RELOADS, rules.OPTIONAL, rules.UNSERVED),
)
_NO_LOAD = LoadSegment(0.0, 0.0, 0.0, 0.0, 0.0)


class Order(NamedTuple):
    stops: list[int]
    exact: bool  # False if the search ran out of steps
    steps: int


def best_order(instance: Instance, route: Sequence[int], type_index: int = 0, steps: float = math.inf) -> Order:
    """The given order stays, unless a valid one is cheaper. A step is one partial order, some 20 microseconds."""
    rules.require_known(instance.data, _KNOWN_RULES, "The search for the best order of a route")
    search = _Search(instance, route, type_index, steps)
    search.extend(search.start())
    return Order(search.best, not search.gave_up, search.steps)


def valid_cost(instance: Instance, route: Sequence[int], type_index: int) -> float:
    """A route's part of the objective, or infinity if it breaks a rule."""
    trip = trips_of(instance, [route], [type_index])[0]
    return math.inf if trip.breaches else objective_of(instance, trip)


class _Arcs(NamedTuple):
    """The least that each arc can cost: ``unpaid`` or ``paid``, and ``laden`` for each unit of load."""

    unpaid: np.ndarray  # without wages
    paid: np.ndarray  # with the wages for the drive and for the service at its end
    laden: np.ndarray


def _arcs(vehicle: VehicleType, nodes: np.ndarray) -> _Arcs:
    arcs = vehicle.arcs.among(nodes)
    wage = vehicle.arcs.tariff.per_time
    service = _service(vehicle.timing, nodes) if vehicle.timing else 0.0
    return _Arcs(
        unpaid=np.where(arcs.is_open, arcs.least_cost(0.0), np.inf),
        paid=np.where(arcs.is_open, arcs.least_cost(wage) + wage * service, np.inf),
        laden=np.array(arcs.load_cost, float),
    )


def _service(timing: Timing, nodes: np.ndarray) -> np.ndarray:
    return np.where(nodes == RELOAD, timing.reload_time, timing.service[nodes])


def _shortest(weights: np.ndarray) -> np.ndarray:
    """Of the paths between all pairs."""
    for via in range(len(weights)):
        weights = np.minimum(weights, weights[:, via, None] + weights[via])
    return weights


def _arcs_with_reloads(arcs: _Arcs, demands: np.ndarray, pickups: np.ndarray) -> np.ndarray:
    """The least that it adds to a route if one node follows another, directly or after a reload.

    A delivery pays for the way to its stop, and a pickup for the way from it.
    """
    shortest = _shortest(arcs.laden)
    way_there = shortest[DEPOT, :, None] + arcs.laden
    way_back = arcs.laden + np.minimum(shortest[:, DEPOT], shortest[:, RELOAD])
    direct = arcs.paid + demands * way_there + pickups[:, None] * way_back
    to_reload = arcs.paid[:, RELOAD] + pickups * arcs.laden[:, RELOAD]
    from_reload = arcs.paid[RELOAD] + demands * arcs.laden[RELOAD]
    from_reload[DEPOT] = np.inf
    return np.minimum(direct, to_reload[:, None] + from_reload)


class _Clock(NamedTuple):
    """The times of a route's nodes, at top speed. Without times, all is 0 and nothing is ever due."""

    travel: list[list[float]]
    opens: list[float]
    due: list[float]
    service: list[float]
    leave_by: list[list[float]]  # from i, to be at j in time by the quickest way, which may be a detour
    latest_departure: float
    longest: float


def _clock(vehicle: VehicleType, nodes: np.ndarray) -> _Clock:
    timing = vehicle.timing
    size = len(nodes)
    if timing is None:
        zeros = [0.0] * size
        never = [math.inf] * size
        return _Clock([zeros] * size, zeros, never, zeros, [never] * size, 0.0, math.inf)
    travel = vehicle.arcs.among(nodes).duration
    is_reload = nodes == RELOAD
    opens = np.where(is_reload, timing.opens[DEPOT], timing.opens[nodes])
    closes = np.where(is_reload, max(timing.latest_reload, 0.0), timing.closes[nodes])
    due = forgiving(forgiving(closes))  # twice over, as these sums are not rounded like the evaluator's
    latest = timing.opens[DEPOT] if timing.fixed_departure else forgiving(forgiving(timing.latest_departure))
    times = (travel, opens, due, _service(timing, nodes), due - _shortest(travel))
    travel, opens, due, service, leave_by = (each.tolist() for each in times)
    return _Clock(travel, opens, due, service, leave_by, float(latest), forgiving(timing.duration_ceiling))


class _Partial(NamedTuple):
    """The beginning of an order, up to the end of the service at its last stop."""

    bound: float  # on any order that begins so
    path: tuple[int, ...]
    left: int  # a bit for each stop that is still to come
    cost: float  # the least so far
    unpaid: float  # the same without wages
    time: float  # the earliest
    busy: float  # driving and service
    latest_departure: float
    trip: LoadSegment = _NO_LOAD  # since the last reload, with the cost of a unit of load as the distance


class _Search:
    def __init__(self, instance: Instance, route: Sequence[int], type_index: int, most_steps: float) -> None:
        self._instance = instance
        self._type_index = type_index
        self._most_steps = most_steps
        data = instance.data
        vehicle = data.types[type_index]
        stops = [stop for stop in route if stop != DEPOT]
        nodes = np.array([DEPOT, *stops, RELOAD])
        self._nodes = np.maximum(nodes, DEPOT)
        self._stops = range(1, len(stops) + 1)
        self._most_reloads = vehicle.max_trips - 1
        self._load_limit = float(forgiving(vehicle.load_limit))
        demands = data.demands[self._nodes]
        pickups = np.zeros(len(nodes)) if data.pickups is None else data.pickups[self._nodes]
        may_follow = np.ones((len(nodes), len(nodes)), bool)
        if data.backhauls and data.pickups is not None:
            may_follow = follows_backhaul_order(data.demands, data.pickups, self._nodes[:, None], self._nodes)
        self._may_follow = may_follow.tolist()
        amounts = zip(demands.tolist(), pickups.tolist(), strict=True)
        self._cargo = [LoadSegment(demand, pickup, max(demand, pickup), 0.0, 0.0) for demand, pickup in amounts]

        arcs = _arcs(vehicle, nodes)
        self._onward = np.full((1 << len(stops), len(stops)), np.inf)
        self._loads = np.zeros(1 << len(stops))
        if self._most_reloads:  # the stops that are left do not tell the load, so the arcs bear the least of it
            empty = _arcs_with_reloads(arcs, demands, pickups)
            unloaded = np.zeros(len(nodes))
        else:
            empty = arcs.paid
            unloaded = demands - pickups
            self._loads[0] = pickups.sum()
        _fill(np.where(may_follow, empty, np.inf), arcs.laden, unloaded, self._load_limit, self._onward, self._loads)
        self._unpaid, self._paid, self._laden = (each.tolist() for each in arcs)
        self._clock = _clock(vehicle, nodes)
        self._wage = vehicle.arcs.tariff.per_time
        self.best = list(route)
        self._least = valid_cost(instance, route, type_index)
        self.steps = 0
        self.gave_up = False

    def start(self) -> _Partial:
        return _Partial(
            bound=0.0,
            path=(DEPOT,),
            left=len(self._loads) - 1,
            cost=0.0,
            unpaid=0.0,
            time=self._clock.opens[DEPOT],
            busy=0.0,
            latest_departure=self._clock.latest_departure,
        )

    def extend(self, partial: _Partial) -> None:
        self.steps += _STEPS_WITH_RELOADS if self._most_reloads else 1
        if not partial.left:
            self._judge(self._nodes[list(partial.path[1:])].tolist())
            return
        stops = [stop for stop in self._stops if partial.left >> (stop - 1) & 1]
        leave_by = self._clock.leave_by[partial.path[-1]]
        if any(partial.time > leave_by[stop] for stop in (0, *stops)):
            return
        for longer in sorted(filter(None, self._steps(partial, stops))):
            if longer.bound >= self._least * (1 - 1e-10):
                return
            if self.steps >= self._most_steps:
                self.gave_up = True
                return
            self.extend(longer)

    def _steps(self, partial: _Partial, stops: list[int]) -> Iterator[_Partial | None]:
        """To each stop that may come next, directly and after a reload."""
        at = partial.path[-1]
        may_reload = at != DEPOT and partial.path.count(RELOAD) < self._most_reloads
        for origin in filter(None, (partial, self._step(partial, RELOAD) if may_reload else None)):
            yield from (self._step(origin, stop) for stop in stops if self._may_follow[at][stop])

    def _step(self, partial: _Partial, stop: int) -> _Partial | None:
        """One stop more, or a reload. None if that is too late, takes too long or is too heavy."""
        clock = self._clock
        at = partial.path[-1]
        start = max(partial.time + clock.travel[at][stop], clock.opens[stop])
        busy = partial.busy + clock.travel[at][stop]
        departure = min(partial.latest_departure, clock.due[stop] - busy)
        elapsed = max(busy, start - departure) + clock.service[stop]
        if start > clock.due[stop] or elapsed > clock.longest:
            return None
        trip = partial.trip
        if self._most_reloads:
            trip = join_loads(trip, self._laden[at][stop], self._cargo[stop])
            haul = trip.haul - partial.trip.haul
            if trip.peak > self._load_limit:
                return None
        else:
            haul = self._laden[at][stop] * self._loads.item(partial.left)
        unpaid = partial.unpaid + self._unpaid[at][stop] + haul
        cost = max(partial.cost + self._paid[at][stop] + haul, unpaid + self._wage * elapsed)  # waiting is paid too
        is_reload = stop == RELOAD
        return _Partial(
            bound=cost if is_reload else cost + self._onward.item(partial.left, stop - 1),
            path=(*partial.path, stop),
            left=partial.left if is_reload else partial.left ^ (1 << (stop - 1)),
            cost=cost,
            unpaid=unpaid,
            time=start + clock.service[stop],
            busy=busy + clock.service[stop],
            latest_departure=departure,
            trip=_NO_LOAD if is_reload else trip,
        )

    def _judge(self, order: list[int]) -> None:
        self.steps += _STEPS_A_JUDGEMENT
        if (cost := valid_cost(self._instance, order, self._type_index)) < self._least:
            self.best = order
            self._least = cost


@kernel
def _fill(
    empty: np.ndarray, laden: np.ndarray, unloaded: np.ndarray, limit: float, costs: np.ndarray, loads: np.ndarray
) -> None:
    """``costs[s, i]``: from stop i, through the rest of the set s, to the depot.

    ``loads[s]`` is on board while the set s is still to come. It is given for the empty set, and each stop lowers it by
    ``unloaded``.
    """
    size = costs.shape[1]
    for stops in range(1, len(costs)):
        for first in range(size):
            if stops >> first & 1:
                rest = stops ^ (1 << first)
                load = loads[rest]
                loads[stops] = load + unloaded[first + 1]
                if load > limit:
                    continue
                least = np.inf if rest else empty[first + 1, 0] + laden[first + 1, 0] * load
                for second in range(size):
                    leg = empty[first + 1, second + 1] + laden[first + 1, second + 1] * load
                    least = min(least, leg + costs[rest, second])
                costs[stops, first] = least
