"""The least that a leg can cost, whichever truck drives it, at whatever speed and time."""

from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np

from prp_opt.problem import rules
from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.data import ProblemData

# The rules that only restrict are relaxed, and pickups ride for free. Costs, depots and hours are read from the arcs.
# Reloads and optional stops lower the optimum, so each bound must deal with them itself.
RELAXED_RULES = (*rules.BASIC, *rules.BY_TYPE, rules.ADDITIONS, rules.PICKUPS, rules.BACKHAULS)
_LATE = 1 + 1e-10  # times a due time, with room for sums that are not rounded like the evaluator's


class LeastCosts:
    """A leg costs at least ``rates(load) * lengths(tail, head) + tolls(tail, head)``, and no part is negative.

    Each route adds ``fixed_costs(load)``, and each customer its ``service_costs``. Waiting is free.
    Where a user's model gave its own costs, those of an empty truck are tolls, and those for load are lengths.

    Attributes
    ----------
    has_tables
        Whether the arcs between customers are given one by one, and not by their coordinates.
    tabulated
        Whether the arcs need a matrix, because the coordinates do not tell all.
    """

    def __init__(self, data: ProblemData) -> None:
        self.data = data
        self._all_arcs = all_arcs = [vehicle.arcs for vehicle in data.types]
        self._geometries = list({arcs.geometry: arcs for arcs in all_arcs}.values())
        self._has_own_costs = any(arcs.own_costs is not None for arcs in all_arcs)
        self._has_closed_arcs = any(arcs.closed is not None for arcs in all_arcs)
        # Unless distance decides the time and the cost, the wage for a drive is a part of its toll.
        self._wage_is_toll = self._has_own_costs or any(arcs.durations is not None for arcs in all_arcs)
        self._wage = min(arcs.tariff.per_time for arcs in all_arcs)

        self._empty_rates = np.array([arcs.least_rate(0.0 if self._wage_is_toll else self._wage) for arcs in all_arcs])
        self._load_rates = np.array([1.0 if self._has_own_costs else arcs.tariff.per_load for arcs in all_arcs])
        self.load_limits = np.array([vehicle.load_limit for vehicle in data.types])
        self.fixed = np.array([arcs.tariff.fixed for arcs in all_arcs], float)
        self.empty_rate = float(self._empty_rates.min())
        self.load_rate = float(self._load_rates.min())
        self.service_costs = self._wage * data.timing.service if data.timing else np.zeros(data.size)

        self.has_windows = data.timing is not None and bool(np.isfinite(data.timing.closes).any())
        self.has_tolls = self.has_windows or self._wage_is_toll or self._has_closed_arcs
        drives_shared_roads = all_arcs[0].is_at_depot and all_arcs[0].distances is data.distances
        is_plain = len(self._geometries) == 1 and drives_shared_roads and not self._has_own_costs
        has_matrix = any(arcs.distances.table is not None for arcs in all_arcs)
        self.has_tables = has_matrix or self._wage_is_toll or self._has_closed_arcs
        self.tabulated = self.has_tables or not is_plain
        self.obeys_triangle = is_plain and data.distances.obeys_triangle

    def rates(self, loads: np.ndarray) -> np.ndarray:
        return self._least_able(self._empty_rates + self._load_rates * loads[:, None], loads)

    def fixed_costs(self, loads: np.ndarray) -> np.ndarray:
        return self._least_able(self.fixed, loads)

    def _least_able(self, by_type: np.ndarray, loads: np.ndarray) -> np.ndarray:
        """The least among the types that can carry each load."""
        fits = np.minimum(loads, self.load_limits.max())[:, None] <= self.load_limits
        return np.where(fits, by_type, np.inf).min(axis=1)

    def lengths(self, tails: Any, heads: Any) -> np.ndarray:
        if self._has_own_costs:
            return np.where(
                tails == heads, 0.0, _least(arcs.between(tails, heads).load_cost for arcs in self._all_arcs)
            )
        return _least(arcs.between(tails, heads).length for arcs in self._geometries)

    def tolls(self, tails: Any, heads: Any) -> np.ndarray:
        """Infinite for the arcs that no route can use."""
        tolls = np.zeros(np.broadcast(tails, heads).shape)
        by_type = [arcs.between(tails, heads) for arcs in self._all_arcs]
        if self._has_own_costs:
            tolls += _least(chosen.empty_cost for chosen in by_type)
        if self._has_closed_arcs:
            tolls += _least(np.where(chosen.is_open, 0.0, np.inf) for chosen in by_type)
        tolls[tails == heads] = 0.0
        if self.data.timing is not None and self.has_tolls:
            durations = _least(arcs.between(tails, heads).duration for arcs in self._geometries)
            ready, due = self.windows()
            if self._wage_is_toll:
                tolls += self._wage * durations
            tolls[ready[tails] + durations > due[heads]] = np.inf
        return tolls

    def windows(self) -> tuple[np.ndarray, np.ndarray]:
        """No truck leaves a node before the first of these times, or reaches it after the second."""
        timings = [arcs.timing for arcs in self._all_arcs if arcs.timing]
        if not timings:
            return np.zeros(self.data.size), np.full(self.data.size, np.inf)
        ready = _least(np.maximum(timing.opens, timing.opens[DEPOT]) + timing.service for timing in timings)
        return ready, np.max([timing.due for timing in timings], axis=0) * _LATE


def _least(arrays: Iterable[np.ndarray]) -> np.ndarray:
    return reduce(np.minimum, arrays)
