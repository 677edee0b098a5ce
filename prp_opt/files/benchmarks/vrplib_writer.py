"""Any instance as VRPLIB text that reads back the same: in the usual keys where there are some, else in our own."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from prp_opt.files.benchmarks.keywords import AFTER_THE_END, escaped
from prp_opt.files.benchmarks.named import fleet_in_name
from prp_opt.files.benchmarks.rows import depot_name
from prp_opt.files.benchmarks.vrplib import METRICS
from prp_opt.files.benchmarks.vrplib_fleet import AS_FOR_ALL, COSTS, LIMITS, MATRICES
from prp_opt.files.benchmarks.vrplib_rules import NO_LIMIT, OWN_KEYS
from prp_opt.files.emissions import parameters_of
from prp_opt.problem import rules
from prp_opt.problem.depots import NOWHERE
from prp_opt.problem.emissions import EmissionModel
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance

MAX_COURTESY_NODES = 1001  # up to here, distances on the globe are spelled out for programs that cannot measure them
_KNOWN = (*rules.BASIC, *rules.BY_TYPE, rules.PICKUPS, rules.BACKHAULS, rules.RELOADS, rules.OPTIONAL, rules.UNSERVED)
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
    rules.require_known(instance.data, _KNOWN, "VRPLIB")
    parts = {
        "NAME": " ".join(instance.name.split()),
        "COMMENT": comment,
        "TYPE": _problem_type(instance),
        "DIMENSION": len(instance.data.distances),
        **_fleet(instance, stem),
        **_lengths(instance),
        **_stops(instance),
        **_own_keys(instance),
        **_depots(instance),
    }
    return {key: value for key, value in parts.items() if value is not None}


def _problem_type(instance: Instance) -> str:
    """Of the types that fit, the one that says most. Only VRPB and OVRP state a rule that nothing else does."""
    data = instance.data
    windows = "" if instance.windows is None else "TW"
    if data.backhauls:
        return "VRPB"
    if _is_all_open(instance):
        return f"OVRP{windows}"
    prefixes = {"MD": instance.depots, "MT": data.has_reloads, "PC": rules.OPTIONAL in data.rules}
    if prefix := next((prefix for prefix, fits in prefixes.items() if fits), None):
        return f"{prefix}VRP{windows}"
    if data.pickups is not None:
        return f"VRPSPD{windows}"
    return "HFVRP" if len(instance.trucks) > 1 else "VRPTW" if windows else "CVRP"


def _is_all_open(instance: Instance) -> bool:
    return all(vehicle.arcs.end is None for vehicle in instance.data.types)


def _file_order(instance: Instance) -> np.ndarray:
    """The places as the file lists them: all depots first, as PyVRP requires."""
    size = len(instance.demands)
    return np.r_[0, size : size + len(instance.depots), 1:size]


def _node_ids(instance: Instance) -> np.ndarray:
    """Each place's id in the file."""
    return np.argsort(_file_order(instance)) + 1


def _by_node(instance: Instance, values: Any, of_depots: Sequence[Any] | None = None) -> Iterator[str] | None:
    """A section of the instance's values, and those of the further depots. By default they have what the first has."""
    if values is None:
        return None
    first, *customers = values
    return _numbered([first, *([first] * len(instance.depots) if of_depots is None else of_depots), *customers])


def _matrix_rows(instance: Instance, matrix: np.ndarray | None) -> Iterator[str] | None:
    order = _file_order(instance)
    return None if matrix is None else (_text(matrix[place, order]) for place in order)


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
    spelled_out = matrix is None and usual is None and len(instance.data.distances) <= MAX_COURTESY_NODES
    if spelled_out:
        matrix = instance.replace(rounding="none").matrix()
    kind = "EXPLICIT" if matrix is not None else usual or "SPECIAL"
    return {
        "EDGE_WEIGHT_TYPE": kind,
        "EDGE_WEIGHT_FORMAT": None if matrix is None else "FULL_MATRIX",
        "EDGE_WEIGHT_SOURCE": "NODE_COORD" if spelled_out else None,
        "METRIC": None if METRICS[kind] == instance.metric else instance.metric,
        "ROUNDING": None if instance.rounding == "none" else instance.rounding,
        "NODE_COORD_SECTION": _by_node(
            instance, instance.coords, [list(depot.coords or ()) for depot in instance.depots]
        ),
        "EDGE_WEIGHT_SECTION": _matrix_rows(instance, matrix),
    }


