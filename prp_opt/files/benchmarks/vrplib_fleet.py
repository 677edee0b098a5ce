"""The trucks of a VRPLIB file. Each property is a key for all of them, or a section with a row a truck."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from prp_opt.files.benchmarks.keywords import KeywordFile, unescaped
from prp_opt.files.benchmarks.rows import Line, node_id, tokens_of
from prp_opt.files.benchmarks.vrplib_depots import Nodes
from prp_opt.files.benchmarks.vrplib_rules import NO_LIMIT, in_order, parse_emissions, period_in, service_times
from prp_opt.files.text import located
from prp_opt.problem.depots import FIRST, NOWHERE
from prp_opt.problem.errors import InputError
from prp_opt.problem.settings import COUNT, NON_NEGATIVE, POSITIVE, WHOLE
from prp_opt.problem.timing import checked_speed
from prp_opt.problem.trucks import Truck

COSTS = {"VEHICLES_FIXED_COST": "fixed_cost", "VEHICLES_UNIT_DISTANCE_COST": "cost_per_distance"}
LIMITS = {
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_MAX_STOPS": "max_stops",
}
SECTIONS = (
    "CAPACITY", *COSTS, *LIMITS, "VEHICLES_TYPE", "VEHICLES_EMISSIONS", "VEHICLES_ALLOWED_CLIENTS", "VEHICLES_DEPOT",
    "VEHICLES_END_DEPOT", "VEHICLES_RELOAD_DEPOT", "VEHICLES_MAX_RELOADS", "VEHICLES_SHIFT", "VEHICLES_SPEED",
    "VEHICLES_WAGE",
)  # fmt: skip
MATRICES = {"TYPE_EDGE_WEIGHT": "distances", "TYPE_DURATION": "durations"}  # each row starts with a type's number
OPEN_TYPES = ("OVRP", "OVRPTW")
AS_FOR_ALL = "-"  # in a truck's row: it has no such property of its own
_DROPPED_BY_RELAX = (*LIMITS, "VEHICLES_SHIFT")
KEYS = ("VEHICLES", "SALESMEN", "DISTANCE", "UNLIMITED_TYPES", "TRUCK_IDS", *SECTIONS)


def read_trucks(file: KeywordFile, nodes: Nodes, amounts: list[str], capacity: float | None) -> dict[str, Any]:
    """The arguments of `Instance` for the fleet. Trucks whose rows are all equal are one type."""
    vehicles = _vehicles(file)
    unlimited = list(map(unescaped, file.entry("UNLIMITED_TYPES").value.split())) if "UNLIMITED_TYPES" in file else []
    shared, listed = _properties(file, vehicles)
    if not (capacity or "CAPACITY" in listed):
        capacity = file.number("CAPACITY", POSITIVE)
    shared.pop("CAPACITY", None)
    common: dict[str, Any] = _distance_limit(file, nodes) | (
        {"end_depot": NOWHERE} if file.problem_type in OPEN_TYPES else {}
    )
    if len(nodes.depots) > 1 and "VEHICLES_DEPOT" not in shared | listed:
        types = _one_type_a_depot(file, nodes, is_limited=bool(vehicles or listed))
    else:
        types = _types(listed, file) or [({}, vehicles)]
    matrices = {field: _matrices(file, key, nodes, len(types)) for key, field in MATRICES.items()}
    truck_ids = _truck_ids(file)
    if not (shared or listed or common or truck_ids or len(types) > 1 or any(matrices.values())):
        return {"capacity": capacity, "vehicles": "unlimited" if unlimited else vehicles}

    has_costs = any(key in shared or key in listed for key in COSTS)
    base = Truck(capacity=capacity or 1, count=vehicles, cost_per_distance=float(has_costs), **common)
    fleet = []
    allowed = {}
    for number, (own, count) in enumerate(types, start=1):
        rows = shared | own
        own_matrices: dict[str, Any] = {field: by_type.get(number) for field, by_type in matrices.items()}
        truck = _truck(replace(base, name=str(number) if own else base.name, **own_matrices), rows, amounts, nodes)
        truck = replace(truck, max_trips=_max_trips(truck, rows, nodes, file))
        fleet.append(
            replace(truck, count=None if truck.name in unlimited else count, ids=truck_ids.get(truck.name, ()))
        )
        row = rows.get("VEHICLES_ALLOWED_CLIENTS")
        allowed[truck.name] = set(nodes.ids) if row is None else _clients(row, nodes.ids)
    arguments = {
        "fleet": fleet,
        "vehicles": "unlimited" if unlimited else None,
        "allowed_trucks": _by_stop(allowed, nodes.customers, file),
    }
    return arguments | ({"objective": "cost"} if has_costs else {})


def _truck_ids(file: KeywordFile) -> dict[str, list[str]]:
    """By type, from such as ``van=AB12 van=CD34``."""
    ids: dict[str, list[str]] = {}
    for pair in file.entry("TRUCK_IDS").value.split() if "TRUCK_IDS" in file else ():
        name, _, truck = pair.partition("=")
        ids.setdefault(unescaped(name), []).append(unescaped(truck))
    return ids


def _vehicles(file: KeywordFile) -> int | None:
    """SALESMEN is LKH's other word for VEHICLES."""
    sizes = {file.number(key, COUNT) for key in ("VEHICLES", "SALESMEN") if key in file}
    if len(sizes) > 1:
        raise InputError(f"{file.place('SALESMEN')}: SALESMEN and VEHICLES differ. Delete one.")
    return min(sizes, default=None)


