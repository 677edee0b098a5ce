"""The same problem in numbers of moderate size, since HiGHS's tolerances are absolute."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from prp_opt.formulations.as_built import ours
from prp_opt.formulations.common import Model
from prp_opt.formulations.matrix import Program
from prp_opt.formulations.rules.parameters import has_trucks
from prp_opt.formulations.rules.speeds import STEP
from prp_opt.formulations.values import truck_types
from prp_opt.problem import rules
from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.arrays import MAX_MAGNITUDE, forgiving
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.timing import Timing

_MODERATE = 100.0
_TIMES = ("start", "leaves", "departed", "time_by", "waits", "departs_by", "returns_by")
_MOST_DRIVES = 1e6  # in the horizon. Past that, a drive is lost in the tolerances.


def moderate(instance: Instance) -> Instance:
    """With a unit of demand in which the largest possible load is about 100, and a clock that starts at 0.

    A wage that the objective does not pay is left out, as it would bring in rows for time that no rule needs.
    Each limit has its allowance for rounding written out, since a model knows of none.
    """
    pickups = instance.data.pickups
    total = math.fsum(instance.demands) + (0.0 if pickups is None else math.fsum(pickups)) or 1.0
    pays_wages = rules.WAGES in instance.rules
    factor = 1 / _unit(min(instance.capacity, total))
    changes: dict[str, Any] = {
        "demands": instance.demands * factor,
        "emissions": replace(instance.emissions, kg_per_unit=instance.emissions.kg_per_unit / factor),
        "pickups": None if pickups is None else pickups * factor,
        "wage": instance.wage if pays_wages else 0.0,
    }
    trucks = [
        replace(
            truck,
            capacity=min(truck.capacity, total) * factor,
            max_distance=truck.max_distance and float(forgiving(truck.max_distance)),
            capacities={name: float(forgiving(most)) for name, most in truck.capacities.items()},
            wage=truck.wage if pays_wages else None,
        )
        for truck in instance.trucks
    ]
    if (timing := instance.data.timing) is not None:
        origin = min(own.opens[DEPOT] for own in _timings(instance))
        changes["windows"] = np.maximum(np.column_stack([timing.opens, timing.due]) - origin, 0)
        changes["depots"] = [replace(each, window=_since(origin, each.window)) for each in instance.depots]
        trucks = [replace(each, shift=each.shift and _since(origin, each.shift)) for each in trucks]
        timed = zip(trucks, _timings(instance), strict=True)
        trucks = [replace(each, max_duration=each.max_duration and own.duration_ceiling) for each, own in timed]
    changes |= {"capacity": trucks[0].capacity} if instance.fleet is None else {"fleet": trucks}
    return _without_spare_time(instance.replace(**changes))


def _since(origin: float, period: tuple[float, float]) -> tuple[float, float]:
    start, end = period
    return max(start - origin, 0.0), max(float(forgiving(end)) - origin, 0.0)


def _without_spare_time(instance: Instance) -> Instance:
    """With routes that must end as soon as they can, and no speed below the thriftiest.

    A model leaves room in both for a user's own rows. Here there are none, and the model is tighter without it.
    """
    timing = instance.data.timing
    if timing is None or not (instance.data.chooses_speed or rules.WAGES in instance.rules or _has_deadlines(instance)):
        return instance
    if isinstance(instance.speed, tuple) and timing.kmh_at_unit_pace is not None:
        lowest, highest = instance.speed
        thriftiest = timing.kmh_at_unit_pace / max(each.paces.thrifty for each in instance.data.types if each.paces)
        instance = instance.replace(speed=(max(lowest, min(thriftiest, highest) / STEP), highest))
    latest = float(forgiving(instance.data.latest_return))
    if latest > MAX_MAGNITUDE:
        return instance
    if all(vehicle.arcs.is_at_depot for vehicle in instance.data.types):
        windows = np.column_stack([timing.opens, timing.closes])
        windows[DEPOT, 1] = min(windows[DEPOT, 1], latest)
        return instance.replace(windows=windows)
    shifts = ((truck, *(truck.shift or (0.0, math.inf))) for truck in instance.trucks)
    return instance.replace(fleet=[replace(truck, shift=(start, min(end, latest))) for truck, start, end in shifts])


def _timings(instance: Instance) -> list[Timing]:
    """By type."""
    return [vehicle.timing for vehicle in instance.data.types if vehicle.timing]


def _has_deadlines(instance: Instance) -> bool:
    """Also one that binds no type, since it still gives a model its rows for time."""
    deadlines = [depot.window[1] for depot in instance.all_depots]
    for timing in _timings(instance):
        deadlines += [timing.closes.min(), timing.duration_ceiling]
    return bool(min(deadlines) < math.inf)


def close_hopeless_arcs(model: Model, instance: Instance) -> None:
    """Bound to 0 the arcs that break a rule all by themselves. A closed road's huge length then spoils no row."""
    nodes = np.arange(len(instance.demands))
    arcs = [vehicle.arcs.among() for vehicle in instance.data.types]
    lengths = np.array([each.length for each in arcs])
    hopeless = np.zeros(lengths.shape, bool)
    for limit in instance.data.limits:
        hopeless |= limit.weights(nodes[:, None], nodes, lengths) > limit.ceilings[:, None, None]
    if (timing := instance.data.timing) is not None and ours(model, "horizon") is not None:
        busy = timing.service[:, None] + np.array([each.duration for each in arcs])
        for type_index, own in enumerate(_timings(instance)):
            is_late = own.opens[:, None] + busy[type_index] > own.due
            hopeless[type_index] |= is_late | (busy[type_index] > own.duration_ceiling)
        hopeless |= busy > model.horizon.value * (1 + 1e-9) + 1e-9
        if model.horizon.value > _MOST_DRIVES * min(map(_short_drive, busy)):
            raise InputError(
                f"{instance.name}: a route could last until {model.horizon.value:.3g}, which is too long beside its "
                "drives for HiGHS's tolerances. Give the depot an opening and a closing time, or use the solver bcp."
            )
    type_indices = truck_types(model) if has_trucks(model) else {}
    for (i, j, *truck), variable in model.x.items():
        if hopeless[type_indices[truck[0]], i, j] if truck else hopeless[:, i, j].all():
            variable.setub(0)
    if not type_indices and len(instance.trucks) > 1:
        for (i, j, t), variable in model.driven_by.items():
            if hopeless[t - 1, i, j]:
                variable.setub(0)


