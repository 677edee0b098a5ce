"""What driving costs a type of truck: the one place where rates and prices meet."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from prp_opt.problem.emissions import EmissionModel
from prp_opt.problem.errors import InputError
from prp_opt.problem.settings import NON_NEGATIVE, Settings, setting
from prp_opt.problem.speeds import Paces
from prp_opt.problem.timing import SECONDS, Timing
from prp_opt.problem.trucks import Truck


@dataclass(frozen=True)
class Prices(Settings):
    """In the currency of the trucks' costs."""

    fuel_price: float = setting(0.0, NON_NEGATIVE, "Of a litre.")
    co2_price: float = setting(0.0, NON_NEGATIVE, "Of a kg.")
    wage: float = setting(0.0, NON_NEGATIVE, "For an hour between departure and return.")


class Tariff(NamedTuple):
    """A route costs ``fixed + per_time * duration``, and each of its legs

        distance * (per_distance + per_load * load + engine * pace + air / pace**2)

    Unless the speed is a decision, ``engine`` and ``air`` are 0 and ``per_distance`` includes them.
    """

    fixed: float = 0.0
    per_time: float = 0.0
    per_distance: float = 0.0
    per_load: float = 0.0
    engine: float = 0.0
    air: float = 0.0

    def scaled(self, factor: float) -> "Tariff":
        return Tariff(*(factor * each for each in self))

    def of_legs(self, lengths: np.ndarray, loads: np.ndarray, paces: np.ndarray | None) -> np.ndarray:
        by_speed = 0.0 if paces is None else speed_rate(self.engine, self.air, paces)
        return lengths * (self.per_distance + self.per_load * loads + by_speed)


def speed_rate(engine: float, air: float, pace: float | np.ndarray) -> float | np.ndarray:
    """The part of the cost of a unit of distance that depends on the pace. Python and numba both run this."""
    return engine * pace + air / (pace * pace)


def cheapest_pace(tariff: Tariff, price_of_time: float, timing: Timing) -> float:
    """The allowed pace at which a unit of distance, and the time that it takes, cost least."""
    slope = tariff.engine + price_of_time
    pace = (2 * tariff.air / slope) ** (1 / 3) if slope > 0 else math.inf
    return min(max(pace, timing.fastest), timing.slowest)


def co2_tariff(model: EmissionModel, timing: Timing | None) -> Tariff:
    """In kg."""
    if timing is None or not timing.chooses_speed:
        return Tariff(per_distance=model.empty_rate, per_load=model.load_rate)
    if model.modal is None:
        raise InputError(
            "A range of speeds needs an emission model that knows speed, and this one does not. "
            "Use --emissions cmem, or give one speed."
        )
    assert timing.kmh_at_unit_pace is not None
    kg = 1000 * model.km_per_unit * model.modal.litres_per_kj * model.co2_kg_per_l  # for a kJ on each metre
    speed = timing.kmh_at_unit_pace / 3.6
    engine, rolling, air = model.modal.terms()
    return Tariff(
        per_distance=kg * rolling * model.modal.curb_kg,
        per_load=model.load_rate,
        engine=kg * engine / speed,
        air=kg * air * speed**2,
    )


def money_tariff(truck: Truck, model: EmissionModel, prices: Prices, timing: Timing | None) -> Tariff:
    fuel = co2_tariff(model, timing).scaled(prices.co2_price + prices.fuel_price / model.co2_kg_per_l)
    return fuel._replace(
        fixed=truck.fixed_cost,
        per_time=prices.wage * SECONDS[timing.unit] / 3600 if timing else 0.0,
        per_distance=fuel.per_distance + truck.cost_per_distance,
    )


def paces_of(objective: Tariff, co2: Tariff, timing: Timing) -> Paces:
    """Where the objective does not care about speed, the least CO2 decides."""
    thrifty = cheapest_pace(co2, 0.0, timing)
    best = cheapest_pace(objective, objective.per_time, timing) if objective.per_time else thrifty
    return Paces(timing.fastest, min(best, thrifty), thrifty)
