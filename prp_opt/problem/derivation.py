"""From what a user stated to what solvers read."""

import math
from dataclasses import replace

import numpy as np

from prp_opt.problem import costs, metrics
from prp_opt.problem.additions import Additions
from prp_opt.problem.arcs import ArcCosts, Arcs
from prp_opt.problem.costs import Prices, Tariff
from prp_opt.problem.data import ProblemData, VehicleType
from prp_opt.problem.distances import Distances
from prp_opt.problem.errors import InputError
from prp_opt.problem.limits import limits_of
from prp_opt.problem.rules import rules_of
from prp_opt.problem.statement import Statement
from prp_opt.problem.timing import SECONDS, Timing
from prp_opt.problem.trucks import access_table, emission_model

_BY_DISTANCE = Tariff(per_distance=1.0)


def problem_data(stated: Statement) -> ProblemData:
    size = len(stated.demands)
    additions = stated.additions or Additions()
    serves = access_table(stated.trucks, stated.allowed_trucks, size)
    limits = limits_of(stated.trucks, stated.amounts, size) + additions.limits
    distances = Distances(stated.coords, stated.distances, stated.metric, stated.rounding)
    timing = _timing(stated)
    durations = stated.durations
    if durations is not None and stated.rounding == "dimacs":
        durations = metrics.rounded(metrics.DIMACS, durations)

    roads = [Arcs(distances, durations, timing, _BY_DISTANCE, own) for own in serves]
    types = tuple(_vehicle_type(stated, type_index, arcs) for type_index, arcs in enumerate(roads))
    data = ProblemData(stated.demands, distances, timing, types, limits, len(stated.amounts), additions.rows)
    if stated.objective == "cost" and not data.has_prices:
        raise InputError(
            "The objective cost needs a price. Give --fuel-price, --co2-price or --wage, or costs in the fleet."
        )
    return replace(data, rules=rules_of(stated, data))


def _timing(stated: Statement) -> Timing | None:
    has_times = any(each is not None for each in (stated.windows, stated.service, stated.speed, stated.durations))
    if not (has_times or stated.wage or any(truck.max_duration for truck in stated.trucks)):
        return None
    size = len(stated.demands)
    windows = np.full((size, 2), [0.0, math.inf]) if stated.windows is None else stated.windows
    unit_speed = stated.emissions.km_per_unit * SECONDS["h"] / SECONDS[stated.time_unit]
    lowest, highest = np.broadcast_to(stated.speed or unit_speed, 2).tolist()
    return Timing(
        opens=windows[:, 0].copy(),
        closes=windows[:, 1].copy(),
        service=np.zeros(size) if stated.service is None else stated.service,
        fastest=unit_speed / highest,
        slowest=unit_speed / lowest,
        kmh_at_unit_pace=None if stated.speed is None else unit_speed,
        fixed_departure=stated.fixed_departure,
        unit=stated.time_unit,
        clock=stated.clock,
    )


def _vehicle_type(stated: Statement, type_index: int, roads: Arcs) -> VehicleType:
    """``roads`` are the type's arcs before they have its costs and its limit on a route's duration."""
    truck = stated.trucks[type_index]
    timing = roads.timing and replace(roads.timing, longest=truck.max_duration or math.inf)
    emissions = emission_model(truck, stated.emissions)
    if isinstance(stated.speed, float):
        emissions = emissions.at_speed(stated.speed)
    co2 = costs.co2_tariff(emissions, timing)
    money = costs.money_tariff(truck, emissions, Prices(stated.fuel_price, stated.co2_price, stated.wage), timing)
    tariff = {"co2": co2, "cost": money, "distance": _BY_DISTANCE}[stated.objective]
    return VehicleType(
        name=truck.name,
        available=truck.count,
        capacity=truck.capacity,
        arcs=_with_additions(replace(roads, timing=timing, tariff=tariff), stated.additions, type_index),
        emissions=emissions,
        tariff=tariff,
        co2=co2,
        money=money,
        paces=None if timing is None else costs.paces_of(tariff, co2, timing),
    )


def _with_additions(arcs: Arcs, additions: Additions | None, type_index: int) -> Arcs:
    """A user's own objective replaces all of the instance's but the wage."""
    if additions is not None and additions.closed is not None:
        arcs = replace(arcs, closed=additions.closed[type_index])
    if additions is not None and additions.costs is not None:
        own_costs = ArcCosts(additions.costs.per_arc[type_index], additions.costs.per_load[type_index])
        arcs = replace(arcs, own_costs=own_costs, tariff=Tariff(per_time=arcs.tariff.per_time))
    return arcs
