"""From what a user stated to what solvers read."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from prp_opt.problem import costs, metrics
from prp_opt.problem.additions import Additions
from prp_opt.problem.arcs import DEPOT, ArcCosts, Arcs
from prp_opt.problem.costs import Prices, Tariff
from prp_opt.problem.data import ProblemData, VehicleType
from prp_opt.problem.depots import FIRST, NOWHERE, Depot, depot_index
from prp_opt.problem.distances import Distances
from prp_opt.problem.errors import InputError
from prp_opt.problem.limits import limits_of
from prp_opt.problem.rules import rules_of
from prp_opt.problem.statement import Statement
from prp_opt.problem.timing import SECONDS, Timing
from prp_opt.problem.trucks import Truck, access_table, emission_model
from prp_opt.problem.words import plain_name

_BY_DISTANCE = Tariff(per_distance=1.0)
_ALWAYS = (0.0, math.inf)


def problem_data(stated: Statement) -> ProblemData:
    size = len(stated.demands)
    additions = stated.additions or Additions()
    serves = access_table(stated.trucks, stated.allowed_trucks, size)
    coords = stated.coords
    if coords is not None and stated.depots:
        coords = np.vstack([coords, np.array([depot.coords for depot in stated.depots])])
    distances = Distances(coords, stated.distances, stated.metric, stated.rounding)
    roads = Arcs(distances, _rounded(stated, stated.durations), _timing(stated), _BY_DISTANCE, np.ones(size, bool))

    data = ProblemData(
        demands=stated.demands,
        pickups=stated.pickups if stated.pickups is not None and stated.pickups.any() else None,
        backhauls=stated.backhauls and stated.pickups is not None and bool(stated.pickups.any()),
        penalties=np.full(size, np.inf) if stated.penalties is None else stated.penalties,
        is_required=stated.is_required,
        roads=roads,
        types=tuple(_vehicle_type(stated, index, replace(roads, serves=own)) for index, own in enumerate(serves)),
        limits=limits_of(stated.trucks, stated.amounts, size) + additions.limits,
        amounts=len(stated.amounts),
        rows=additions.rows,
    )
    if stated.objective == "cost" and not data.has_prices:
        raise InputError(
            "The objective cost needs a price. Give --fuel-price, --co2-price or --wage, or costs in the fleet."
        )
    if data.chooses_speed and any(vehicle.arcs.durations is not None for vehicle in data.types):
        raise InputError("A range of speeds cannot be combined with a matrix of durations, even on another type.")
    return replace(data, rules=rules_of(stated, data))


def _rounded(stated: Statement, durations: np.ndarray | None) -> np.ndarray | None:
    if durations is None or stated.rounding != "dimacs":
        return durations
    return metrics.rounded(metrics.DIMACS, durations)


def _timing(stated: Statement) -> Timing | None:
    given: list[Any] = [stated.windows, stated.service, stated.speed, stated.durations, stated.wage or None]
    for truck in stated.trucks:
        given += [truck.max_duration, truck.shift, truck.speed, truck.durations, truck.wage or None]
    if all(each is None for each in given) and all(depot.window == _ALWAYS for depot in stated.depots):
        return None
    size = len(stated.demands)
    windows = np.full((size, 2), _ALWAYS) if stated.windows is None else stated.windows
    return Timing(
        opens=windows[:, 0].copy(),
        closes=windows[:, 1].copy(),
        service=np.zeros(size) if stated.service is None else stated.service,
        fixed_departure=stated.fixed_departure,
        unit=stated.time_unit,
        clock=stated.clock,
        **_paces(stated, stated.speed),
    )


def _paces(stated: Statement, speed: float | tuple[float, float] | None) -> dict[str, Any]:
    """The fields of `Timing` that follow from a speed."""
    unit_speed = stated.emissions.km_per_unit * SECONDS["h"] / SECONDS[stated.time_unit]
    lowest, highest = np.broadcast_to(speed or unit_speed, 2).tolist()
    return {
        "fastest": unit_speed / highest,
        "slowest": unit_speed / lowest,
        "kmh_at_unit_pace": None if speed is None else unit_speed,
    }


def _vehicle_type(stated: Statement, type_index: int, roads: Arcs) -> VehicleType:
    """``roads`` are the type's arcs before they have anything else of its own."""
    truck = stated.trucks[type_index]
    speed = None if truck.durations is not None else truck.speed or stated.speed
    arcs = _based(stated, truck, _with_own_travel(stated, truck, speed, roads))
    timing = arcs.timing
    emissions = emission_model(truck, stated.emissions)
    if isinstance(speed, float):
        emissions = emissions.at_speed(speed)
    prices = Prices(stated.fuel_price, stated.co2_price, stated.wage if truck.wage is None else truck.wage)
    co2 = costs.co2_tariff(emissions, timing)
    money = costs.money_tariff(truck, emissions, prices, timing)
    tariff = {"co2": co2, "cost": money, "distance": _BY_DISTANCE}[stated.objective]
    customers = len(stated.demands) - 1
    return VehicleType(
        name=truck.name,
        available=truck.count,
        capacity=truck.capacity,
        arcs=_with_additions(replace(arcs, tariff=tariff), stated.additions, type_index),
        emissions=emissions,
        tariff=tariff,
        co2=co2,
        money=money,
        paces=None if timing is None else costs.paces_of(tariff, co2, timing),
        max_trips=min(truck.max_trips or customers, customers),
    )


