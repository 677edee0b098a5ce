"""The arcs of one type of truck: the one place where an arc's length, duration and cost are derived.

Customers are the nodes 1 to n. Node 0 is where the type's routes start when it is an arc's tail, and where they end
when it is an arc's head. So a solver that reads only arcs need not know where that is.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from prp_opt.problem.costs import Tariff, cheapest_pace, speed_rate
from prp_opt.problem.distances import Distances
from prp_opt.problem.timing import Timing

DEPOT = 0
RELOAD = -1  # as a tail or a head: the start depot, between two trips


class ArcCosts(NamedTuple):
    """Two matrices. The arc from i to j costs ``empty[i, j] + per_load[i, j] * load``."""

    empty: np.ndarray
    per_load: np.ndarray


@dataclass(frozen=True, eq=False)
class Arcs:
    """All arcs of one type of truck. Nothing is worked out until some are chosen.

    Attributes
    ----------
    distances, durations
        By place. Without a matrix of durations, a drive takes its length times a pace.
    tariff
        What the objective charges for an arc, for time and for the truck. Beside ``own_costs`` it has only the wage.
    serves
        By node, whether the type may go there.
    start, end
        The places at which routes start and end. Without an end, the last leg has no length and takes no time.
    own_costs, closed
        From a user's Pyomo model: the objective, and the arcs that may not be driven.
    """

    distances: Distances
    durations: np.ndarray | None
    timing: Timing | None
    tariff: Tariff
    serves: np.ndarray
    start: int = DEPOT
    end: int | None = DEPOT
    own_costs: ArcCosts | None = None
    closed: np.ndarray | None = None

    def between(self, tails: ArrayLike, heads: ArrayLike) -> "ChosenArcs":
        """Arrays broadcast."""
        return ChosenArcs(self, np.asarray(tails), np.asarray(heads))

    def among(self, nodes: np.ndarray | None = None) -> "ChosenArcs":
        """As matrices over some nodes, or over all."""
        chosen = np.arange(len(self.serves)) if nodes is None else nodes
        return self.between(chosen[:, None], chosen)

    def along(self, path: np.ndarray) -> "ChosenArcs":
        return self.between(path[:-1], path[1:])

    @property
    def is_at_depot(self) -> bool:
        """Whether routes start and end at place 0, so that nodes and places are the same."""
        return self.start == DEPOT and self.end == DEPOT

    @property
    def geometry(self) -> tuple[object, ...]:
        """Equal for types whose arcs have the same lengths and durations."""
        return id(self.distances), id(self.durations), self.timing and self.timing.fastest, self.start, self.end

    def least_rate(self, time_price: float) -> float:
        """The least cost of a unit of distance driven empty. Its time has this price, if distance decides the time."""
        tariff = self.tariff
        if self.timing is None or self.durations is not None:
            return tariff.per_distance
        pace = cheapest_pace(tariff, time_price, self.timing)
        return tariff.per_distance + float(speed_rate(tariff.engine, tariff.air, pace)) + time_price * pace


@dataclass(frozen=True, eq=False)
class ChosenArcs:
    """Some arcs of one type of truck. Each property is an array with an entry for each of them."""

    arcs: Arcs
    tails: np.ndarray
    heads: np.ndarray

    @cached_property
    def _places(self) -> tuple[np.ndarray, np.ndarray]:
        """Where each arc starts and ends. A leg that is not driven ends where it starts."""
        arcs = self.arcs
        if arcs.is_at_depot:
            return np.maximum(self.tails, DEPOT), np.maximum(self.heads, DEPOT)
        origins = np.where(self.tails <= DEPOT, arcs.start, self.tails)
        ends = origins if arcs.end is None else np.where(self.tails == DEPOT, origins, arcs.end)
        return origins, np.where(self.heads == DEPOT, ends, np.where(self.heads == RELOAD, arcs.start, self.heads))

    @cached_property
    def length(self) -> Any:
        return self.arcs.distances.between(*self._places)

    @cached_property
    def duration(self) -> Any:
        """The drive at top speed, without service. It is the length where the problem has no times."""
        arcs = self.arcs
        if arcs.durations is not None:
            return arcs.durations[self._places]
        return self.length if arcs.timing is None else self.length * arcs.timing.fastest

    @property
    def empty_cost(self) -> Any:
        """What does not depend on the load or on the schedule. The truck's fixed cost is on its first arc."""
        arcs = self.arcs
        if arcs.own_costs is not None:
            return arcs.own_costs.empty[self.tails, self.heads]
        return self.length * arcs.tariff.per_distance + (self.tails == DEPOT) * arcs.tariff.fixed

    @property
    def load_cost(self) -> Any:
        """For each unit of load."""
        arcs = self.arcs
        if arcs.own_costs is not None:
            return arcs.own_costs.per_load[self.tails, self.heads]
        return self.length * arcs.tariff.per_load

    def least_cost(self, time_price: float) -> Any:
        """Of driving empty, at the speed that is best where a unit of time has this price, and with that time."""
        tariff = self.arcs.tariff
        timing = self.arcs.timing
        if timing is None or not timing.chooses_speed:
            return self.empty_cost + time_price * self.duration
        pace = cheapest_pace(tariff, time_price, timing)
        return self.empty_cost + self.length * (speed_rate(tariff.engine, tariff.air, pace) + time_price * pace)

    @property
    def is_open(self) -> Any:
        """Whether the type may go to both ends, and the arc is not closed."""
        arcs = self.arcs
        is_served = arcs.serves[np.maximum(self.tails, DEPOT)] & arcs.serves[np.maximum(self.heads, DEPOT)]
        return is_served if arcs.closed is None else is_served & ~arcs.closed[self.tails, self.heads]
