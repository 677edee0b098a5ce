"""The rules that an instance has beyond the paper's problem, by the names that solvers and messages use."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from prp_opt.problem.instance import Instance

WINDOWS = "time windows"
ROUTE_LIMITS = "route limits"
AMOUNTS = "further capacities"
CAPACITIES = "mixed capacities"
RATES = "rates that differ by truck type"
ACCESS = "stops that allow only some trucks"
FIXED_COSTS = "fixed costs"
WAGES = "wages"
SPEEDS = "a choice of speed"
ADDITIONS = "additions to the model"
ALL = (WINDOWS, ROUTE_LIMITS, AMOUNTS, CAPACITIES, RATES, ACCESS, FIXED_COSTS, WAGES, SPEEDS, ADDITIONS)


def rules_of(instance: "Instance") -> tuple[str, ...]:
    """Only what bears on the optimum counts: a fixed cost is no rule while CO2 is the objective."""
    timing, trucks, tariffs = instance.timing, instance.trucks, instance.tariffs
    present = {
        WINDOWS: timing is not None and np.isfinite(timing.closes).any(),
        ROUTE_LIMITS: any(each.max_distance or each.max_duration or each.max_stops for each in trucks),
        AMOUNTS: bool(instance.amounts),
        CAPACITIES: len({each.capacity for each in trucks}) > 1,
        RATES: len(set(tariffs)) > 1,
        ACCESS: not instance.serves.all(),
        FIXED_COSTS: any(each.fixed for each in tariffs),
        WAGES: any(each.per_time for each in tariffs),
        SPEEDS: timing is not None and timing.chooses_speed,
        ADDITIONS: instance.additions is not None,
    }
    return tuple(rule for rule in ALL if present[rule])