def _with_own_travel(stated: Statement, truck: Truck, speed: float | tuple[float, float] | None, arcs: Arcs) -> Arcs:
    if truck.distances is not None:
        arcs = replace(arcs, distances=replace(arcs.distances, table=truck.distances))
    if arcs.timing is not None and (truck.speed is not None or truck.durations is not None):
        timing = replace(arcs.timing, **_paces(stated, speed))
        arcs = replace(arcs, durations=_rounded(stated, truck.durations), timing=timing)
    return arcs


def _based(stated: Statement, truck: Truck, arcs: Arcs) -> Arcs:
    """With the type's start and end, and its hours."""
    depots = stated.all_depots
    places = [DEPOT, *range(len(stated.demands), len(stated.demands) + len(stated.depots))]
    try:
        start = depot_index(depots, truck.depot or FIRST)
        is_open = plain_name(truck.end_depot) == NOWHERE and truck.end_depot is not None
        end = None if is_open else depot_index(depots, truck.end_depot or truck.depot or FIRST)
    except InputError as error:
        raise InputError(f"Truck type {truck.name}: {error}") from None
    timing = arcs.timing and _with_hours(arcs.timing, truck, depots[start], None if end is None else depots[end])
    return replace(arcs, timing=timing, start=places[start], end=None if end is None else places[end])


def _with_hours(timing: Timing, truck: Truck, start: Depot, end: Depot | None) -> Timing:
    start_opens, start_closes = start.window
    end_opens, end_closes = end.window if end else _ALWAYS
    shift_starts, shift_ends = truck.shift or _ALWAYS
    opens = timing.opens.copy()
    closes = timing.closes.copy()
    opens[DEPOT] = max(start_opens, shift_starts)
    closes[DEPOT] = min(end_closes, shift_ends)
    if opens[DEPOT] > min(start_closes, closes[DEPOT]) or end_opens > closes[DEPOT]:
        raise InputError(f"Truck type {truck.name} can never drive: its shift and its depots' windows do not overlap.")
    return replace(
        timing,
        opens=opens,
        closes=closes,
        longest=truck.max_duration or math.inf,
        last_departure=start_closes if start_closes < closes[DEPOT] or truck.max_trips != 1 else math.inf,
        first_return=end_opens if end_opens > opens[DEPOT] else 0.0,
        reload_time=start.reload_time,
        starts_with_shift=shift_starts > start_opens,
        ends_with_shift=shift_ends < end_closes,
    )


def _with_additions(arcs: Arcs, additions: Additions | None, type_index: int) -> Arcs:
    """A user's own objective replaces all of the instance's but the wage."""
    if additions is not None and additions.closed is not None:
        arcs = replace(arcs, closed=additions.closed[type_index])
    if additions is not None and additions.costs is not None:
        own_costs = ArcCosts(additions.costs.per_arc[type_index], additions.costs.per_load[type_index])
        arcs = replace(arcs, own_costs=own_costs, tariff=Tariff(per_time=arcs.tariff.per_time))
    return arcs
