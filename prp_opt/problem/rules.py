"""The rules that a problem can have beyond the paper's, by the names that solvers and messages use.

Forgetting a rule must be safe. So each solver, bound, model, file format and stored key lists the rules that it knows,
and refuses a problem that has any other. An argument of `Instance` or `Truck` that no rule here claims counts as a rule
that nobody knows.
"""

import inspect
from collections.abc import Callable, Collection, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from prp_opt.problem.data import ProblemData
from prp_opt.problem.errors import InputError
from prp_opt.problem.statement import Statement
from prp_opt.problem.trucks import Truck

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
PICKUPS = "pickups"
BACKHAULS = "backhauls"
DEPOTS = "several depots"
OPEN_ROUTES = "open routes"
SHIFTS = "shifts"
RELOADS = "reloads"
OPTIONAL = "optional stops"
UNSERVED = "leave to serve fewer stops"
OWN_TRAVEL = "speeds or matrices by truck type"
OWN_WAGES = "pay that differs by truck type"

# The rules of a fleet that delivers from one depot. This list is closed, since all that names it would claim a
# newcomer unseen. A new rule is named beside it, by each part that has learnt the rule.
BASIC = (WINDOWS, ROUTE_LIMITS, AMOUNTS, CAPACITIES, RATES, ACCESS, FIXED_COSTS, WAGES, SPEEDS)
# Closed as well: the rules that are no more than a type's own arcs, hours and tariff.
BY_TYPE = (DEPOTS, OPEN_ROUTES, SHIFTS, OWN_TRAVEL, OWN_WAGES)
# And those under which the load does not only fall along a route.
CARGO = (PICKUPS, BACKHAULS, RELOADS)


class Rule(NamedTuple):
    """Only what bears on the optimum counts as present: a fixed cost is no rule while CO2 is the objective."""

    name: str
    arguments: str  # those of `Instance` and `Truck` that state it
    is_present: Callable[[Statement, ProblemData], Any]


def _has_windows(_: Statement, data: ProblemData) -> bool:
    return data.timing is not None and bool(np.isfinite(data.timing.closes).any())


def _has_route_limits(stated: Statement, _: ProblemData) -> bool:
    return any(truck.max_distance or truck.max_duration or truck.max_stops for truck in stated.trucks)


def _has_own_travel(stated: Statement, _: ProblemData) -> bool:
    return any(each is not None for truck in stated.trucks for each in (truck.speed, truck.distances, truck.durations))


def _has_own_wages(stated: Statement, _: ProblemData) -> bool:
    return stated.objective == "cost" and any(truck.wage is not None for truck in stated.trucks)


RULES = [
    Rule(WINDOWS, "windows service durations fixed_departure", _has_windows),
    Rule(ROUTE_LIMITS, "max_distance max_duration max_stops", _has_route_limits),
    Rule(AMOUNTS, "amounts capacities", lambda _, data: data.amounts),
    Rule(CAPACITIES, "fleet", lambda _, data: len({vehicle.capacity for vehicle in data.types}) > 1),
    Rule(RATES, "cost_per_distance", lambda _, data: len({vehicle.tariff for vehicle in data.types}) > 1),
    Rule(ACCESS, "allowed_trucks", lambda _, data: not data.serves.all()),
    Rule(FIXED_COSTS, "fixed_cost", lambda _, data: any(vehicle.tariff.fixed for vehicle in data.types)),
    Rule(WAGES, "wage", lambda _, data: any(vehicle.tariff.per_time for vehicle in data.types)),
    Rule(SPEEDS, "speed", lambda _, data: data.chooses_speed),
    Rule(ADDITIONS, "additions", lambda stated, _: stated.additions is not None),
    Rule(PICKUPS, "pickups", lambda _, data: data.pickups is not None),
    Rule(BACKHAULS, "backhauls", lambda _, data: data.backhauls),
    Rule(DEPOTS, "depots depot", lambda stated, _: stated.depots),
    Rule(OPEN_ROUTES, "end_depot", lambda _, data: any(vehicle.arcs.end is None for vehicle in data.types)),
    Rule(SHIFTS, "shift", lambda stated, _: any(truck.shift for truck in stated.trucks)),
    Rule(RELOADS, "max_trips reload_time", lambda _, data: data.has_reloads),
    Rule(OPTIONAL, "penalties", lambda _, data: np.isfinite(data.penalties).any()),
    Rule(UNSERVED, "allow_unserved", lambda stated, _: stated.allow_unserved),
    Rule(OWN_TRAVEL, "speed distances durations", _has_own_travel),
    Rule(OWN_WAGES, "wage", _has_own_wages),
]
_OF_THE_PAPER = (
    "demands capacity vehicles count coords distances metric rounding emissions objective fuel_price co2_price"
)
_LABELS = "name names ids details notes source unavailable utc_offset time_unit clock"


def rules_of(stated: Statement, data: ProblemData) -> tuple[str, ...]:
    present = [rule.name for rule in RULES if rule.is_present(stated, data)]
    return (*present, *dict.fromkeys(_unclaimed_arguments(stated)))


def _unclaimed_arguments(stated: Statement) -> Iterator[str]:
    claimed = " ".join([_OF_THE_PAPER, _LABELS, *(rule.arguments for rule in RULES)]).split()
    for owner, holders in ((Statement, [stated]), (Truck, stated.trucks)):
        for name, default in _defaults(owner).items():
            if name not in claimed and any(not np.array_equal(getattr(each, name), default) for each in holders):
                yield f"a value for {name}"


@cache
def _defaults(owner: type) -> dict[str, Any]:
    return {name: parameter.default for name, parameter in inspect.signature(owner).parameters.items()}


def require_known(data: ProblemData, known: Collection[str], who: str) -> None:
    """Refuse a problem that has a rule which ``who`` has never heard of."""
    if unknown := [rule for rule in data.rules if rule not in known]:
        raise InputError(f"{who} cannot take a problem that has {', '.join(unknown)}.")
