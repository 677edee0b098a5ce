"""The least that a leg can cost, whichever truck drives it, at whatever speed and time."""

from typing import Any

import numpy as np

from prp_opt.problem.costs import Tariff, cheapest_pace, speed_rate
from prp_opt.problem.instance import Instance


class Legs:
    """A leg costs at least ``rates(load) * lengths(tail, head) + tolls(tail, head)``, and no part is negative.

    Each route adds ``fixed_costs(load)`` and each customer ``service_costs``. Waiting is free.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, timing, additions = instance, instance.timing, instance.additions
        self._own = additions.costs if additions else None
        self._closed = additions.closed if additions else None
        self._durations = timing.durations if timing else None
        self._wage = min(tariff.per_time for tariff in instance.tariffs)
        # A model's own costs are a toll, and a length that only the load pays for.
        tariffs = [Tariff(per_load=1.0)] * len(instance.trucks) if self._own else instance.tariffs
        self._empty = np.array([self._empty_rate(tariff) for tariff in tariffs])
        self._per_load = np.array([tariff.per_load for tariff in tariffs])
        self._rooms = np.array([truck.load_limit for truck in instance.trucks])
        self.fixed = np.array([tariff.fixed for tariff in tariffs], float)
        self.empty_rate, self.load_rate = float(self._empty.min()), float(self._per_load.min())
        self.service_costs = self._wage * timing.service if timing else np.zeros(len(instance.demands))
        self.has_windows = timing is not None and bool(np.isfinite(timing.closes).any())
        matrices = (instance.distances, self._durations, self._own, self._closed)
        self.tabulated = any(each is not None for each in matrices)
        self.has_tolls = self.has_windows or any(each is not None for each in matrices[1:])
        self.obeys_triangle = instance.obeys_triangle and self._own is None

    def _empty_rate(self, tariff: Tariff) -> float:
        """With the wage for driving, where distance decides how long that takes."""
        timing = self.instance.timing
        if timing is None or timing.durations is not None:
            return tariff.per_distance
        pace = cheapest_pace(tariff, tariff.per_time, timing)
        return tariff.per_distance + float(speed_rate(tariff.engine, tariff.air, pace)) + tariff.per_time * pace

    def rates(self, loads: np.ndarray) -> np.ndarray:
        return self._least(self._empty + self._per_load * loads[:, None], loads)

    def fixed_costs(self, loads: np.ndarray) -> np.ndarray:
        return self._least(self.fixed, loads)

    def _least(self, by_type: np.ndarray, loads: np.ndarray) -> np.ndarray:
        """Among the types that can carry each load."""
        fits = np.minimum(loads, self._rooms.max())[:, None] <= self._rooms
        return np.where(fits, by_type, np.inf).min(axis=1)

    def lengths(self, tails: Any, heads: Any) -> np.ndarray:
        if self._own is None:
            return self.instance.distance(tails, heads)
        return _least_of_types(self._own.per_load, tails, heads)

    def tolls(self, tails: Any, heads: Any) -> np.ndarray:
        """Infinite for the arcs that no route can use."""
        timing, tolls = self.instance.timing, np.zeros(np.broadcast(tails, heads).shape)
        if self._own is not None:
            tolls += _least_of_types(self._own.per_arc, tails, heads)
        if self._closed is not None:
            tolls[_least_of_types(self._closed, tails, heads) > 0] = np.inf
        if timing is not None and self.has_tolls:
            times, (ready, due) = self.instance.travel_time(tails, heads), self.windows()
            if self._own is not None or self._durations is not None:
                tolls += self._wage * times
            tolls[ready[tails] + times > due[heads]] = np.inf
        return tolls

    def windows(self) -> tuple[np.ndarray, np.ndarray]:
        """No truck leaves a node before the first of these times, or reaches it after the second."""
        timing, size = self.instance.timing, len(self.instance.demands)
        if timing is None:
            return np.zeros(size), np.full(size, np.inf)
        return np.maximum(timing.opens, timing.opens[0]) + timing.service, timing.due * (1 + 1e-10)


def _least_of_types(table: np.ndarray, tails: Any, heads: Any) -> np.ndarray:
    tails, heads = np.broadcast_arrays(tails, heads)
    return np.where(tails == heads, 0.0, table[:, tails, heads].min(axis=0))
