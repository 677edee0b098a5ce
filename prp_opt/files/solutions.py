"""Solutions as ``.sol``, JSON, CSV and GeoJSON."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from prp_opt.display.routes import heading
from prp_opt.display.table import printable
from prp_opt.files.text import PathLike, parse_number, read_text
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import FORMAT_VERSION, describe_problem, describe_solution
from prp_opt.problem.solution import Solution

_ROUTE = re.compile(r"route[\s,;]*#?\s*\d+[\s,;]*:(.*)|route[\s,;]*#\s*\d+[\s,;](.*)|route\s*:(.*)", re.IGNORECASE)
_COST = re.compile(r"cost[\s,;:=]+(\S+)", re.IGNORECASE)


class Claim(NamedTuple):
    """What a file says. Nothing in it has been checked."""

    routes: Any
    cost: float | None = None
    fingerprint: str | None = None


def read_claim(path: PathLike) -> Claim:
    text = read_text(path)
    if text.lstrip().startswith(("{", "[")) or str(path).lower().endswith(".json"):
        return _parse_json(text, str(path))
    routes, cost = [], None
    for number, raw in enumerate(text.split("\n"), start=1):
        line, place = raw.strip().strip('",;'), f"{path}, line {number}"
        if match := _ROUTE.fullmatch(line):
            tokens = re.findall(r"[^\s,;]+", "".join(match.groups("")))
            if bad := [token for token in tokens if not re.fullmatch(r"-?\d{1,15}", token)]:
                raise InputError(f"{place}: {bad[0]!r:.40} is not a customer number.")
            routes.append([int(token) for token in tokens])
        elif re.match(r"route\s*(#|\d)", line, re.IGNORECASE):
            raise InputError(f"{place}: expected a line such as 'Route #1: 4 2 7'.")
        elif match := _COST.fullmatch(line):
            cost = parse_number(match[1].replace(",", "" if "." in match[1] else "."), place, "the cost")
    if not routes:
        raise InputError(f"{path}: found no line such as 'Route #1: 4 2 7'.")
    return Claim(routes, cost)


def _parse_json(text: str, source: str) -> Claim:
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: not valid JSON: {error.msg}.") from None
    except (ValueError, RecursionError):
        raise InputError(f"{source}: not usable JSON.") from None
    data = data if isinstance(data, dict) else {"routes": data}
    version = data.get("format_version", FORMAT_VERSION)
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(f"{source}: format {version!r:.20} is not one that this prp-opt reads. Upgrade it.")
    routes, cost = data.get("routes"), data.get("objective")
    if not isinstance(routes, list) or not all(isinstance(route, list) for route in routes):
        raise InputError(f'{source}: expected "routes" with a list of lists of customer numbers.')
    cost = None if cost is None else parse_number(str(cost), source, "the objective")
    return Claim(routes, cost, data.get("fingerprint"))


def format_json(data: Any) -> str:
    """One top-level key a line: easy to read and to diff, and still short for long routes."""
    lines = (f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in data.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def solution_json(solution: Solution) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, **describe_problem(solution.instance), **describe_solution(solution)}


def format_sol(solution: Solution) -> str:
    instance, numbered = solution.instance, list(enumerate(solution.routes, start=1))
    comments = heading(instance)
    if instance.names is not None:
        comments += [f"Truck {number}: {' > '.join(map(instance.label, route))}" for number, route in numbered]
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
    csv.writer(text, lineterminator="\n").writerow(columns)
    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(map(safe, row) for row in rows)
    return text.getvalue()


def format_legs(solution: Solution) -> str:
    label, model = solution.instance.label, solution.instance.emissions
    return format_csv(
        ["truck", "from", "stop", "load", "distance", "fuel_l", "co2_kg", "kg_per_unit", "km_per_unit"],
        (
            [leg.truck, label(leg.origin), label(leg.destination), *leg[3:], model.kg_per_unit, model.km_per_unit]
            for leg in solution.legs()
        ),
    )


def require_geographic(instance: Instance, path: PathLike) -> None:
    if instance.coords is None or instance.metric not in ("geo", "great_circle"):
        raise InputError(f"{path}: GeoJSON needs stops with latitude and longitude. Use .csv or .json.")


def format_geojson(solution: Solution) -> str:
    """A point for each stop and a straight line for each leg."""
    instance = solution.instance
    assert instance.coords is not None
    points = instance.coords.tolist()

    def feature(kind: str, coordinates: object, **properties: object) -> dict[str, object]:
        return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}

    features = [
        feature("Point", point, name=instance.label(node), number=node, demand=float(instance.demands[node]))
        for node, point in enumerate(points)
    ]
    for leg in solution.legs():
        named = {"origin": instance.label(leg.origin), "destination": instance.label(leg.destination)}
        features.append(feature("LineString", [points[leg.origin], points[leg.destination]], **leg._asdict() | named))
    return format_json({"type": "FeatureCollection", "prp_opt": solution_json(solution), "features": features})