def _properties(file: KeywordFile, vehicles: int | None) -> tuple[dict[str, Line], dict[str, list[Line]]]:
    """Those that all trucks share, and those that have a row a truck."""
    shared = {}
    listed = {}
    for key in SECTIONS:
        given = file.only_one(key, f"{key}_SECTION")
        if not given or (
            key in _DROPPED_BY_RELAX and not file.notes.obeys(f"{file.place(given)}: {key} limits the routes")
        ):
            continue
        if key in file:
            shared[key] = Line(file.place(key), tokens_of(file.entry(key).value))
            continue
        vehicles = vehicles or len(file.entry(given).lines) or 1
        rows = file.rows(given, vehicles, "VEHICLES")
        listed[key] = [rows[truck] for truck in sorted(rows)]
    return shared, listed


def _distance_limit(file: KeywordFile, nodes: Nodes) -> dict[str, Any]:
    """DISTANCE bounds a route's length plus its service times."""
    if "DISTANCE" not in file or not file.notes.obeys(
        f"{file.place('DISTANCE')}: DISTANCE limits the length of a route"
    ):
        return {}
    if not (limit := file.number("DISTANCE", NON_NEGATIVE)):
        file.notes.append("DISTANCE is 0, which was read as no limit.")
        return {}
    if not any(service_times(file, nodes) or ()):
        return {"max_distance": limit}
    file.notes.append(f"DISTANCE {limit:.12g} limits a route's duration: driving, service and any waiting.")
    return {"max_duration": limit}


def _types(listed: dict[str, list[Line]], file: KeywordFile) -> list[tuple[dict[str, Line], int | None]]:
    """The rows of each type's first truck, and the number of its trucks."""
    trucks = [dict(zip(listed, rows, strict=True)) for rows in zip(*listed.values(), strict=True)]
    kinds = [tuple(" ".join(row.tokens) for row in truck.values()) for truck in trucks]
    counts = Counter(kinds)
    if list(counts.elements()) != kinds:
        file.notes.append("Equal trucks were put together, so in a solution truck k counts in the order of the types.")
    return [(trucks[kinds.index(kind)], count) for kind, count in counts.items()]


def _one_type_a_depot(file: KeywordFile, nodes: Nodes, *, is_limited: bool) -> list[tuple[dict[str, Line], int | None]]:
    """The types of a file that has several depots, and does not say which trucks are where."""
    place = file.place("DEPOT_SECTION")
    if is_limited:
        raise InputError(
            f"{place}: DEPOT_SECTION lists {len(nodes.depots)} depots, but nothing says how many of the trucks each "
            "has. Add a VEHICLES_DEPOT_SECTION, with a row of truck and depot for each truck."
        )
    file.notes.append("No trucks are listed, so each depot has as many as it needs.")
    return [({"VEHICLES_DEPOT": Line(place, [str(depot)])}, None) for depot in nodes.depots]