def _short_drive(times: np.ndarray) -> float:
    """The median of each node's shortest drive that takes any time. Most of its others may be closed roads."""
    shortest = np.where((times > 0) & ~np.eye(len(times), dtype=bool), times, np.inf).min(axis=1)
    return float(np.quantile(shortest[shortest < np.inf], 0.5, method="lower")) if shortest.min() < np.inf else np.inf


def column_units(model: Model, columns: list[Any]) -> np.ndarray:
    """For each variable, a unit in which its largest value is about 100."""

    def largest(variable: Any) -> float:
        name = variable.parent_component().local_name
        if name == "ahead":
            return float(model.type_limit[variable.index()[:2]])
        return float(model.horizon.value) if name in _TIMES else _MODERATE

    return np.array([_unit(largest(each)) for each in columns])


def rescaled(program: Program, units: np.ndarray) -> Program:
    """With columns in those units, and each row's largest coefficient between about 1 and 100."""
    factors = units * (program.high > 0)
    matrix = sparse.csr_array(program.matrix @ sparse.diags_array(factors))
    largest = abs(matrix).max(axis=1).toarray().ravel()
    largest[largest == 0] = 1.0
    rows = np.exp2(np.round(np.log2(np.clip(largest, 1, _MODERATE) / largest)))
    return Program(
        program.costs * factors,
        sparse.diags_array(rows) @ matrix,
        program.row_low * rows,
        program.row_high * rows,
        program.low / units,
        program.high / units,
        program.integer,
    )


def _unit(largest: float) -> float:
    """A power of two, which scales without rounding."""
    return float(2.0 ** round(math.log2(largest / _MODERATE))) if largest else 1.0
