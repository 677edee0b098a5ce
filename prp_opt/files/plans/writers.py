"""Writing solutions as ``.sol``, JSON, CSV and GeoJSON."""

import csv
import io
import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

from prp_opt.display.heading import heading
from prp_opt.display.legs import detailed_legs
from prp_opt.display.table import printable
from prp_opt.files.text import PathLike
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import FORMAT_VERSION, describe_problem, describe_solution
from prp_opt.problem.solution import Solution


def format_json(data: Any) -> str:
    """One top-level key a line: easy to read and to diff, and still short for long routes."""
    lines = (f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in data.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def solution_json(solution: Solution) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, **describe_problem(solution.instance), **describe_solution(solution)}


def format_sol(solution: Solution) -> str:
    instance = solution.instance
    numbered = list(enumerate(solution.routes, start=1))
    comments = heading(instance)
    if len(instance.trucks) > 1:
        comments += [f"Type {number}: {name}" for number, name in enumerate(solution.route_trucks, start=1)]
    if instance.names is not None:
        names = enumerate(describe_solution(solution)["route_names"], start=1)
        comments += [f"Truck {number}: {' > '.join(route)}" for number, route in names]
    if instance.names is not None or instance.depots:
        comments.append(f"Fingerprint: {instance.fingerprint}")
    if solution.unserved:
        comments.append(f"Left out: {', '.join(map(instance.label, solution.unserved))}")
    lines = [f"Route #{number}: {' '.join(map(str, route))}" for number, route in numbered]
    lines += [f"Cost {solution.objective:.12g}", *("# " + " ".join(printable(each).split()) for each in comments)]
    return "\n".join(lines) + "\n"


def format_csv(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def safe(value: object) -> object:
        if not isinstance(value, str):
            return value
        return "'" + printable(value) if value.lstrip().startswith(("=", "+", "-", "@")) else printable(value)

    text = io.StringIO()
    # Quoting all text keeps a name whole in spreadsheets that split on semicolons.
    csv.writer(text, lineterminator="\n").writerow(map(safe, columns))
    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(map(safe, row) for row in rows)
    return text.getvalue()


def format_legs(solution: Solution) -> str:
    label = solution.instance.label
    model = solution.instance.emissions
    legs = list(detailed_legs(solution))
    units = model.kg_per_unit, model.km_per_unit
    details = list(dict.fromkeys(name for _, own in legs for name in own))
    return format_csv(
        ["truck", "from", "stop", "load", "distance", "fuel_l", "co2_kg", "kg_per_unit", "km_per_unit", *details],
        (
            [leg.truck, label(leg.origin), label(leg.destination), *leg[3:], *units, *map(own.get, details)]
            for leg, own in legs
        ),
    )


def require_geographic(instance: Instance, path: PathLike) -> None:
    if instance.coords is None or instance.metric not in ("geo", "great_circle"):
        raise InputError(f"{path}: GeoJSON needs stops with latitude and longitude. Use .csv or .json.")


def format_geojson(solution: Solution) -> str:
    """A point for each stop and a straight line for each leg."""
    instance = solution.instance
    coords = instance.data.distances.coords
    assert coords is not None
    points = [[x if abs(x) <= 180 else (x + 180) % 360 - 180, y] for x, y in coords.tolist()]

    def feature(kind: str, coordinates: object, **properties: object) -> dict[str, object]:
        return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}

    unserved = set(solution.unserved)
    features = [feature("Point", point, **_properties(instance, place, unserved)) for place, point in enumerate(points)]
    for leg, details in detailed_legs(solution):
        named = {"origin": instance.label(leg.origin), "destination": instance.label(leg.destination)}
        features.append(feature(*_line(points[leg.origin], points[leg.destination]), **leg._asdict() | named | details))
    return format_json({"type": "FeatureCollection", "prp_opt": solution_json(solution), "features": features})


def _properties(instance: Instance, place: int, unserved: set[int]) -> dict[str, object]:
    """Of a customer or a depot. Only those that the instance's rules call for go beyond name, number and demand."""
    is_customer = 0 < place <= instance.num_customers
    amounts = {"demand": instance.demands, "pickup": instance.data.pickups}
    properties: dict[str, object] = {"name": instance.label(place), "number": place}
    properties |= {key: float(own[place]) if is_customer else 0.0 for key, own in amounts.items() if own is not None}
    if instance.depots:
        properties["depot"] = not is_customer
    if is_customer and not instance.data.is_required[1:].all():
        properties["served"] = place not in unserved
    return properties


def _line(start: list[float], end: list[float]) -> tuple[str, Any]:
    """A leg across the 180th meridian is cut there (RFC 7946), or maps would draw it round the world."""
    x1, y1 = start
    x2, y2 = end
    if abs(x2 - x1) <= 180:
        return "LineString", [start, end]
    edge = math.copysign(180, x1)
    latitude = y1 + (y2 - y1) * (edge - x1) / (x2 + 2 * edge - x1 or 1)
    return "MultiLineString", [[start, [edge, latitude]], [[-edge, latitude], end]]
