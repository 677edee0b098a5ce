"""A table of stops."""

import math
from collections import Counter
from typing import Any, NamedTuple

from prp_opt.files.tables.cells import Row, Sheet, load_sheet
from prp_opt.files.tables.columns import KG_PER_UNIT, KM_PER_UNIT, Heading, heading_of
from prp_opt.problem.errors import InputError, warn
from prp_opt.problem.instance import require_fit

_EXPECTED = "a demand (or weight) column beside x and y, latitude and longitude, or name"
_TOTALS = ("total", "totals", "sum", "grand total")


class Stops(NamedTuple):
    """The depot comes first. ``units`` holds the emission model's fields that the headings fix."""

    names: list[str]
    aliases: list[list[str]]  # by which a matrix may call each stop: its name and its id
    demands: list[float]
    coords: list[tuple[float, float]] | None
    metric: str
    units: dict[str, float]


def read_stops(source: Any, capacity: float, depot: object, encoding: str | None) -> Stops:
    sheet = load_sheet(source, _is_header, _EXPECTED, encoding)
    found = _columns(sheet.header)
    columns = {role: column for role, (column, _) in found.items()}
    axes = _axes(sheet.header, columns)
    numbers = sheet.reader(columns[role] for role in (*axes, "demand"))
    aliases = [[row.text(columns[role]) for role in ("name", "id") if role in columns] for row in sheet.rows]
    names = _names(sheet, aliases)

    # Positions pasted into a sheet with decimal commas keep their points, so they say nothing about 1.250 kg.
    weights = sheet.reader([columns["demand"]]) if sheet.delimiter == ";" else numbers
    cells = [row.cell(columns["demand"]) for row in sheet.rows]
    demands = [
        0.0 if c == "" else weights.read(c, row.place, "demand") for row, c in zip(sheet.rows, cells, strict=True)
    ]
    called_depot = _called("depot", aliases)
    usual = called_depot[0] if called_depot else 0
    home = _depot(sheet, aliases, demands, called_depot, depot)
    if names[-1].casefold().rstrip(":") in _TOTALS and math.isclose(demands[-1], sum(demands[:-1])):
        raise InputError(f"{sheet.rows[-1].place}: this looks like a row of totals. Delete it, or rename the stop.")
    for index, row in enumerate(sheet.rows):
        if cells[index] == "" and index not in (home, usual):
            raise InputError(f"{row.place}: demand is empty. Write 0 for a stop that takes nothing.")
        if index != home:
            require_fit(row.place, demands[index], capacity)
    if demands[home]:
        warn(f"{sheet.rows[home].place}: the depot's demand of {demands[home]:g} needs no truck and was left out.")
        demands[home] = 0.0

    geographic = axes == ("longitude", "latitude")
    coords = []
    for row in sheet.rows if axes else []:
        x, y = (numbers.read(row.cell(columns[a]), row.place, a, signed=True, small=geographic) for a in axes)
        if geographic and (abs(y) > 90 or abs(x) > 360):
            raise InputError(f"{row.place}: latitude {y:g} and longitude {x:g} are not on the globe. Are they swapped?")
        coords.append((x, y))
    order = sorted(range(len(names)), key=lambda index: index != home)
    return Stops(
        [names[i] or (str(number) if number else "depot") for number, i in enumerate(order)],
        [aliases[i] for i in order],
        [demands[i] for i in order],
        [coords[i] for i in order] if axes else None,
        "great_circle" if geographic else "euclidean",
        _units(sheet.header, {role: heading.unit for role, (_, heading) in found.items()}),
    )


def _is_header(row: Row) -> bool:
    roles = {heading.role for cell in row.cells if isinstance(cell, str) and (heading := heading_of(cell))}
    return "demand" in roles and len(roles) > 1


def _columns(header: Row) -> dict[str, tuple[int, Heading]]:
    headings = [(column, each) for column in range(len(header.cells)) if (each := heading_of(header.text(column)))]
    found: dict[str, tuple[int, Heading]] = {}
    for column, heading in sorted(headings, key=lambda pair: pair[1].rank):
        first, rival = found.setdefault(heading.role, (column, heading))
        if first != column and rival.rank == heading.rank:
            raise InputError(
                f"{header.place}: both {header.text(first)!r} and {header.text(column)!r} could be the "
                f"{heading.role}. Rename one."
            )
    return found


def _axes(header: Row, columns: dict[str, int]) -> tuple[str, ...]:
    pairs = [pair for pair in (("x", "y"), ("longitude", "latitude")) if all(axis in columns for axis in pair)]
    if len(pairs) == 2:
        raise InputError(f"{header.place}: there are both x and y, and latitude and longitude. Rename one pair.")
    for one, other in (("x", "y"), ("y", "x"), ("longitude", "latitude"), ("latitude", "longitude")):
        if one in columns and not pairs:
            raise InputError(f"{header.place}: there is a column {one}, but no {other}.")
    return pairs[0] if pairs else ()


def _names(sheet: Sheet, aliases: list[list[str]]) -> list[str]:
    """Each stop's name, or else its id. Namesakes are told apart by their ids."""
    names = [next(filter(None, each), "") for each in aliases]
    uses = Counter(names)
    names = [
        f"{name} ({each[-1]})" if uses[name] > 1 and each[1:] and each[1] else name
        for name, each in zip(names, aliases, strict=True)
    ]
    seen: dict[str, Row] = {}
    for name, row in zip(names, sheet.rows, strict=True):
        if name and seen.setdefault(name, row) is not row:
            raise InputError(
                f"{row.place}: {name!r} is already the name in {seen[name].place.rpartition(', ')[2]}. "
                "Rename one, or add an id column that tells them apart."
            )
    return names


def _called(name: str, aliases: list[list[str]]) -> list[int]:
    return [index for index, each in enumerate(aliases) if name.casefold() in map(str.casefold, each)]


def _depot(
    sheet: Sheet, aliases: list[list[str]], demands: list[float], called_depot: list[int], wanted: object
) -> int:
    matches = called_depot if wanted is None else _called(str(wanted).strip(), aliases)
    if len(matches) > 1:
        raise InputError(
            f"{sheet.rows[matches[1]].place}: a second row is called {wanted or 'depot'}; there is one depot."
        )
    if matches:
        return matches[0]
    if wanted is not None:
        raise InputError(f"{sheet.header.place}: no row below has the name or id {wanted!r}, given as the depot.")
    if demands[0]:
        raise InputError(
            f"{sheet.rows[0].place}: no row is called depot, and this first one has a demand. Name it with --depot."
        )
    return 0


def _units(header: Row, units: dict[str, str]) -> dict[str, float]:
    fixed = {"km_per_unit": 1.0} if "latitude" in units and "longitude" in units else {}
    x_unit, y_unit = units.get("x", ""), units.get("y", "")
    if x_unit and y_unit and not math.isclose(KM_PER_UNIT.get(x_unit, 0), KM_PER_UNIT.get(y_unit, 0)):
        raise InputError(f"{header.place}: x is in {x_unit}, but y is in {y_unit}.")
    for key, unit, known in (
        ("kg_per_unit", units["demand"], KG_PER_UNIT),
        ("km_per_unit", x_unit or y_unit, KM_PER_UNIT),
    ):
        if unit in known:
            fixed[key] = known[unit]
        elif unit:
            warn(f"{header.place}: the unit {unit!r} is not known. Set {key} with --emissions.")
    return fixed
