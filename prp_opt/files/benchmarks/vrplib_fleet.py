"""The trucks of a VRPLIB file. Each property is a key for all of them, or a section with a row a truck."""

from collections import Counter
from dataclasses import replace
from typing import Any

from prp_opt.files.benchmarks.keywords import KeywordFile, unescaped
from prp_opt.files.benchmarks.rows import Line, node_id, tokens_of
from prp_opt.files.benchmarks.vrplib_rules import NO_LIMIT, parse_emissions, service_times
from prp_opt.files.text import located
from prp_opt.problem.errors import InputError
from prp_opt.problem.settings import COUNT, NON_NEGATIVE, POSITIVE
from prp_opt.problem.trucks import Truck

COSTS = {"VEHICLES_FIXED_COST": "fixed_cost", "VEHICLES_UNIT_DISTANCE_COST": "cost_per_distance"}
LIMITS = {
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_MAX_STOPS": "max_stops",
}
SECTIONS = ("CAPACITY", *COSTS, *LIMITS, "VEHICLES_TYPE", "VEHICLES_EMISSIONS", "VEHICLES_ALLOWED_CLIENTS")
KEYS = ("VEHICLES", "SALESMEN", "DISTANCE", "UNLIMITED_TYPES", "TRUCK_IDS", *SECTIONS)


def read_trucks(file: KeywordFile, ids: list[int], amounts: list[str], capacity: float | None) -> dict[str, Any]:
    """The arguments of `Instance` for the fleet. Trucks whose rows are all equal are one type."""
    vehicles = _vehicles(file)
    unlimited = list(map(unescaped, file.entry("UNLIMITED_TYPES").value.split())) if "UNLIMITED_TYPES" in file else []
    shared, listed = _properties(file, vehicles)
    if not (capacity or "CAPACITY" in listed):
        capacity = file.number("CAPACITY", POSITIVE)
    shared.pop("CAPACITY", None)
    common = _distance_limit(file, ids)
    truck_ids = _truck_ids(file)
    if not (shared or listed or common or truck_ids):
        return {"capacity": capacity, "vehicles": "unlimited" if unlimited else vehicles}

    has_costs = any(key in shared or key in listed for key in COSTS)
    base = Truck(capacity=capacity or 1, count=vehicles, cost_per_distance=float(has_costs), **common)
    fleet = []
    allowed = {}
    for number, (own, count) in enumerate(_types(listed, file) or [({}, vehicles)], start=1):
        rows = shared | own
        truck = _truck(replace(base, name=str(number) if listed else base.name), rows, amounts)
        fleet.append(
            replace(truck, count=None if truck.name in unlimited else count, ids=truck_ids.get(truck.name, ()))
        )
        row = rows.get("VEHICLES_ALLOWED_CLIENTS")
        allowed[truck.name] = set(ids) if row is None else _clients(row, ids)
    arguments = {
        "fleet": fleet,
        "vehicles": "unlimited" if unlimited else None,
        "allowed_trucks": _by_stop(allowed, ids, file),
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
        given = [each for each in (key, f"{key}_SECTION") if each in file]
        if len(given) > 1:
            raise InputError(f"{file.place(key)}: there is a {given[1]} too. Delete one.")
        if not given or (key in LIMITS and not file.notes.obeys(f"{file.place(given[0])}: {key} limits the routes")):
            continue
        if key in file:
            shared[key] = Line(file.place(key), tokens_of(file.entry(key).value))
            continue
        vehicles = vehicles or len(file.entry(given[0]).lines) or 1
        rows = file.rows(given[0], vehicles, "VEHICLES")
        listed[key] = [rows[truck] for truck in sorted(rows)]
    return shared, listed


def _distance_limit(file: KeywordFile, ids: list[int]) -> dict[str, Any]:
    """DISTANCE bounds a route's length plus its service times."""
    if "DISTANCE" not in file or not file.notes.obeys(
        f"{file.place('DISTANCE')}: DISTANCE limits the length of a route"
    ):
        return {}
    if not (limit := file.number("DISTANCE", NON_NEGATIVE)):
        file.notes.append("DISTANCE is 0, which was read as no limit.")
        return {}
    if not any(service_times(file, ids) or ()):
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


def _truck(truck: Truck, rows: dict[str, Line], amounts: list[str]) -> Truck:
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
        with located(row.place):
            if key == "VEHICLES_EMISSIONS" and row.tokens != ["-"]:
                changes["emissions"] = parse_emissions(row.tokens)
            truck = replace(truck, **changes)
    return truck


def _clients(row: Line, ids: list[int]) -> set[int]:
    clients = {node_id(token, row.place) for token in row.tokens}
    if strangers := clients.difference(ids):
        raise InputError(f"{row.place}: {min(strangers)} is not one of the nodes.")
    return clients


def _by_stop(allowed: dict[str, set[int]], ids: list[int], file: KeywordFile) -> dict[int, list[str]]:
    types = {stop: [name for name in allowed if node in allowed[name]] for stop, node in enumerate(ids) if stop}
    for stop, names in types.items():
        if not names:
            raise InputError(f"{file.source}: node {ids[stop]} is among the allowed clients of no truck.")
    return {stop: names for stop, names in types.items() if len(names) < len(allowed)}
