"""A table of stops."""

import math
import re
import string
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from prp_opt.files.names import told_apart
from prp_opt.files.notes import Notes, quoted
from prp_opt.files.tables.cells import Cell, Row, as_cell, refuse_merged
from prp_opt.files.tables.columns import (
    KG_PER_UNIT,
    KM_PER_UNIT,
    assign_columns,
    candidates,
    columns_called,
    describe_columns,
    parse_heading,
    roles_in,
)
from prp_opt.files.tables.depot import Stop, find_depot
from prp_opt.files.tables.numbers import NumberReader
from prp_opt.files.tables.positions import doubt_degrees, doubt_positions
from prp_opt.files.tables.roles import (
    AMOUNTS,
    FLAGS,
    PICKUP,
    ROLES,
    RULE_ROLES,
    doubt_demand,
    filled_rules,
    refuse_unmodelled,
    says_total,
    suspects,
    unused_columns,
)
from prp_opt.files.tables.sheets import HeaderTest, open_sheet
from prp_opt.files.tables.unused import doubt_unused_times, windows_by_cells
from prp_opt.files.tables.windows import WINDOW_ROLES
from prp_opt.problem.errors import InputError
from prp_opt.problem.sizes import MAX_CUSTOMERS
from prp_opt.problem.words import listing

_PLANE = ("x", "y")
_GLOBE = ("longitude", "latitude")
_EXPECTED = (
    "a demand (or weight) column beside x and y, latitude and longitude, or name. "
    'For other headings, give --column ROLE=HEADING, as in --column demand="Gross kg"'
)


class StopTable(NamedTuple):
    """``stops`` has the depot first; ``listed`` is every row, in the table's order.

    ``units`` holds the emission model's fields that the headings fix, and ``rules`` the columns of `RULE_ROLES` that
    hold something. ``other_sheet`` is the title of a worksheet that is left to the caller.
    """

    stops: list[Stop]
    listed: list[Stop]
    names: list[str]
    geographic: bool
    units: dict[str, float]
    header: Row
    delimiter: str
    demand_heading: str
    rules: dict[str, int]
    other_sheet: str | None


def read_stops(
    source: Any,
    notes: Notes,
    *,
    depot: object,
    chosen: Mapping[str, str],
    encoding: str | None,
    has_matrix: bool,
    is_other: Callable[[str], bool],
) -> StopTable:
    tests = _header_tests(chosen, has_matrix)
    sheet = open_sheet(source, tests, _EXPECTED, encoding, notes, titled=lambda title: not is_other(title))
    if other_sheet := next(filter(is_other, sheet.other_sheets), None):
        sheet.other_sheets.remove(other_sheet)
    header = sheet.header
    columns = assign_columns(header, ROLES, chosen)
    axes = _axes(header, columns, chosen, has_matrix)
    columns = {role: column for role, column in columns.items() if role in axes or role not in (*_PLANE, *_GLOBE)}
    if "demand" not in columns:
        raise InputError(f"{header.place}: no column holds the demand. Give --column demand=HEADING.")
    if "demand" not in chosen:
        doubt_demand(header, columns, notes)

    unused = unused_columns(header, columns, chosen)
    types = _type_columns(header, columns, chosen)
    kept = {*columns.values(), *unused, *types}
    rows = sheet.body(kept, MAX_CUSTOMERS + 1, f"{MAX_CUSTOMERS:,} customers", notes)
    if chosen.keys().isdisjoint(WINDOW_ROLES):
        columns |= windows_by_cells(header, rows, columns, unused, notes)
    notes.extend([*describe_columns(header, columns), *sheet.left_out()])
    unused = [column for column in unused if column not in columns.values()]
    rules = suspects(header, unused)
    refuse_unmodelled(header, rows, rules, notes)
    doubt_unused_times(header, rows, [column for column in unused if column not in rules], notes)
    for role in ("demand", *AMOUNTS):
        if role in columns:
            refuse_merged(header, rows, columns[role])
    listed = _parse(header, rows, columns, axes, sheet.delimiter)
    _refuse_totals(listed)
    home, left_out = find_depot(listed, depot, notes)
    others = {id(stop) for stop in (home, *left_out)}
    customers = [stop for stop in listed if id(stop) not in others]
    for column in types:
        _refuse_other_types(header, customers, column, notes)
    _check_demands(home, customers, notes)
    stops = [home, *customers]

    units = {role: parse_heading(header.text(column)).unit for role, column in columns.items()}
    if axes:
        stops = _with_positions(stops, axes)
        doubt_positions(stops, axes == _GLOBE, notes)
    if axes == _PLANE and not has_matrix and not {units["x"], units["y"]} & set(KM_PER_UNIT):
        doubt_degrees(stops, header.text(columns["x"]), header.text(columns["y"]), notes)
    return StopTable(
        stops,
        listed,
        names=_names(stops, notes),
        geographic=axes == _GLOBE,
        units=_units(header, units, notes),
        header=header,
        delimiter=sheet.delimiter,
        demand_heading=header.text(columns["demand"]),
        rules=filled_rules(rows, columns),
        other_sheet=other_sheet,
    )


