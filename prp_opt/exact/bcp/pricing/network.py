"""One truck type's problem as pricing sees it.

Pricing must allow every route that the evaluator does, at no higher cost. So each limit here has its rounding error
added, and a truck may put off its departure by a window's allowance. The tree cuts off what that lets through.
"""

import math
from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.pricing.resources import Resources
from prp_opt.problem.arrays import rounding_error
from prp_opt.problem.costs import Tariff, cheapest_pace, speed_rate
from prp_opt.problem.instance import Instance
from prp_opt.problem.timing import Timing

_TANGENTS = 7  # with a choice of speed. More would tighten the bound a little, and weaken dominance.


class Cargo(NamedTuple):
    demands: np.ndarray
    limit: float
    # The capacity cannot end a cycle among customers of almost no demand, so their visits are counted.
    light: np.ndarray
    lights: int


class Network(NamedTuple):
    """An arc costs ``empty[i, j] + per_load[i, j] * load``, and time may add to that."""

    empty: np.ndarray
    per_load: np.ndarray
    allowed: np.ndarray
    cargo: Cargo
    forward: Resources
    backward: Resources
    most_stops_in_time: float  # how many stops the horizon has room for, at the shortest step
    dearest_time: float  # no route's surcharge is higher


def most_stops(size: int) -> int:
    """Of a path with cycles, not counting light customers."""
    return 3 * size + 50


def network_of(instance: Instance, kind: int, unit: float) -> Network:
    """With costs in bcp's own units, of which one is ``unit`` of the instance's."""
    tariff, additions, lengths = instance.tariffs[kind].scaled(1 / unit), instance.additions, instance.matrix()
    if additions is not None and additions.costs is not None:
        empty, per_load = (each[kind] / unit for each in additions.costs)
        tariff = Tariff(per_time=tariff.per_time)
    else:
        empty, per_load = lengths * tariff.per_distance, lengths * tariff.per_load
        empty[0] += tariff.fixed
    cargo, serves = _cargo(instance, kind), instance.serves[kind]
    allowed = (cargo.demands[:, None] + cargo.demands <= cargo.limit) & serves & serves[:, None]
    if additions is not None and additions.closed is not None:
        allowed &= ~additions.closed[kind]
    np.fill_diagonal(allowed, False)

    times = _Times(instance, kind, lengths, tariff)
    allowed &= times.opens[:, None] + times.travel <= times.closes
    sums = _sums(instance, kind, lengths, times)
    for weights, ceiling in sums:
        if weights.min() >= 0:
            allowed &= shortest_paths(weights)[:, None] + weights + shortest_paths(weights.T) <= ceiling * (1 + 1e-12)
    shortest_step = times.travel[1:, 1:][allowed[1:, 1:]].min(initial=math.inf)
    horizon = float(times.closes[0])
    return Network(
        empty + tariff.per_time * times.travel + times.speed_cost_at_wage * lengths,
        per_load,
        allowed,
        cargo,
        _resources(times, sums, lengths, backward=False),
        _resources(times, sums, lengths, backward=True),
        horizon / shortest_step if times.has_deadlines and shortest_step > 0 else math.inf,
        tariff.per_time * horizon + times.dearest_speed_cost * lengths.max(axis=0).sum(),
    )


def shortest_paths(weights: np.ndarray) -> np.ndarray:
    """From the depot to each node."""
    least = np.where(np.arange(len(weights)) > 0, weights[0], 0.0)
    while ((shorter := np.minimum(least, (least[:, None] + weights).min(axis=0))) < least).any():
        least = shorter
    return least


def _cargo(instance: Instance, kind: int) -> Cargo:
    limit = min(instance.trucks[kind].load_limit, math.fsum(instance.demands) * (1 + 1e-9)) or 1.0
    limit += float(rounding_error(limit))
    light = (instance.demands < limit / most_stops(len(instance.demands))).astype(np.int64)
    light[0] = 0
    return Cargo(np.array(instance.demands), limit, light, int(light.sum()))


