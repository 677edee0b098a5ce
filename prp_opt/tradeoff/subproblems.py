"""Instances with one objective, whose optima are efficient: a price on CO2, a cap on it, or CO2 alone."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from prp_opt.problem.additions import Additions, FleetRow, Linear
from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.data import ProblemData
from prp_opt.problem.instance import Instance
from prp_opt.problem.schedule import Stated
from prp_opt.problem.solution import Solution, at_stated_times

_MOST_CAPPED_ARCS = 1_000_000  # over all types; a cap needs full matrices


class Subproblem(NamedTuple):
    """The least ``objective + price * CO2`` among the plans that emit at most ``cap``."""

    price: float = 0.0
    cap: float = math.inf

    def value_of(self, plan: Solution) -> float:
        return plan.co2_kg if self == CLEANEST else plan.objective + self.price * plan.co2_kg

    def instance(self, base: Instance) -> Instance:
        if self == CLEANEST:
            penalties = None if base.penalties is None else np.where(np.isinf(base.penalties), np.inf, 0.0)
            return base.replace(objective="co2", penalties=penalties)
        priced = _priced(base, self.price) if self.price else base
        if self.cap == math.inf:
            return priced
        return priced.replace(additions=Additions(rows=(FleetRow("the cap on CO2", _co2_terms(base.data), self.cap),)))


CHEAPEST = Subproblem()
CLEANEST = Subproblem(price=math.inf)  # its objective is the CO2 alone


def takes_cap(data: ProblemData) -> bool:
    """Whether lns can keep to a cap. A row over all routes knows neither reloads nor chosen speeds."""
    return not data.has_reloads and not data.chooses_speed and len(data.types) * data.size**2 <= _MOST_CAPPED_ARCS


def proves_cap(data: ProblemData) -> bool:
    """Whether bcp can, too. With pickups, it takes no row that depends on the load."""
    return takes_cap(data) and (data.pickups is None or not any(vehicle.co2.per_load for vehicle in data.types))


def trades_speed(data: ProblemData) -> bool:
    """Whether driving slower saves CO2 at a cost in wages. The same routes then give a whole curve of plans."""
    return any(vehicle.tariff.per_time and vehicle.timing and vehicle.timing.chooses_speed for vehicle in data.types)


def restated(solution: Solution, base: Instance) -> Solution:
    """A subproblem's solution as one of the instance itself, with the same trucks and speeds."""
    plan = Solution(base, solution.routes, solution.type_indices)
    if solution.instance is base or not trades_speed(base.data):
        return plan
    stated = [
        Stated(speeds=trip.schedule.speeds) if trip.schedule and trip.paces is not None else None
        for trip in solution.trips
    ]
    return at_stated_times(plan, stated)


def _priced(base: Instance, price: float) -> Instance:
    if base.objective == "cost":
        return base.replace(co2_price=base.co2_price + price)
    fleet = [dataclasses.replace(truck, fixed_cost=0.0, cost_per_distance=1.0, wage=None) for truck in base.trucks]
    return base.replace(objective="cost", fleet=fleet, fuel_price=0.0, wage=0.0, co2_price=price)


def _co2_terms(data: ProblemData) -> Linear:
    lengths = np.array([vehicle.arcs.among().length for vehicle in data.types], float)
    lengths[:, DEPOT, DEPOT] = 0.0  # a truck without stops stays where it is
    empty = np.array([vehicle.co2.per_distance for vehicle in data.types])
    per_load = np.array([vehicle.co2.per_load for vehicle in data.types])
    return Linear(lengths * empty[:, None, None], lengths * per_load[:, None, None])
