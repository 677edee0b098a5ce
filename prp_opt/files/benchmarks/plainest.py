"""An instance restated for other programs: the same best routes, in as few keys of our own as can be.

Programs that read VRPLIB take a drive to last as long as its distance. They know a fixed cost and a cost for a unit of
distance, and some take only whole numbers for those.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from prp_opt.files.benchmarks.rows import depot_name
from prp_opt.files.benchmarks.vrplib import METRICS
from prp_opt.files.benchmarks.vrplib_writer import MAX_COURTESY_NODES
from prp_opt.problem import rules
from prp_opt.problem.costs import Tariff
from prp_opt.problem.depots import NOWHERE
from prp_opt.problem.emissions import EmissionModel
from prp_opt.problem.instance import Instance
from prp_opt.problem.words import listing

_MINUTES = 60  # in the hour for which a wage is paid
_MOST_STEPS = 500  # the least cost of a unit of distance becomes a whole number up to this
_COST_ERROR = 1e-3  # that is then the most by which the others are rounded
# With these, a truck may wait, or the time at stops and depots that is paid for may differ from plan to plan.
_VARYING_TIME = (rules.DEPOTS, rules.SHIFTS, rules.RELOADS, rules.OPTIONAL, rules.UNSERVED, rules.OWN_WAGES)


def plainest(instance: Instance) -> Instance:
    """Without what does not bear on the best routes, and with the times and costs in the form that is usual."""
    instance = _with_numbered_depots(instance)
    trucks = [replace(truck, ids=()) for truck in instance.trucks]
    if len(trucks) == 1:
        has_limit = instance.max_routes < instance.num_customers
        trucks = [replace(trucks[0], name="truck", count=instance.vehicles if has_limit else None)]
    bare = instance.replace(
        fleet=trucks,
        names=None,
        ids=None,
        clock=False,
        allowed_trucks=instance.allowed_trucks if len(trucks) > 1 else None,
        **_lengths(instance),
    )
    if bare.data.chooses_speed or rules.OWN_TRAVEL in bare.rules:
        return bare
    return _with_usual_times(_with_usual_costs(bare))


def _with_numbered_depots(instance: Instance) -> Instance:
    """The depots have the names that a reader would give them, and reload times only where trucks reload."""
    if not instance.depots and not instance.reload_time and all(truck.max_trips == 1 for truck in instance.trucks):
        return instance
    size = len(instance.demands)
    has_reloads = instance.data.has_reloads and instance.data.timing is not None

    def name(place: int | None) -> str:
        return NOWHERE if place is None else depot_name(max(place - size + 1, 0))

    depots = [
        replace(depot, name=name(place), reload_time=depot.reload_time * has_reloads)
        for place, depot in enumerate(instance.depots, start=size)
    ]
    fleet = [
        replace(truck, depot=name(vehicle.arcs.start), end_depot=name(vehicle.arcs.end))
        for truck, vehicle in zip(instance.trucks, instance.data.types, strict=True)
    ]
    return instance.replace(depots=depots, fleet=fleet, reload_time=instance.reload_time * has_reloads, names=None)


def beyond_usual_keys(instance: Instance) -> str:
    """What a program that knows only the usual keys misses of the problem, as a sentence. Empty if nothing."""
    plain = plainest(instance)
    missed = {
        "that a load adds to the cost of a leg": any(vehicle.tariff.per_load for vehicle in plain.data.types),
        f"the {'choice of ' * plain.data.chooses_speed}speed (SPEED)": plain.speed is not None,
        "the travel times (DURATION_SECTION)": plain.durations is not None,
        "the wage (WAGE)": any(vehicle.tariff.per_time for vehicle in plain.data.types),
        "that all trucks leave together (FIXED_DEPARTURE)": plain.fixed_departure,
        "the limit on stops (VEHICLES_MAX_STOPS)": any(truck.max_stops for truck in plain.trucks),
        "that distances are cut to tenths (ROUNDING)": plain.rounding == "dimacs",
        "how distances are measured (METRIC)": plain.distances is None and not _has_usual_metric(plain),
        "where routes end (TYPE OVRP or VEHICLES_END_DEPOT)": any(
            each.arcs.end != each.arcs.start for each in plain.data.types
        ),
        "the shifts (VEHICLES_SHIFT)": rules.SHIFTS in plain.rules,
        "the time that a reload takes (RELOAD_TIME)": any(depot.reload_time for depot in plain.all_depots),
        "that some stops may be left out for nothing (OPTIONAL_NODES)": (plain.data.penalties == 0).any(),
        "the leave to serve fewer stops (ALLOW_UNSERVED)": plain.allow_unserved,
        "the speeds or matrices of single truck types": rules.OWN_TRAVEL in plain.rules,
        "the order of backhauls beside reloads or several depots": plain.data.backhauls
        and (plain.depots or plain.data.has_reloads),
    }
    if not any(missed.values()):
        return ""
    parts = listing([what for what, is_missed in missed.items() if is_missed], separator="; ")
    return (
        f"VRPLIB's usual keys cannot state {parts}. "
        "A program that does not know our own keys solves another problem, or refuses the file."
    )


def _has_usual_metric(instance: Instance) -> bool:
    return instance.metric in METRICS.values() and instance.metric != "geo"


def _lengths(instance: Instance) -> dict[str, Any]:
    """A matrix, already rounded, unless the coordinates have a usual metric or are too many."""
    is_measured = instance.distances is None and (
        _has_usual_metric(instance) or len(instance.demands) > MAX_COURTESY_NODES
    )
    if is_measured or rules.OWN_TRAVEL in instance.rules:
        return {}
    durations = instance.data.roads.durations
    return {"distances": instance.matrix(), "durations": durations, "rounding": "none", "metric": "euclidean"}


def _with_usual_costs(instance: Instance) -> Instance:
    """All that goes by distance is in the trucks' cost for it, and only what goes by load is left to the fuel."""
    tariffs = [_with_wage_by_distance(instance, vehicle.tariff) for vehicle in instance.data.types]
    free = [replace(truck, fixed_cost=0.0, cost_per_distance=0.0, wage=None) for truck in instance.trucks]
    unpriced: dict[str, Any] = {"fuel_price": 0.0, "co2_price": 0.0, "wage": 0.0}
    rate = tariffs[0].per_distance
    if set(tariffs) == {Tariff(per_distance=rate)} and (rate or instance.penalties is None):
        plain = [replace(truck, emissions=None) for truck in free]
        penalties = None if instance.penalties is None else instance.penalties / rate
        return instance.replace(objective="distance", fleet=plain, emissions=None, penalties=penalties, **unpriced)
    if instance.objective == "co2" and len(set(tariffs)) == 1:
        plain = [replace(truck, emissions=None) for truck in free]
        return instance.replace(fleet=plain, emissions=instance.data.types[0].emissions, **unpriced)

    scale = _whole_scale([tariff.per_distance for tariff in tariffs])
    pays_by_time = any(tariff.per_time for tariff in tariffs)
    wage = instance.wage * scale if pays_by_time else 0.0
    # At 1 for a litre, 100 litres for 100 km and 100 kg cost 1 for each unit of load and of distance.
    trucks = [
        replace(
            truck,
            fixed_cost=round(tariff.fixed * scale, 9),
            cost_per_distance=round(tariff.per_distance * scale),
            wage=truck.wage * scale if pays_by_time and truck.wage is not None else None,
            emissions=EmissionModel(0.0, 100 * tariff.per_load * scale) if tariff.per_load else None,
        )
        for truck, tariff in zip(instance.trucks, tariffs, strict=True)
    ]
    has_loads = any(tariff.per_load for tariff in tariffs)
    return instance.replace(
        objective="cost",
        fleet=trucks,
        emissions=EmissionModel(0.0, 0.0) if has_loads else None,
        fuel_price=float(has_loads),
        co2_price=0.0,
        wage=wage,
        penalties=None if instance.penalties is None else instance.penalties * scale,
    )