def _stops(instance: Instance) -> Parts:
    depots = instance.depots
    always = (0.0, math.inf)
    windows = instance.windows
    if windows is None and any(depot.window != always for depot in depots):
        windows = np.full((len(instance.demands), 2), always)
    names = instance.names and list(map(escaped, instance.names))
    return {
        "AMOUNTS": list(map(escaped, instance.amounts)) or None,
        "DEMAND_SECTION": _by_node(instance, np.column_stack([instance.demands, *instance.amounts.values()])),
        "BACKHAUL_SECTION": _by_node(instance, instance.data.pickups),
        **_prizes(instance),
        "TIME_WINDOW_SECTION": _by_node(instance, windows, [list(depot.window) for depot in depots]),
        "SERVICE_TIME_SECTION": _by_node(instance, instance.service),
        "DURATION_SECTION": _matrix_rows(instance, instance.durations),
        "NODE_NAME_SECTION": _by_node(instance, names, [escaped(depot.name) for depot in depots]),
        "NODE_ID_SECTION": _by_node(instance, instance.ids and map(escaped, instance.ids), [escaped("")] * len(depots)),
    }


def _prizes(instance: Instance) -> Parts:
    """A prize of 0 means that a customer is required, so those who may be left out for nothing are listed."""
    penalties = instance.data.penalties
    if np.isinf(penalties).all():
        return {}
    return {
        "PRIZE_SECTION": _by_node(instance, np.where(np.isinf(penalties), 0.0, penalties)),
        "OPTIONAL_NODES": _node_ids(instance)[np.flatnonzero(penalties == 0)].tolist() or None,
    }


def _depots(instance: Instance) -> Parts:
    names = [depot.name for depot in instance.depots]
    are_told = instance.names is not None or names == [depot_name(index + 1) for index in range(len(names))]
    reload_times = [depot.reload_time for depot in instance.all_depots]
    return {
        "DEPOT_NAMES": None if are_told else list(map(escaped, names)),
        "RELOAD_TIME": reload_times if any(reload_times) else None,
        "DEPOT_SECTION": [*map(str, range(1, len(reload_times) + 1)), "-1"],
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
    has_reloads = any(truck.max_trips != 1 for truck in trucks)
    by_row = len(trucks) > 1 or bool(instance.amounts or instance.depots) or has_reloads
    ids = _node_ids(instance)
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
        parts |= part("VEHICLES_EMISSIONS", [truck.emissions or AS_FOR_ALL for truck in trucks])
    if not instance.data.serves.all():
        parts |= part("VEHICLES_ALLOWED_CLIENTS", [ids[np.flatnonzero(row[1:]) + 1] for row in instance.data.serves])

    all_arcs = [vehicle.arcs for vehicle in instance.data.types]
    if instance.depots:
        parts |= part("VEHICLES_DEPOT", [ids[arcs.start] for arcs in all_arcs], as_rows=True)
    if any(arcs.end != arcs.start for arcs in all_arcs) and not _problem_type(instance).startswith("OVRP"):
        parts |= part("VEHICLES_END_DEPOT", [NOWHERE if arcs.end is None else ids[arcs.end] for arcs in all_arcs])
    if has_reloads:
        parts |= part("VEHICLES_RELOAD_DEPOT", [ids[arcs.start] for arcs in all_arcs], as_rows=True)
    if has_reloads and any(truck.max_trips for truck in trucks):
        parts |= part(
            "VEHICLES_MAX_RELOADS", [truck.max_trips - 1 if truck.max_trips else math.inf for truck in trucks]
        )
    own: dict[str, list[Any]] = {
        "VEHICLES_SHIFT": [truck.shift and list(truck.shift) for truck in trucks],
        "VEHICLES_SPEED": [truck.speed for truck in trucks],
        "VEHICLES_WAGE": [truck.wage for truck in trucks],
    }
    for key, values in own.items():
        if any(value is not None for value in values):
            parts |= part(key, [AS_FOR_ALL if value is None else value for value in values])
    return parts | _own_matrices(instance)


def _own_matrices(instance: Instance) -> Parts:
    return {
        f"{key}_SECTION": [
            f"{number} {row}"
            for number, truck in enumerate(instance.trucks, start=1)
            for row in _matrix_rows(instance, getattr(truck, field)) or ()
        ]
        or None
        for key, field in MATRICES.items()
    }