def _matrices(file: KeywordFile, key: str, nodes: Nodes, types: int) -> dict[int, np.ndarray]:
    """The matrices of the types that have their own, by the types' numbers from 1."""
    section = f"{key}_SECTION"
    size = len(nodes.ids)
    rows: dict[int, list[np.ndarray]] = {}
    for place, tokens in file.lines(section) if section in file else ():
        number = node_id(tokens[0] if tokens else "", place)
        if not 1 <= number <= types or len(tokens) != size + 1:
            raise InputError(f"{place}: expected a type's number, from 1 to {types}, and then {size} numbers.")
        rows.setdefault(number, []).append(Line(place, tokens[1:]).stream("entry"))
    for number, own in rows.items():
        if len(own) != size:
            raise InputError(f"{file.place(section)}: type {number} has {len(own)} rows, but DIMENSION is {size}.")
    return {number: in_order(np.array(own), nodes.ids) for number, own in rows.items()}


def _max_trips(truck: Truck, rows: dict[str, Line], nodes: Nodes, file: KeywordFile) -> int | None:
    """As in PyVRP, only a truck with a reload depot reloads, and by default as often as it likes."""
    row = rows.get("VEHICLES_RELOAD_DEPOT")
    limit = rows.get("VEHICLES_MAX_RELOADS")
    if row is None and limit is not None:
        file.notes.doubt(f"{limit.place}: VEHICLES_MAX_RELOADS has no effect without VEHICLES_RELOAD_DEPOT.")
    if row is None or not row.tokens:
        return 1
    if {nodes.depot_in(Line(row.place, [token])) for token in row.tokens} != {truck.depot or FIRST}:
        raise InputError(
            f"{row.place}: the truck may reload at another depot than the one that it starts from, which is not "
            "modelled. List only that one."
        )
    if limit is None or (reloads := limit.numbers("reloads")[0]) == NO_LIMIT:
        return None
    with located(limit.place):
        return int(WHOLE.check("VEHICLES_MAX_RELOADS", reloads)) + 1


def _truck(truck: Truck, rows: dict[str, Line], amounts: list[str], nodes: Nodes) -> Truck:
    for key, row in rows.items():
        changes: dict[str, Any] = {}
        if key == "CAPACITY":
            changes["capacity"], *rooms = row.numbers("capacity", *amounts)
            changes["capacities"] = {name: room for name, room in zip(amounts, rooms, strict=True) if room != NO_LIMIT}
        elif key in COSTS:
            (changes[COSTS[key]],) = row.numbers(key)
        elif key in LIMITS and (limit := row.numbers(key)[0]) != NO_LIMIT:
            changes[LIMITS[key]] = min(limit, getattr(truck, LIMITS[key]) or limit)
        elif key == "VEHICLES_TYPE":
            changes["name"] = unescaped(" ".join(row.tokens))
        elif key == "VEHICLES_DEPOT":
            changes["depot"] = nodes.depot_in(row)
        elif row.tokens == [AS_FOR_ALL]:
            continue
        elif key == "VEHICLES_END_DEPOT":
            changes["end_depot"] = NOWHERE if " ".join(row.tokens).lower() == NOWHERE else nodes.depot_in(row)
        elif key == "VEHICLES_SHIFT":
            changes["shift"] = period_in(row)
        elif key == "VEHICLES_WAGE":
            (changes["wage"],) = row.numbers("wage")
        with located(row.place):
            if key == "VEHICLES_EMISSIONS":
                changes["emissions"] = parse_emissions(row.tokens)
            elif key == "VEHICLES_SPEED":
                changes["speed"] = checked_speed(" ".join(row.tokens))
            truck = replace(truck, **changes)
    return truck


def _clients(row: Line, ids: list[int]) -> set[int]:
    clients = {node_id(token, row.place) for token in row.tokens}
    if strangers := clients.difference(ids):
        raise InputError(f"{row.place}: {min(strangers)} is not one of the nodes.")
    return clients


def _by_stop(allowed: dict[str, set[int]], customers: list[int], file: KeywordFile) -> dict[int, list[str]]:
    types = {stop: [name for name in allowed if node in allowed[name]] for stop, node in enumerate(customers, start=1)}
    for stop, names in types.items():
        if not names:
            raise InputError(f"{file.source}: node {customers[stop - 1]} is among the allowed clients of no truck.")
    return {stop: names for stop, names in types.items() if len(names) < len(allowed)}