def _header_tests(chosen: Mapping[str, str], has_matrix: bool) -> list[HeaderTest]:
    """A table with all that is needed goes before one that can only lead to an error."""

    def is_likely(texts: list[str]) -> bool:
        roles = roles_in(texts, ROLES, chosen) - {"type", *RULE_ROLES}
        return "demand" in roles and len(roles) > 1

    def is_whole(texts: list[str]) -> bool:
        roles = roles_in(texts, ROLES, chosen)
        return is_likely(texts) and (has_matrix or roles >= set(_PLANE) or roles >= set(_GLOBE))

    def is_named(texts: list[str]) -> bool:
        roles = roles_in(texts, ROLES, {})
        return any(columns_called(heading, texts) for heading in chosen.values() if heading) or (
            len(roles) > 1 and bool(chosen)
        )

    def is_bare(texts: list[str]) -> bool:
        return has_matrix and "demand" in roles_in(texts, ROLES, chosen)

    return [is_whole, is_likely, is_named, is_bare]


def _axes(header: Row, columns: Mapping[str, int], chosen: Mapping[str, str], has_matrix: bool) -> tuple[str, ...]:
    pairs = [pair for pair in (_PLANE, _GLOBE) if all(axis in columns for axis in pair)]
    pairs = [pair for pair in pairs if set(pair) & set(chosen)] or pairs
    if len(pairs) == 2:
        raise InputError(
            f"{header.place}: there are both x and y, and latitude and longitude. "
            f'Choose a pair, as in --column latitude="{header.text(columns["latitude"])}".'
        )
    for one, other in (_PLANE, _PLANE[::-1], _GLOBE, _GLOBE[::-1]):
        if one in columns and not pairs:
            raise InputError(f"{header.place}: there is a column {one}, but no {other}. Give --column {other}=HEADING.")
    if not pairs and not has_matrix:
        raise InputError(
            f"{header.place}: there are no columns x and y, or latitude and longitude. "
            "Name them with --column ROLE=HEADING, or give --distances."
        )
    return pairs[0] if pairs else ()


def _type_columns(header: Row, columns: Mapping[str, int], chosen: Mapping[str, str]) -> list[int]:
    """Every column that may say what kind of stop a row is."""
    if "type" in chosen:
        return [columns["type"]] if "type" in columns else []
    return [column for _, column in candidates(ROLES["type"], header.texts())]


def _without_unit(cell: Cell, unit: str) -> Cell:
    """650 kg as 650, where the heading says kg too."""
    if unit not in KG_PER_UNIT or not isinstance(cell, str):
        return cell
    number = cell.rstrip(string.ascii_letters)
    return number.rstrip() if number and KG_PER_UNIT.get(cell[len(number) :].lower()) == KG_PER_UNIT[unit] else cell


def _parse(header: Row, rows: list[Row], columns: Mapping[str, int], axes: Sequence[str], delimiter: str) -> list[Stop]:
    def cell(row: Row, role: str) -> Cell:
        value = row.cell(columns[role])
        return _without_unit(value, unit) if role == "demand" else value

    def reader(*roles: str) -> NumberReader:
        return NumberReader((cell(row, role) for row in rows for role in roles), delimiter)

    def text(row: Row, role: str) -> str:
        return row.text(columns[role]) if role in columns else ""

    def position(row: Row) -> tuple[float, float] | None:
        if not any(text(row, axis) for axis in axes):
            return None
        x, y = (numbers.read(row.cell(columns[a]), row.place, a, signed=True, small=axes == _GLOBE) for a in axes)
        if axes == _GLOBE and (abs(y) > 90 or abs(x) > 360):
            raise InputError(f"{row.place}: latitude {y:g} and longitude {x:g} are not on the globe. Are they swapped?")
        return x, y

    def kind(row: Row) -> str:
        if not is_flag:
            return text(row, "type")
        return "depot" if text(row, "type").casefold() in FLAGS else ""

    def demand(row: Row) -> float | None:
        value = cell(row, "demand")
        return None if value == "" else weights.read(value, row.place, "demand")

    unit = parse_heading(text(header, "demand")).unit
    numbers = reader(*axes, "demand")
    # Positions pasted into a sheet with decimal commas keep their points, so they say nothing about 1.250 kg.
    weights = reader("demand") if delimiter == ";" else numbers
    is_flag = "depot" in parse_heading(text(header, "type")).bare
    if is_flag and all(text(row, "type").casefold() in FLAGS for row in rows):
        columns = {role: column for role, column in columns.items() if role != "type"}  # all belong to depot 1
    return [Stop(row, text(row, "name"), text(row, "id"), kind(row), demand(row), position(row)) for row in rows]


