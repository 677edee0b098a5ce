"""The best order of one truck's stops that keeps to every rule.

Dynamic programming over subsets gives the least cost from any stop on, were there no rules. Without rules that is the
answer. With them it bounds a depth-first search, which the clock prunes too, and the evaluator judges whole orders.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prp_opt.jit import kernel
from prp_opt.problem import rules
from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.arrays import forgiving
from prp_opt.problem.data import VehicleType
from prp_opt.problem.instance import Instance
from prp_opt.problem.trips import objective_of, trips_of

MAX_STOPS = 20  # 170 MB and under a second
_STEPS_A_JUDGEMENT = 10  # what the evaluator takes for an order, in steps of the search


class Order(NamedTuple):
    stops: list[int]
    exact: bool  # False if the search ran out of steps
    steps: int


def best_order(instance: Instance, route: Sequence[int], type_index: int = 0, steps: float = math.inf) -> Order:
    """The given order stays, unless a valid one is cheaper. A step is one partial order, some 20 microseconds."""
    rules.require_known(instance.data, (*rules.BASIC, rules.ADDITIONS), "The search for the best order of a route")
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
    service = vehicle.timing.service[nodes] if vehicle.timing else 0.0
    return _Arcs(
        unpaid=np.where(arcs.is_open, arcs.least_cost(0.0), np.inf),
        paid=np.where(arcs.is_open, arcs.least_cost(wage) + wage * service, np.inf),
        laden=np.array(arcs.load_cost, float),
    )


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
    travel = quickest = vehicle.arcs.among(nodes).duration
    for via in range(size):
        quickest = np.minimum(quickest, quickest[:, via, None] + quickest[via])
    due = forgiving(timing.due[nodes])  # twice over, as these sums are not rounded like the evaluator's
    latest = timing.opens[0] if timing.fixed_departure else due[0]
    times = (travel, timing.opens[nodes], due, timing.service[nodes], due - quickest)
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


class _Search:
    def __init__(self, instance: Instance, route: Sequence[int], type_index: int, most_steps: float) -> None:
        self._instance = instance
        self._type_index = type_index
        self._most_steps = most_steps
        self._nodes = nodes = np.array([DEPOT, *route])
        vehicle = instance.data.types[type_index]
        arcs = _arcs(vehicle, nodes)
        size = len(route)
        self._onward = np.full((1 << size, size), np.inf)
        self._loads = np.zeros(1 << size)
        _fill(arcs.paid, arcs.laden, instance.demands[nodes], self._onward, self._loads)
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
        self.steps += 1
        if not partial.left:
            self._judge(self._nodes[list(partial.path[1:])].tolist())
            return
        stops = [stop for stop in range(1, len(self._nodes)) if partial.left >> (stop - 1) & 1]
        leave_by = self._clock.leave_by[partial.path[-1]]
        if any(partial.time > leave_by[stop] for stop in (0, *stops)):
            return
        for longer in sorted(filter(None, (self._step(partial, stop) for stop in stops))):
            if longer.bound >= self._least * (1 - 1e-10):
                return
            if self.steps >= self._most_steps:
                self.gave_up = True
                return
            self.extend(longer)

    def _step(self, partial: _Partial, stop: int) -> _Partial | None:
        """One stop more, or None if that is too late or takes too long."""
        clock = self._clock
        at = partial.path[-1]
        start = max(partial.time + clock.travel[at][stop], clock.opens[stop])
        busy = partial.busy + clock.travel[at][stop]
        departure = min(partial.latest_departure, clock.due[stop] - busy)
        elapsed = max(busy, start - departure) + clock.service[stop]
        if start > clock.due[stop] or elapsed > clock.longest:
            return None
        haul = self._laden[at][stop] * self._loads.item(partial.left)
        unpaid = partial.unpaid + self._unpaid[at][stop] + haul
        cost = max(partial.cost + self._paid[at][stop] + haul, unpaid + self._wage * elapsed)  # waiting is paid too
        return _Partial(
            bound=cost + self._onward.item(partial.left, stop - 1),
            path=(*partial.path, stop),
            left=partial.left ^ (1 << (stop - 1)),
            cost=cost,
            unpaid=unpaid,
            time=start + clock.service[stop],
            busy=busy + clock.service[stop],
            latest_departure=departure,
        )

    def _judge(self, order: list[int]) -> None:
        self.steps += _STEPS_A_JUDGEMENT
        if (cost := valid_cost(self._instance, order, self._type_index)) < self._least:
            self.best = order
            self._least = cost


@kernel
def _fill(empty: np.ndarray, laden: np.ndarray, demands: np.ndarray, costs: np.ndarray, loads: np.ndarray) -> None:
    """``costs[s, i]``: from stop i, through the rest of the set s, to the depot. The load is what is left of s."""
    size = costs.shape[1]
    for stops in range(1, len(costs)):
        for first in range(size):
            if stops >> first & 1:
                rest = stops ^ (1 << first)
                load = loads[rest]
                loads[stops] = load + demands[first + 1]
                least = np.inf if rest else empty[first + 1, 0]
                for second in range(size):
                    leg = empty[first + 1, second + 1] + laden[first + 1, second + 1] * load
                    least = min(least, leg + costs[rest, second])
                costs[stops, first] = least
