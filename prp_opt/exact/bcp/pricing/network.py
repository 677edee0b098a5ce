"""One truck type's problem as pricing sees it.

Pricing must allow every route that the evaluator does, at no higher cost. So each limit here has its rounding error
added, and a truck may put off its departure by a window's allowance. The tree cuts off what that lets through.
"""

import math
from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp import tuning
from prp_opt.exact.bcp.pricing.resources import Resources
from prp_opt.problem.arcs import DEPOT, ChosenArcs
from prp_opt.problem.arrays import rounding_error
from prp_opt.problem.costs import Tariff, cheapest_pace, speed_rate
from prp_opt.problem.data import ProblemData
from prp_opt.problem.paths import shortest_paths_in
from prp_opt.problem.timing import Timing

ROOM = 1e-9  # a relative allowance, wherever a rounding error must not cut off a route


class Cargo(NamedTuple):
    """The capacity cannot end a cycle among *light* customers, of almost no demand. So their visits are counted."""

    demands: np.ndarray
    limit: float
    is_light: np.ndarray  # by node, 1 or 0
    light_customers: int


class Network(NamedTuple):
    """An arc costs ``empty[i, j] + per_load[i, j] * load``, and time may add a surcharge to that."""

    empty: np.ndarray
    per_load: np.ndarray
    allowed: np.ndarray
    cargo: Cargo
    forward: Resources
    backward: Resources
    most_stops_in_time: float  # how many stops the horizon has room for, at the shortest step
    dearest_time: float  # no route's surcharge is higher


class _Sum(NamedTuple):
    """A limit on a sum of arc weights along a route."""

    weights: np.ndarray
    ceiling: float


def most_stops(size: int) -> int:
    """Of a path with cycles, not counting light customers."""
    return 3 * size + 50


def network_of(data: ProblemData, type_index: int, unit: float) -> Network:
    """With costs in bcp's own units, of which one is ``unit`` of the problem's."""
    vehicle = data.types[type_index]
    arcs = vehicle.arcs.among()
    tariff = vehicle.arcs.tariff.scaled(1 / unit)
    cargo = _cargo(data.demands, vehicle.load_limit)
    times = _Times(vehicle.timing, arcs, tariff)
    sums = _sums(data, type_index, arcs, times)
    allowed = _allowed_arcs(arcs, cargo, times, sums)

    shortest_step = times.travel[1:, 1:][allowed[1:, 1:]].min(initial=math.inf)
    horizon = float(times.closes[DEPOT])
    return Network(
        empty=arcs.empty_cost / unit + tariff.per_time * times.travel + times.speed_cost_at_wage * arcs.length,
        per_load=arcs.load_cost / unit,
        allowed=allowed,
        cargo=cargo,
        forward=_resources(times, sums, arcs.length, backward=False),
        backward=_resources(times, sums, arcs.length, backward=True),
        most_stops_in_time=horizon / shortest_step if times.has_deadlines and shortest_step > 0 else math.inf,
        dearest_time=tariff.per_time * horizon + times.dearest_speed_cost * arcs.length.max(axis=0).sum(),
    )


def _cargo(demands: np.ndarray, load_limit: float) -> Cargo:
    limit = min(load_limit, math.fsum(demands) * (1 + ROOM)) or 1.0
    limit += float(rounding_error(limit))
    is_light = (demands < limit / most_stops(len(demands))).astype(np.int64)
    is_light[DEPOT] = 0
    return Cargo(np.array(demands), limit, is_light, int(is_light.sum()))