class _Times:
    """Windows from the depot's opening on, finite and narrowed to what can be reached, and the prices of time."""

    def __init__(self, instance: Instance, kind: int, lengths: np.ndarray, tariff: Tariff) -> None:
        size, timing = len(lengths), instance.timing
        self.travel, self.opens, self.closes = np.zeros((size, size)), np.zeros(size), np.zeros(size)
        self.longest, self.last_departure, self.has_deadlines = math.inf, 0.0, False
        self.prices = self.speed_costs = np.zeros(0)
        self.speed_cost_at_wage = self.dearest_speed_cost = 0.0
        if timing is not None:
            self._set_windows(timing, kind, lengths)
            self._set_prices(timing, tariff)

    def _set_windows(self, timing: Timing, kind: int, lengths: np.ndarray) -> None:
        nodes = np.arange(len(lengths))
        self.travel = timing.travel(nodes[:, None], nodes, lengths) + timing.service[:, None]
        opens = np.maximum(timing.opens - timing.opens[0], 0)
        closes = timing.due + rounding_error(timing.due) - timing.opens[0]
        longest = float(timing.duration_ceilings[kind] + timing.duration_errors[kind])
        self._waits = bool(opens.any())
        leaves_at_once = timing.fixed_departure or not self._waits
        if leaves_at_once:
            closes[0] = min(closes[0], longest)
        else:
            self.longest = longest
        self.has_deadlines = bool(np.isfinite(closes).any())
        unhurried = opens.max() + self.travel.max(axis=1).sum() * timing.slowest / timing.fastest
        closes[0] = min(closes[0], unhurried * (1 + 1e-9) + 1e-9)
        self.opens = np.maximum(opens, shortest_paths(self.travel))
        self.closes = np.minimum(closes, closes[0] - shortest_paths(self.travel.T))
        self.last_departure = 0.0 if leaves_at_once else float(closes[0])

    def _set_prices(self, timing: Timing, tariff: Tariff) -> None:
        wage, prices = tariff.per_time, {0.0, tariff.per_time}
        if timing.chooses_speed:
            paces = np.geomspace(timing.fastest, cheapest_pace(tariff, 0.0, timing), _TANGENTS)
            best_at = 2 * tariff.air / paces**3 - tariff.engine
            prices |= set(best_at[best_at > 1e-9 * tariff.engine].tolist())
        listed = np.array(sorted(prices))
        paces = np.array([cheapest_pace(tariff, price, timing) for price in listed])
        costs = np.asarray(speed_rate(tariff.engine, tariff.air, paces)) + listed * (paces - timing.fastest)
        self.speed_cost_at_wage, self.dearest_speed_cost = float(costs[listed == wage][0]), float(costs.max())
        # Only waiting makes time cheaper than the wage, and only a deadline makes it dearer.
        matters = (listed == wage) | np.where(listed < wage, self._waits, self.has_deadlines)
        if matters.sum() > 1:
            self.prices, self.speed_costs = listed[matters] - wage, costs[matters] - self.speed_cost_at_wage


def _sums(instance: Instance, kind: int, lengths: np.ndarray, times: _Times) -> list[tuple[np.ndarray, float]]:
    nodes = np.arange(len(lengths))
    sums = [
        (limit.weights(nodes[:, None], nodes, lengths), float(limit.ceilings[kind] + rounding_error(limit.most[kind])))
        for limit in instance.limits
        if limit.most[kind] < math.inf
    ]
    return sums + [(times.travel, times.longest)] * (times.longest < math.inf)


def _resources(
    times: _Times, sums: list[tuple[np.ndarray, float]], lengths: np.ndarray, *, backward: bool
) -> Resources:
    def seen(matrix: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(matrix.swapaxes(0, 1) if backward else matrix)

    timed = bool(times.has_deadlines or times.longest < math.inf or len(times.prices))
    opens, closes = (-times.closes, -times.opens) if backward else (times.opens, times.closes)
    latest_start = 0.0 if backward else times.last_departure
    anchor = [-latest_start] if times.longest < math.inf else []
    tangents = times.prices * np.where(times.prices > 0, opens[0], latest_start)
    return Resources(
        timed=timed,
        travel=seen(times.travel),
        opens=opens * timed,
        closes=closes * timed,
        weights=seen(np.stack([weights for weights, _ in sums], axis=2) if sums else np.zeros((*lengths.shape, 0))),
        ceilings=np.array([ceiling for _, ceiling in sums], float),
        can_fall=np.array([weights.min() < 0 for weights, _ in sums], bool),
        longest=times.longest,
        lengths=seen(lengths),
        time_prices=times.prices,
        speed_costs=times.speed_costs,
        at_wage=int((times.prices < 0).sum()),
        start=np.concatenate([np.zeros(len(sums)), anchor, tangents]),
    )
