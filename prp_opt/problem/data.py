"""The problem as solvers, bounds and the evaluator read it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prp_opt.problem.additions import FleetRow
from prp_opt.problem.arcs import DEPOT, Arcs
from prp_opt.problem.costs import Tariff
from prp_opt.problem.distances import Distances
from prp_opt.problem.emissions import EmissionModel
from prp_opt.problem.limits import Limit
from prp_opt.problem.load import load_limit, trucks_needed
from prp_opt.problem.speeds import Paces
from prp_opt.problem.timing import Timing


@dataclass(frozen=True, eq=False)
class VehicleType:
    """One type of truck.

    Attributes
    ----------
    available
        How many there are, or None for as many as are needed.
    arcs
        With the type's start and end, and the costs that a search minimises.
    tariff, co2, money
        What driving costs in the instance's own objective, in kg of CO2, and in money.
    paces
        Its fastest and its best paces, where the problem has times.
    max_trips
        The most trips that one route can have.
    """

    name: str
    available: int | None
    capacity: float
    arcs: Arcs
    emissions: EmissionModel
    tariff: Tariff
    co2: Tariff
    money: Tariff
    paces: Paces | None
    max_trips: int

    @property
    def load_limit(self) -> float:
        return load_limit(self.capacity)

    @property
    def timing(self) -> Timing | None:
        """The problem's times, with this type's own limit on a route's duration. Node 0 has its hours."""
        return self.arcs.timing


@dataclass(frozen=True, eq=False)
class ProblemData:
    """Made once from an `Instance`. Arrays over nodes have the depot first.

    Attributes
    ----------
    pickups
        None where there are none.
    penalties
        What leaving a customer out adds to the objective. It is infinite for one who has no penalty.
    is_required
        Whether a customer must be served.
    roads
        The arcs of a truck that is based at the first depot, has no times or matrices of its own, and costs nothing but
        its distance. They tell who is near whom.
    limits
        On sums along one route. The first ``amounts`` of them are further capacities, such as pallets.
    rows
        A user's constraints over all routes.
    rules
        The names of the rules that the problem has beyond the paper's. See `prp_opt.problem.rules`.
    """

    demands: np.ndarray
    pickups: np.ndarray | None
    backhauls: bool
    penalties: np.ndarray
    is_required: np.ndarray
    roads: Arcs
    types: tuple[VehicleType, ...]
    limits: tuple[Limit, ...]
    amounts: int
    rows: tuple[FleetRow, ...]
    rules: tuple[str, ...] = ()

    @property
    def distances(self) -> Distances:
        return self.roads.distances

    @property
    def timing(self) -> Timing | None:
        """The customers' windows and service times, or None where no rule or price depends on time."""
        return self.roads.timing

    @cached_property
    def has_optional(self) -> bool:
        return not self.is_required[1:].all()

    @cached_property
    def has_reloads(self) -> bool:
        return any(vehicle.max_trips > 1 for vehicle in self.types)

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.demands)

    @property
    def num_customers(self) -> int:
        return self.size - 1

    @cached_property
    def counts(self) -> list[int]:
        """The most routes that each type can drive."""
        return [min(vehicle.available or self.num_customers, self.num_customers) for vehicle in self.types]

    @cached_property
    def max_routes(self) -> int:
        """The most routes that a solution can have."""
        return min(sum(self.counts), self.num_customers)

    @cached_property
    def trucks_needed(self) -> dict[str, int]:
        """The fewest trucks that can hold the required customers' demand, their pickups, and each further amount."""
        available = [vehicle.available for vehicle in self.types]
        load_limits = [vehicle.load_limit for vehicle in self.types]

        def needed(amounts: np.ndarray, rooms: list[float]) -> int:
            in_a_day = [room * vehicle.max_trips for room, vehicle in zip(rooms, self.types, strict=True)]
            return trucks_needed(math.fsum(amounts[self.is_required]), in_a_day, available)

        found = {"demand": needed(self.demands, load_limits)}
        if self.pickups is not None:
            found["pickup"] = needed(self.pickups, load_limits)
        return found | {
            each.name: needed(each.per_stop, each.ceilings.tolist()) for each in self.limits[: self.amounts]
        }

    @property
    def min_routes(self) -> int:
        """The fewest trucks that can hold all that must be carried. It is 0 only if no customer is required."""
        return max(int(self.is_required.any()), *self.trucks_needed.values())

    @cached_property
    def load_limit(self) -> float:
        """Of the largest truck."""
        return max(vehicle.load_limit for vehicle in self.types)

    @property
    def serves(self) -> np.ndarray:
        """By type and node, whether the type may go there."""
        return np.array([vehicle.arcs.serves for vehicle in self.types])

    @cached_property
    def has_prices(self) -> bool:
        return any(any(vehicle.money) for vehicle in self.types)

    @property
    def chooses_speed(self) -> bool:
        return any(vehicle.timing is not None and vehicle.timing.chooses_speed for vehicle in self.types)

    @property
    def latest_return(self) -> float:
        """A time by which every route can be back at no extra cost."""
        return max(map(_latest_return, self.types))


def _latest_return(vehicle: VehicleType) -> float:
    timing = vehicle.timing
    if timing is None:
        return math.inf
    drives = vehicle.arcs.among().duration.max(axis=1).sum() * timing.slowest / timing.fastest
    duration = min(timing.longest, drives + timing.service.sum())
    return float(min(max(timing.opens.max(), timing.first_return) + duration, timing.closes[DEPOT]))