class _Times:
    """The windows from the depot's opening on, finite and narrowed to what can be reached, and the prices of time.

    Attributes
    ----------
    travel
        By arc, the service at its tail and the drive at top speed.
    longest
        The limit on a route's duration, unless the depot's closing time says the same.
    prices, speed_costs
        See `Resources`. They are empty where an arc's time always costs the wage.
    """

    def __init__(self, timing: Timing | None, arcs: ChosenArcs, tariff: Tariff) -> None:
        size = len(arcs.length)
        self.travel = np.zeros((size, size))
        self.opens = np.zeros(size)
        self.closes = np.zeros(size)
        self.longest = math.inf
        self.last_departure = 0.0
        self.has_deadlines = False
        self.prices = np.zeros(0)
        self.speed_costs = np.zeros(0)
        self.speed_cost_at_wage = 0.0
        self.dearest_speed_cost = 0.0
        if timing is not None:
            self._set_windows(timing, arcs)
            self._set_prices(timing, tariff)

    def _set_windows(self, timing: Timing, arcs: ChosenArcs) -> None:
        self.travel = arcs.duration + timing.service[:, None]
        opens = np.maximum(timing.opens - timing.opens[DEPOT], 0)
        closes = timing.due + rounding_error(timing.due) - timing.opens[DEPOT]
        longest = timing.duration_ceiling + timing.duration_error
        self._can_wait = bool(opens.any())
        leaves_at_once = timing.fixed_departure or not self._can_wait
        if leaves_at_once:
            closes[DEPOT] = min(closes[DEPOT], longest)
        else:
            self.longest = longest
        self.has_deadlines = bool(np.isfinite(closes).any())

        unhurried = opens.max() + self.travel.max(axis=1).sum() * timing.slowest / timing.fastest
        closes[DEPOT] = min(closes[DEPOT], unhurried * (1 + ROOM) + ROOM)
        self.opens = np.maximum(opens, shortest_paths_in(self.travel, outward=True))
        self.closes = np.minimum(closes, closes[DEPOT] - shortest_paths_in(self.travel, outward=False))
        self.last_departure = 0.0 if leaves_at_once else float(closes[DEPOT])

    def _set_prices(self, timing: Timing, tariff: Tariff) -> None:
        """The prices are 0, the wage, and those at which some evenly spread speeds are the cheapest."""
        wage = tariff.per_time
        prices = {0.0, wage}
        if timing.chooses_speed:
            paces = np.geomspace(timing.fastest, cheapest_pace(tariff, 0.0, timing), tuning.TANGENTS)
            best_at = 2 * tariff.air / paces**3 - tariff.engine
            prices |= set(best_at[best_at > ROOM * tariff.engine].tolist())
        listed = np.array(sorted(prices))
        paces = np.array([cheapest_pace(tariff, price, timing) for price in listed])
        costs = np.asarray(speed_rate(tariff.engine, tariff.air, paces)) + listed * (paces - timing.fastest)
        self.speed_cost_at_wage = float(costs[listed == wage][0])
        self.dearest_speed_cost = float(costs.max())
        # Only waiting makes time cheaper than the wage, and only a deadline makes it dearer.
        matters = (listed == wage) | np.where(listed < wage, self._can_wait, self.has_deadlines)
        if matters.sum() > 1:
            self.prices = listed[matters] - wage
            self.speed_costs = costs[matters] - self.speed_cost_at_wage


def _sums(data: ProblemData, type_index: int, arcs: ChosenArcs, times: _Times) -> list[_Sum]:
    """The type's limits, and last the time spent driving and serving, if the duration has a limit."""
    sums = []
    for limit in data.limits:
        if limit.most[type_index] < math.inf:
            ceiling = limit.ceilings[type_index] + rounding_error(limit.most[type_index])
            sums.append(_Sum(limit.weights(arcs.tails, arcs.heads, arcs.length), float(ceiling)))
    if times.longest < math.inf:
        sums.append(_Sum(times.travel, times.longest))
    return sums


def _allowed_arcs(arcs: ChosenArcs, cargo: Cargo, times: _Times, sums: list[_Sum]) -> np.ndarray:
    """Without those on which every route would break a rule."""
    allowed = arcs.is_open & (cargo.demands[:, None] + cargo.demands <= cargo.limit)
    np.fill_diagonal(allowed, False)
    allowed &= times.opens[:, None] + times.travel <= times.closes
    for weights, ceiling in sums:
        if weights.min() >= 0:
            before = shortest_paths_in(weights, outward=True)
            after = shortest_paths_in(weights, outward=False)
            allowed &= before[:, None] + weights + after <= ceiling * (1 + 1e-12)
    return allowed


def _resources(times: _Times, sums: list[_Sum], lengths: np.ndarray, *, backward: bool) -> Resources:
    def directed(matrix: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(matrix.swapaxes(0, 1) if backward else matrix)

    timed = bool(times.has_deadlines or times.longest < math.inf or len(times.prices))
    opens = -times.closes if backward else times.opens
    closes = -times.opens if backward else times.closes
    latest_start = 0.0 if backward else times.last_departure
    anchor = [-latest_start] if times.longest < math.inf else []
    tangents = times.prices * np.where(times.prices > 0, opens[DEPOT], latest_start)
    weights = np.stack([each.weights for each in sums], axis=2) if sums else np.zeros((*lengths.shape, 0))
    return Resources(
        timed=timed,
        travel=directed(times.travel),
        opens=opens * timed,
        closes=closes * timed,
        weights=directed(weights),
        ceilings=np.array([each.ceiling for each in sums], float),
        can_fall=np.array([each.weights.min() < 0 for each in sums], bool),
        longest=times.longest,
        lengths=directed(lengths),
        time_prices=times.prices,
        speed_costs=times.speed_costs,
        at_wage=int((times.prices < 0).sum()),
        start=np.concatenate([np.zeros(len(sums)), anchor, tangents]),
    )