def _with_wage_by_distance(instance: Instance, tariff: Tariff) -> Tariff:
    """Where no truck waits, the wage pays for the service, which is the same in all plans, and for the distance."""
    timing = instance.data.timing
    if timing is None or instance.durations is not None or (timing.opens > timing.opens[0]).any():
        return tariff
    if not set(instance.rules).isdisjoint(_VARYING_TIME):
        return tariff
    return tariff._replace(per_time=0.0, per_distance=tariff.per_distance + tariff.per_time * timing.fastest)


def _whole_scale(costs: list[float]) -> float:
    """The least factor that makes the costs whole numbers: exactly if that can be, and otherwise nearly."""
    positive = np.array([cost for cost in costs if cost > 0] or [1.0])
    scaled = np.arange(1, _MOST_STEPS + 1)[:, None] * positive / positive.min()
    errors = np.abs(np.round(scaled) / scaled - 1).max(axis=1)
    steps = 1 + np.argmax(errors <= (1e-12 if errors.min() <= 1e-12 else _COST_ERROR))
    return float(steps / positive.min())


def _with_usual_times(instance: Instance) -> Instance:
    """In the unit of time in which a drive takes as long as its distance. Times that bind nothing are left out."""
    timing = instance.data.timing
    if timing is None:
        return instance
    types = instance.data.types
    counts_duration = bool(instance.wage or any(truck.max_duration or truck.wage for truck in instance.trucks))
    timeless: dict[str, Any] = {"speed": None, "time_unit": "min"}
    periods = [*(depot.window for depot in instance.depots), *(truck.shift for truck in instance.trucks if truck.shift)]
    if not counts_duration and np.isinf([*timing.closes, *(closes for _, closes in periods)]).all():
        return instance.replace(
            fleet=[replace(truck, shift=None, wage=None) for truck in instance.trucks],
            depots=[replace(depot, window=(0.0, math.inf), reload_time=0.0) for depot in instance.depots],
            reload_time=0.0,
            windows=None,
            service=None,
            durations=None,
            fixed_departure=False,
            **timeless,
        )
    factor = 1.0 if instance.durations is not None else 1 / timing.fastest
    factor = 1.0 if math.isclose(factor, 1.0, rel_tol=1e-14) else factor
    wages = [_MINUTES * vehicle.tariff.per_time / factor for vehicle in types]

    def scaled(period: tuple[float, float]) -> tuple[float, float]:
        return period[0] * factor, period[1] * factor

    has_hours = instance.windows is not None or not {rules.DEPOTS, rules.SHIFTS}.isdisjoint(instance.rules)
    return instance.replace(
        fleet=[
            replace(
                truck,
                max_duration=truck.max_duration and truck.max_duration * factor,
                shift=truck.shift and scaled(truck.shift),
                wage=None if wage == wages[0] else wage,
            )
            for truck, wage in zip(instance.trucks, wages, strict=True)
        ],
        depots=[
            replace(depot, window=scaled(depot.window), reload_time=depot.reload_time * factor)
            for depot in instance.depots
        ],
        reload_time=instance.reload_time * factor,
        windows=None if instance.windows is None else instance.windows * factor,
        service=None if instance.service is None else instance.service * factor,
        wage=wages[0],
        fixed_departure=instance.fixed_departure and counts_duration and has_hours,
        **timeless,
    )
