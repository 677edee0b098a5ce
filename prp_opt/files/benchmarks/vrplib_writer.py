"""Any instance as VRPLIB text that reads back the same: in the usual keys where there are some, else in our own."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from prp_opt.files.benchmarks.keywords import AFTER_THE_END, escaped
from prp_opt.files.benchmarks.named import fleet_in_name
from prp_opt.files.benchmarks.vrplib import METRICS
from prp_opt.files.benchmarks.vrplib_fleet import COSTS, LIMITS
from prp_opt.files.benchmarks.vrplib_rules import NO_LIMIT, OWN_KEYS
from prp_opt.files.emissions import parameters_of
from prp_opt.problem.emissions import EmissionModel
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.rules import BASIC, require_known

MAX_COURTESY_NODES = 1001  # up to here, distances on the globe are spelled out for programs that cannot measure them
_COMMENT = "Written by prp-opt"

Parts = dict[str, Any]  # a key's value, or a section's lines; None leaves it out


def format_vrplib(instance: Instance, comment: str = _COMMENT, stem: str = "") -> str:
    """``stem`` is that of the file which the text is for, since a name can imply a fleet."""
    return _joined(_parts(instance, comment, stem))


def format_for_programs(instance: Instance) -> str:
    """For strict readers such as HGS-CVRP's, which skips three lines and then refuses any key that it does not know.

    So a limit on the fleet takes the place of the comment. What such programs assume anyway, and we do not, stands
    after the end of the file, where only our reader looks.
    """
    parts = _parts(instance, _COMMENT, "")
    if "VEHICLES" in parts:
        del parts["COMMENT"]
        parts = {key: parts[key] for key in ("NAME", "TYPE", "VEHICLES")} | parts
    assumed = {"OBJECTIVE": "distance", "ROUNDING": "nearest", "UNLIMITED_TYPES": parts.get("UNLIMITED_TYPES", ())}
    after = [key for key, value in assumed.items() if parts.get(key) == value]
    lines = [f"{AFTER_THE_END} {key.lower()} = {_text(parts.pop(key))}\n" for key in after]
    return _joined(parts) + "".join(lines)


def _parts(instance: Instance, comment: str, stem: str) -> Parts:
    if instance.additions is not None:
        raise InputError("VRPLIB cannot hold what was added to a Pyomo model. Write the model as .lp instead.")
    require_known(instance.data, BASIC, "VRPLIB")
    parts = {
        "NAME": " ".join(instance.name.split()),
        "COMMENT": comment,
        "TYPE": "HFVRP" if len(instance.trucks) > 1 else "CVRP" if instance.windows is None else "VRPTW",
        "DIMENSION": len(instance.demands),
        **_fleet(instance, stem),
        **_lengths(instance),
        **_stops(instance),
        **_own_keys(instance),
        "DEPOT_SECTION": ["1", "-1"],
    }
    return {key: value for key, value in parts.items() if value is not None}


def _joined(parts: Parts) -> str:
    lines = [f"{key} : {_text(value)}" for key, value in parts.items() if not key.endswith("_SECTION")]
    lines += [line for key, rows in parts.items() if key.endswith("_SECTION") for line in (key, *rows)]
    return "\n".join([*lines, "EOF\n"])


def _text(value: Any) -> str:
    """Numbers keep every digit."""
    if isinstance(value, EmissionModel):
        return " ".join(f"{key}={_text(each)}" for key, each in parameters_of(value).items())
    if isinstance(value, list | np.ndarray):
        return " ".join(map(_text, value))
    if isinstance(value, tuple):
        return "-".join(map(_text, value))
    if isinstance(value, float):
        return repr(NO_LIMIT if math.isinf(value) else float(value)).removesuffix(".0")
    return str(value)


def _numbered(rows: Iterable[Any] | None) -> Iterator[str] | None:
    return None if rows is None else (f"{number} {_text(row)}".rstrip() for number, row in enumerate(rows, start=1))


def _lengths(instance: Instance) -> Parts:
    usual = next((key for key, metric in METRICS.items() if metric == instance.metric and key != "GEO"), None)
    matrix = instance.distances
    spelled_out = matrix is None and usual is None and len(instance.demands) <= MAX_COURTESY_NODES
    if spelled_out:
        matrix = instance.replace(rounding="none").matrix()
    kind = "EXPLICIT" if matrix is not None else usual or "SPECIAL"
    return {
        "EDGE_WEIGHT_TYPE": kind,
        "EDGE_WEIGHT_FORMAT": None if matrix is None else "FULL_MATRIX",
        "EDGE_WEIGHT_SOURCE": "NODE_COORD" if spelled_out else None,
        "METRIC": None if METRICS[kind] == instance.metric else instance.metric,
        "ROUNDING": None if instance.rounding == "none" else instance.rounding,
        "NODE_COORD_SECTION": _numbered(instance.coords),
        "EDGE_WEIGHT_SECTION": None if matrix is None else map(_text, matrix),
    }


def _stops(instance: Instance) -> Parts:
    return {
        "AMOUNTS": list(map(escaped, instance.amounts)) or None,
        "DEMAND_SECTION": _numbered(np.column_stack([instance.demands, *instance.amounts.values()])),
        "TIME_WINDOW_SECTION": _numbered(instance.windows),
        "SERVICE_TIME_SECTION": _numbered(instance.service),
        "DURATION_SECTION": None if instance.durations is None else map(_text, instance.durations),
        "NODE_NAME_SECTION": _numbered(instance.names and map(escaped, instance.names)),
        "NODE_ID_SECTION": _numbered(instance.ids and map(escaped, instance.ids)),
    }


def _has_costs(instance: Instance) -> bool:
    return any(truck.fixed_cost or truck.cost_per_distance for truck in instance.trucks)


def _own_keys(instance: Instance) -> Parts:
    """Those whose value is not what a reader would assume."""
    plain = Instance(demands=[0, 0], capacity=1, coords=[(0, 0), (0, 0)])
    assumed = {key: _text(getattr(plain, key.lower())) for key in OWN_KEYS}
    assumed |= {"OBJECTIVE": "cost"} if _has_costs(instance) else {}
    return {key: value for key in OWN_KEYS if _text(value := getattr(instance, key.lower())) != assumed[key]}


def _fleet(instance: Instance, stem: str) -> Parts:
    trucks = instance.trucks
    by_row = len(instance.trucks) > 1 or bool(instance.amounts)
    counts = [min(truck.count or instance.num_customers, max(instance.num_customers, 1000)) for truck in trucks]

    def part(key: str, values: Sequence[Any], *, as_rows: bool = False) -> Parts:
        texts = list(map(_text, values))
        if len(set(texts)) == 1 and not as_rows:
            return {key: texts[0]}
        return {f"{key}_SECTION": _numbered(text for text, n in zip(texts, counts, strict=True) for _ in range(n))}

    rooms = [[truck.capacity, *(truck.capacities.get(name, math.inf) for name in instance.amounts)] for truck in trucks]
    parts = part("CAPACITY", rooms, as_rows=by_row) | {"VEHICLES": sum(counts) if by_row else instance.vehicles}
    if by_row or fleet_in_name(instance.name, stem):
        parts["UNLIMITED_TYPES"] = [escaped(truck.name) for truck in trucks if truck.count is None] or None
    if by_row or trucks[0].name != "truck":
        parts |= part("VEHICLES_TYPE", [escaped(truck.name) for truck in trucks])
    parts["TRUCK_IDS"] = [f"{escaped(truck.name)}={escaped(each)}" for truck in trucks for each in truck.ids] or None
    for key, field in COSTS.items() if _has_costs(instance) else ():
        parts |= part(key, [getattr(truck, field) for truck in trucks])
    for key, field in LIMITS.items():
        if any(limits := [getattr(truck, field) for truck in trucks]):
            parts |= part(key, [limit or math.inf for limit in limits])
    if any(truck.emissions for truck in trucks):
        parts |= part("VEHICLES_EMISSIONS", [truck.emissions or "-" for truck in trucks])
    if not instance.data.serves.all():
        parts |= part("VEHICLES_ALLOWED_CLIENTS", [np.flatnonzero(row[1:]) + 2 for row in instance.data.serves])
    return parts
