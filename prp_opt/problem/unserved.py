"""Serving as many stops as can be, as a problem with penalties, and why a stop is left out."""

import math

import numpy as np

from prp_opt.problem.arcs import DEPOT, RELOAD
from prp_opt.problem.arrays import MAX_MAGNITUDE
from prp_opt.problem.data import ProblemData, VehicleType
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.obstacles import unservable
from prp_opt.problem.run import Progress
from prp_opt.problem.solution import Solution
from prp_opt.problem.words import amount

HINT = "To serve as many stops as can be, use --allow-unserved."
_BLOCK = 256  # nodes
_LOST_DIGITS = 16  # units in the last place, by which a bound with the price in it may be off
_ROUNDING_SLACK = 3.0  # by which a rounded distance between coordinates can exceed the way through a third place


class PricedMisses:
    """An instance with ``allow_unserved``, restated so that any solver of optional stops can take it.

    A *miss* is a customer without a penalty who is left out. Each gets a price of twice what any solution can cost.
    So fewer misses always win, and a value of the restated problem tells both the misses and the true objective.

    Once the fewest misses are proved, the ``ceiling`` of a known solution's objective serves as well. That price is far
    lower, and leaves more digits for the true objective.
    """

    def __init__(self, instance: Instance, ceiling: float | None = None) -> None:
        data = instance.data
        is_penalised = np.isfinite(data.penalties)
        self._is_proved = ceiling is not None
        self._ceiling = ceiling or _most_for_routes(data) + float(data.penalties[is_penalised].sum()) or 1.0
        self._price = 2 * self._ceiling
        if self._price > MAX_MAGNITUDE:
            raise InputError(
                f"A plan for {instance.name} could cost up to {self._ceiling:.3g}, which is too much to weigh against "
                "unserved stops. If huge numbers mark closed roads, make them smaller."
            )
        penalties = np.where(is_penalised, data.penalties, self._price)
        self.instance = instance.replace(allow_unserved=False, penalties=penalties)

    def true_bound(self, bound: float | None, misses: int) -> float | None:
        """On the objective of all best solutions. None unless it is proved that none has fewer misses."""
        if bound is None or not misses:
            return bound
        if not self._is_proved and bound <= (misses - 1) * self._price + self._ceiling:
            return None
        return max(0.0, bound - misses * self._price - _LOST_DIGITS * math.ulp(bound))

    def true_progress(self, point: Progress) -> Progress:
        if point.objective is None:
            return point._replace(lower_bound=None)
        misses = self._misses_in(point.objective)
        objective = max(0.0, point.objective - misses * self._price)
        return Progress(point.seconds, objective, self.true_bound(point.lower_bound, misses))

    def true_history(self, history: list[Progress]) -> list[Progress]:
        """From the first solution that serves as many stops as the last. Earlier ones would look too good."""
        misses = [None if point.objective is None else self._misses_in(point.objective) for point in history]
        return [self.true_progress(point) for point, own in zip(history, misses, strict=True) if own == misses[-1]]

    def _misses_in(self, objective: float) -> int:
        return int((objective + self._ceiling / 2) // self._price)


def _most_for_routes(data: ProblemData) -> float:
    """No routes cost more. Each customer is entered once, and is followed by the depot at most once."""
    by_customer = np.max([_most_by_customer(data, vehicle) for vehicle in data.types], axis=0)
    return float(by_customer.sum() + data.max_routes * max(map(_most_waiting, data.types)))


def _most_by_customer(data: ProblemData, vehicle: VehicleType) -> np.ndarray:
    arcs = vehicle.arcs
    tariff = arcs.tariff
    timing = arcs.timing
    nodes = np.arange(data.size)
    most_load = min(vehicle.load_limit, data.demands.sum() + (0.0 if data.pickups is None else data.pickups.sum()))
    by_speed = tariff.engine * timing.slowest + tariff.air / timing.fastest**2 if timing else 0.0

    def most(tails: np.ndarray | int, heads: np.ndarray | int) -> np.ndarray:
        chosen = arcs.between(tails, heads)
        cost = chosen.empty_cost + chosen.load_cost * most_load
        if timing is None:
            return cost
        return cost + by_speed * chosen.length + tariff.per_time * chosen.duration * timing.slowest / timing.fastest

    if arcs.distances.table is None and arcs.durations is None and arcs.own_costs is None:
        # No leg is longer than the way through the depot. That spares looking at all pairs.
        rate = tariff.per_distance + tariff.per_load * most_load + by_speed
        rate += tariff.per_time * timing.slowest if timing else 0.0
        entries = most(nodes, RELOAD).max() + most(DEPOT, nodes) + rate * _ROUNDING_SLACK
    else:
        blocks = np.array_split(nodes, 1 + data.size // _BLOCK)
        entries = np.concatenate([most(nodes[:, None], heads).max(axis=0) for heads in blocks])
    returns = np.maximum(most(nodes, DEPOT), most(nodes, RELOAD) if vehicle.max_trips > 1 else 0.0)
    service = tariff.per_time * (timing.service + timing.reload_time) if timing else 0.0
    return (entries + returns + service)[1:]


def _most_waiting(vehicle: VehicleType) -> float:
    """The wage for it, on one route."""
    timing = vehicle.timing
    if timing is None:
        return 0.0
    return vehicle.arcs.tariff.per_time * float(max(timing.opens.max(), timing.first_return) - timing.opens[DEPOT])


def reasons(solution: Solution) -> dict[int, str]:
    """For each customer who is left out, why. It is empty where no reason is known."""
    instance = solution.instance
    unserved = solution.unserved
    certain = dict(unservable(instance)) if unserved else {}
    penalties = instance.data.penalties

    def reason(stop: int) -> str:
        if stop in certain:
            return certain[stop]
        return f"optional, at a penalty of {amount(penalties[stop])}" if np.isfinite(penalties[stop]) else ""

    return {stop: reason(stop) for stop in unserved}