def _refuse_totals(stops: Sequence[Stop]) -> None:
    *rest, last = stops
    is_sum = math.isclose(last.demand or 0, sum(stop.demand or 0 for stop in rest))
    if is_sum and (says_total(last.name) or says_total(last.id)):
        raise InputError(f"{last.row.place}: this looks like a row of totals. Delete it, or rename the stop.")


def _refuse_other_types(header: Row, customers: list[Stop], column: int, notes: Notes) -> None:
    """Refuse what a type column says against deliveries from one depot."""
    heading = header.text(column)
    kinds = [str(as_cell(stop.row.values[column])) for stop in customers]
    if parse_heading(heading).bare == "depot":
        if len(depots := sorted({kind.casefold() for kind in kinds if kind})) > 1:
            notes.drop(f"{header.place}: the column {heading!r} names a second depot ({quoted(depots)})", heading)
        return
    is_pickup = [re.search(rf"\b({PICKUP})\b", kind, re.IGNORECASE) is not None for kind in kinds]
    if pickups := [stop for stop, picks in zip(customers, is_pickup, strict=True) if picks]:
        notes.drop(
            f"{header.origin}, {listing(pickups)}: the column {heading!r} says {kinds[is_pickup.index(True)]!r:.40}, "
            "a pickup",
            heading,
            "It is served as a delivery of that weight.",
        )


def _check_demands(depot: Stop, customers: Sequence[Stop], notes: Notes) -> None:
    for stop in customers:
        if stop.demand is None and not (stop.called_depot or stop.typed_depot):
            raise InputError(f"{stop.row.place}: demand is empty. Write 0 for a stop that takes nothing.")
    if depot.demand:
        notes.doubt(
            f"{depot.row.place}: the depot's demand of {depot.demand:g} needs no truck and was left out. "
            "If it is an order, give it a row of its own."
        )


def _with_positions(stops: Sequence[Stop], axes: Sequence[str]) -> list[Stop]:
    """A further order for a place may leave its position empty."""
    known: dict[str, set[tuple[float, float]]] = {}
    for stop in stops:
        if stop.label and stop.position is not None:
            known.setdefault(stop.label, set()).add(stop.position)
    for stop in stops:
        if stop.position is None and len(known.get(stop.label, ())) != 1:
            raise InputError(f"{stop.row.place}: {axes[0]} is empty.")
    return [stop if stop.position else stop._replace(position=min(known[stop.label])) for stop in stops]


def _names(stops: Sequence[Stop], notes: Notes) -> list[str]:
    """Each stop's name, or else its id, or else its number. Namesakes are orders at one place, or have ids."""
    first: dict[tuple[str, str], Stop] = {}
    twins = []
    for stop in filter(lambda stop: stop.label, stops):
        other = first.setdefault((stop.name, stop.id), stop)
        if not stop.shares_place(other) and not stop.called_depot:
            raise InputError(
                f"{stop.row.place}: {stop.label!r} is already the name in row {other.row.number}, at another position. "
                "Rename one, or give --column id=HEADING for a column that tells them apart."
            )
        if other is not stop and other.demand == stop.demand:
            twins.append(stop)
    if twins:
        notes.doubt(
            f"{stops[0].row.origin}, {listing(twins)}: the same stop and demand as an earlier row. "
            "Each was read as an order of its own."
        )
    labels = [stop.label or (str(number) if number else "depot") for number, stop in enumerate(stops)]
    return told_apart(labels, [stop.id for stop in stops], [stop.demand or 0.0 for stop in stops])


def _units(header: Row, units: Mapping[str, str], notes: Notes) -> dict[str, float]:
    fixed = {"km_per_unit": 1.0} if "latitude" in units else {}
    x_unit = units.get("x", "")
    y_unit = units.get("y", "")
    if x_unit and y_unit and not math.isclose(KM_PER_UNIT.get(x_unit, 0), KM_PER_UNIT.get(y_unit, 0)):
        raise InputError(f"{header.place}: x is in {x_unit}, but y is in {y_unit}.")
    for key, unit, known in (
        ("kg_per_unit", units["demand"], KG_PER_UNIT),
        ("km_per_unit", x_unit or y_unit, KM_PER_UNIT),
    ):
        if unit in known:
            fixed[key] = known[unit]
        elif unit:
            notes.doubt(f"{header.place}: the unit {unit!r} is not known. Set {key} with --emissions.")
    return fixed
