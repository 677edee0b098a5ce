"""A table of stops."""

import math
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from prp_opt.files.names import told_apart
from prp_opt.files.notes import Notes, ignore_option, quoted
from prp_opt.files.tables.cells import Row, refuse_merged
from prp_opt.files.tables.columns import (
    KG_PER_UNIT,
    KM_PER_UNIT,
    candidates,
    columns_called,
    describe_columns,
    parse_heading,
    roles_in,
)
from prp_opt.files.tables.depot import DepotRows, aliases, find_depots, further_names, marked_depots
from prp_opt.files.tables.fleet import is_fleet_title
from prp_opt.files.tables.numbers import NumberReader
from prp_opt.files.tables.outside_depots import depot_at, is_depots_title, read_depots
from prp_opt.files.tables.pickups import direction_columns, read_pickups, refuse_pairs, typed_pickups, with_loads
from prp_opt.files.tables.positions import doubt_degrees, doubt_positions
from prp_opt.files.tables.roles import (
    AMOUNTS,
    FLAGS,
    ROLES,
    RULE_ROLES,
    doubt_demand,
    filled_rules,
    is_nothing,
    refuse_unmodelled,
    says_total,
    suspects,
    unused_columns,
)
from prp_opt.files.tables.sheets import HeaderTest
from prp_opt.files.tables.stop import GLOBE, PLANE, Layout, Stop
from prp_opt.files.tables.table import Table, TableKind, open_table
from prp_opt.files.tables.unused import doubt_unused_times, windows_by_cells
from prp_opt.files.tables.windows import WINDOW_ROLES
from prp_opt.problem.errors import InputError
from prp_opt.problem.sizes import MAX_CUSTOMERS
from prp_opt.problem.words import listing

_EXPECTED = (
    "a demand (or weight) column beside x and y, latitude and longitude, or name. "
    'For other headings, give --column ROLE=HEADING, as in --column demand="Gross kg"'
)
_FEW_ROWS = 3  # among so few, a position may be the sum of the others by chance
_UNREAD_LOAD = sys.float_info.min  # stands in for a demand with a mistake: a load, but one that fits any truck

STOPS = TableKind(
    "stops", ROLES, MAX_CUSTOMERS + 1, f"{MAX_CUSTOMERS:,} customers", lambda title: not is_fleet_title(title)
)


class DepotOptions(NamedTuple):
    """What the user says of the depots: the first one's row, a position, and a table of depots."""

    name: object = None
    position: Any = None
    table: Any = None


class StopTable(NamedTuple):
    """A table of stops, with its depots.

    Attributes
    ----------
    stops, names
        Of all places: the first depot, the customers, and the further depots.
    size
        The number of nodes, which are the places before the further depots.
    listed
        Every row, in the table's order, after the depots that are given apart from it.
    units
        The emission model's fields that the headings fix.
    layout
        Of `RULE_ROLES`, it has only the columns that hold something.
    aliases
        By name or id, loosely spelt, a depot's position among all depots. None if a mistake hides the depots.
    served_from
        By customer, the cell that names its depot.
    unused
        The columns without a role.
    """

    stops: list[Stop]
    names: list[str]
    size: int
    listed: list[Stop]
    geographic: bool
    units: dict[str, float]
    layout: Layout
    aliases: dict[str, int] | None
    served_from: dict[int, str]
    unused: list[int]

    @property
    def header(self) -> Row:
        return self.layout.header

    @property
    def nodes(self) -> list[Stop]:
        return self.stops[: self.size]

    @property
    def demand_heading(self) -> str:
        return self.layout.heading("demand") or self.layout.heading("pickup")


def open_stops(source: Any, chosen: Mapping[str, str], has_matrix: bool, encoding: str | None, notes: Notes) -> Table:
    return open_table(source, STOPS, _header_tests(chosen, has_matrix), _EXPECTED, chosen, encoding, notes)


def read_stops(
    source: Any,
    table: Table,
    notes: Notes,
    *,
    depots: DepotOptions,
    depot_columns: Mapping[str, str],
    encoding: str | None,
    has_matrix: bool,
) -> StopTable:
    if depots_sheet := next(filter(is_depots_title, table.other_sheets), None):
        table.other_sheets.remove(depots_sheet)
    header = table.header
    rows = table.rows
    chosen = table.chosen
    columns = table.columns(ROLES, notes)
    axes = _axes(header, columns, chosen, has_matrix)
    columns = {role: column for role, column in columns.items() if role in axes or role not in (*PLANE, *GLOBE)}
    if "demand" in columns and "demand" not in chosen:
        doubt_demand(header, columns, notes)

    types = _type_columns(header, columns, chosen)
    columns = with_loads(header, rows, columns, chosen, notes)
    unused = unused_columns(header, columns, chosen)
    if chosen.keys().isdisjoint(WINDOW_ROLES):
        columns |= windows_by_cells(header, rows, columns, unused, notes)
    notes.extend([*describe_columns(header, columns), *table.left_out()])
    unused = [column for column in unused if column not in columns.values()]
    types += direction_columns(header, rows, [column for column in unused if column not in types], notes)
    rules = suspects(header, [column for column in unused if column not in types])
    refuse_unmodelled(header, rows, rules, notes)
    doubt_unused_times(header, rows, [column for column in unused if column not in rules], notes)
    layout = Layout(header, filled_rules(rows, columns), table.delimiter)
    for role in ("demand", "pickup", "penalty", *AMOUNTS):
        if role in columns:
            refuse_merged(header, rows, columns[role], notes.mistakes)
    rows = _without_totals(layout, rows, axes, notes)
    listed = _parse(layout, rows, axes, notes)

    if depots_sheet and depots == DepotOptions() and not marked_depots(listed):
        depots = DepotOptions(table=source)
    elif depots_sheet and str(depots.table) != str(source):
        notes.doubt(f"The sheet {depots_sheet!r} was left unused. To add its depots, name the workbook with --depots.")
    if depot_columns and depots.table is None:
        notes.mistakes.add(f"--column depots.{min(depot_columns)} is for a table of depots, and there is none.")
    found = None
    with notes.mistakes.noted(hides_travel=True):
        listed = [*_outside_depots(depots, listed, axes, depot_columns, encoding, notes), *listed]
        found = find_depots(listed, depots.name, notes)
    depot_aliases = None if found is None else aliases(found)
    found = found or _unknown_depot(layout, listed)
    others = {id(stop) for stop in (found.first, *found.further, *found.repeats, *found.dropped)}
    customers = [stop for stop in listed if id(stop) not in others]
    served_from: dict[int, str] = {}
    for column in types:
        if parse_heading(header.text(column)).bare == "depot":
            served_from = {} if depot_aliases is None else _served_from(header, customers, column, found, notes)
        else:
            customers = typed_pickups(customers, column, notes)
    refuse_pairs(customers, unused, notes)
    _check_demands(found.first, customers, notes)
    stops = [found.first, *customers, *found.further]

    units = {role: layout.unit(role) for role in layout.columns}
    if axes:
        stops = _with_positions(stops, axes, notes)
    depot_names = further_names(found)
    names = _names(stops, notes)
    if axes:
        notes.mistakes.hides_travel |= any(depot.position is None for depot in (stops[0], *stops[1 + len(customers) :]))
        stops = [stop if stop.position else stop._replace(position=stops[0].position or (0.0, 0.0)) for stop in stops]
        doubt_positions(stops, axes == GLOBE, notes)
    if axes == PLANE and not has_matrix and not {units["x"], units["y"]} & set(KM_PER_UNIT):
        doubt_degrees(stops, layout.heading("x"), layout.heading("y"), notes)
    size = 1 + len(customers)
    return StopTable(
        stops,
        names=[*names[:size], *depot_names],
        size=size,
        listed=listed,
        geographic=axes == GLOBE,
        units=_units(header, units, notes),
        layout=layout,
        aliases=depot_aliases,
        served_from=served_from,
        unused=[column for column, text in enumerate(header.texts()) if text and column not in columns.values()],
    )


def _unknown_depot(layout: Layout, listed: Sequence[Stop]) -> DepotRows:
    """Stands in where a mistake hides the depots, so that the orders can still be checked."""
    header = layout.header
    depot = Stop(Row(header.origin, None, ()), Layout(header, {}), "", "", "depot", None, (0.0, 0.0))
    return DepotRows(depot, [], [], [stop for stop in listed if not stop.has_load])


def _outside_depots(
    depots: DepotOptions,
    listed: Sequence[Stop],
    axes: Sequence[str],
    chosen: Mapping[str, str],
    encoding: str | None,
    notes: Notes,
) -> list[Stop]:
    outside = []
    if depots.position is not None:
        if own := [stop for stop in marked_depots(listed) if not stop.has_load]:
            raise InputError(f"{own[0].row.place}: this row is a depot, and --depot-at is for a table that has none.")
        if depots.name is not None:
            raise InputError("--depot and --depot-at both say where the depot is. Give only one of them.")
        outside.append(depot_at(depots.position, axes, notes))
    if depots.table is not None:
        outside += read_depots(depots.table, listed[0].layout, axes, chosen, encoding, notes)
    return outside


def _header_tests(chosen: Mapping[str, str], has_matrix: bool) -> list[HeaderTest]:
    """A table with all that is needed goes before one that can only lead to an error."""

    def is_likely(texts: list[str], load: str = "demand") -> bool:
        roles = roles_in(texts, ROLES, chosen)
        return load in roles and bool(roles - {"type", "demand", *RULE_ROLES})

    def is_whole(texts: list[str], load: str = "demand") -> bool:
        roles = roles_in(texts, ROLES, chosen)
        return is_likely(texts, load) and (has_matrix or roles >= set(PLANE) or roles >= set(GLOBE))

    def is_named(texts: list[str]) -> bool:
        roles = roles_in(texts, ROLES, {})
        return any(columns_called(heading, texts) for heading in chosen.values() if heading) or (
            len(roles) > 1 and bool(chosen)
        )

    def is_bare(texts: list[str]) -> bool:
        return has_matrix and "demand" in roles_in(texts, ROLES, chosen)

    return [is_whole, partial(is_whole, load="pickup"), is_likely, is_named, is_bare]


def _axes(header: Row, columns: Mapping[str, int], chosen: Mapping[str, str], has_matrix: bool) -> tuple[str, ...]:
    pairs = [pair for pair in (PLANE, GLOBE) if all(axis in columns for axis in pair)]
    pairs = [pair for pair in pairs if set(pair) & set(chosen)] or pairs
    if len(pairs) == 2:
        raise InputError(
            f"{header.place}: there are both x and y, and latitude and longitude. "
            f'Choose a pair, as in --column latitude="{header.text(columns["latitude"])}".'
        )
    for one, other in (PLANE, PLANE[::-1], GLOBE, GLOBE[::-1]):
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


def _parse(layout: Layout, rows: list[Row], axes: Sequence[str], notes: Notes) -> list[Stop]:
    def reader(*roles: str) -> NumberReader:
        return NumberReader((layout.weight(row, role) for row in rows for role in roles), layout.delimiter)

    def demand(row: Row) -> float | None:
        value = layout.weight(row, "demand")
        if value == "":
            return None if is_nothing(layout.cell(row, "pickup")) else 0.0
        return weights.read(value, row.place, "demand")

    numbers = reader(*axes, "demand")
    # Positions pasted into a sheet with decimal commas keep their points, so they say nothing about 1.250 kg.
    weights = reader("demand", "pickup") if layout.delimiter == ";" else reader(*axes, "demand", "pickup")
    demands = notes.mistakes.each(rows, demand, _UNREAD_LOAD)
    positions = notes.mistakes.each(rows, lambda row: layout.position(row, axes, numbers), None)
    pickups = read_pickups(layout, rows, weights, notes)
    return [
        Stop(row, layout, layout.text(row, "name"), layout.text(row, "id"), kind, load, position, pickup)
        for row, kind, load, position, pickup in zip(
            rows, _kinds(layout, rows), demands, positions, pickups, strict=True
        )
    ]


def _kinds(layout: Layout, rows: Sequence[Row]) -> list[str]:
    """Each row's type. A column such as Depot marks the depots, unless it says which depot each row belongs to."""
    texts = [layout.text(row, "type") for row in rows]
    if "depot" not in parse_heading(layout.heading("type")).bare:
        return texts
    flags = [text.casefold() in FLAGS for text in texts]
    are_numbers = all(flags) or any(text.isdecimal() and int(text[:9]) > 1 for text in texts)
    return ["depot" if flag and not are_numbers else "" for flag in flags]


def _without_totals(layout: Layout, rows: list[Row], axes: Sequence[str], notes: Notes) -> list[Row]:
    """A last row called Total may be a customer, so its demand must be the sum, and its position no place."""
    *rest, last = rows
    if not rest or not any(map(says_total, last.texts())):
        return rows
    is_sum = partial(layout.ends_in_sum, rows)
    if not is_sum("demand" if "demand" in layout.columns else "pickup"):
        return rows
    if axes and all(not layout.text(last, axis) or (len(rest) > _FEW_ROWS and is_sum(axis)) for axis in axes):
        notes.doubt(f"{last.place}: this row of totals was left out.")
    else:
        notes.mistakes.add(f"{last.place}: this looks like a row of totals. Delete it, or rename the stop.")
    return rest


def _served_from(
    header: Row, customers: Sequence[Stop], column: int, depots: DepotRows, notes: Notes
) -> dict[int, str]:
    """What a column Depot says. With one depot, it may only ever say the same."""
    heading = header.text(column)
    cells = {number: stop.row.text(column) for number, stop in enumerate(customers, start=1)}
    if depots.further:
        return {number: cell for number, cell in cells.items() if not is_nothing(cell)}
    if len(named := sorted({cell.casefold() for cell in cells.values() if cell})) > 1:
        fault = f"{header.place}: the column {heading!r} names a second depot ({quoted(named)}), but there is one"
        notes.refuse(fault, f"Add their rows, or give --depots FILE or {ignore_option(heading)}.")
    return {}


def _check_demands(depot: Stop, customers: Sequence[Stop], notes: Notes) -> None:
    for stop in customers:
        if stop.demand is None and "demand" in stop.layout.columns and not (stop.called_depot or stop.typed_depot):
            notes.mistakes.add(f"{stop.row.place}: demand is empty. Write 0 for a stop that takes nothing.")
    for what, amount in (("demand", depot.demand), ("pickup", depot.pickup)):
        if amount:
            notes.doubt(
                f"{depot.row.place}: the depot's {what} of {amount:g} needs no truck and was left out. "
                "If it is an order, give it a row of its own."
            )


def _with_positions(stops: Sequence[Stop], axes: Sequence[str], notes: Notes) -> list[Stop]:
    """A further order for a place may leave its position empty."""
    known: dict[str, set[tuple[float, float]]] = {}
    for stop in stops:
        if stop.label and stop.position is not None:
            known.setdefault(stop.label, set()).add(stop.position)
    placed = []
    for stop in stops:
        shared = known.get(stop.label, set())
        if stop.position is None and len(shared) != 1 and not any(stop.row.text(stop.layout.columns[a]) for a in axes):
            notes.mistakes.add(f"{stop.row.place}: {axes[0]} is empty.")
        placed.append(stop._replace(position=min(shared)) if stop.position is None and len(shared) == 1 else stop)
    return placed


def _names(stops: Sequence[Stop], notes: Notes) -> list[str]:
    """Each stop's name, or else its id, or else its number. Namesakes are orders at one place, or have ids."""
    first: dict[tuple[str, str], Stop] = {}
    twins = []
    for stop in filter(lambda stop: stop.label, stops):
        other = first.setdefault((stop.name, stop.id), stop)
        if not stop.shares_place(other) and not stop.called_depot:
            notes.mistakes.add(
                f"{stop.row.place}: {stop.label!r} is already the name in row {other.row.number}, at another position. "
                "Rename one, or give --column id=HEADING for a column that tells them apart."
            )
        if other is not stop and (other.demand, other.pickup) == (stop.demand, stop.pickup):
            twins.append(stop)
    if twins:
        notes.doubt(
            f"{stops[0].row.origin}, {listing(twins)}: the same stop and demand as an earlier row. "
            "Each was read as an order of its own."
        )
    labels = [stop.label or (str(number) if number else "depot") for number, stop in enumerate(stops)]
    return told_apart(labels, [stop.id for stop in stops], [stop.demand or stop.pickup for stop in stops])


def _units(header: Row, units: Mapping[str, str], notes: Notes) -> dict[str, float]:
    fixed = {"km_per_unit": 1.0} if "latitude" in units else {}
    x_unit = units.get("x", "")
    y_unit = units.get("y", "")
    if x_unit and y_unit and not math.isclose(KM_PER_UNIT.get(x_unit, 0), KM_PER_UNIT.get(y_unit, 0)):
        notes.mistakes.add(f"{header.place}: x is in {x_unit}, but y is in {y_unit}.")
    for key, unit, known in (
        ("kg_per_unit", units["demand" if "demand" in units else "pickup"], KG_PER_UNIT),
        ("km_per_unit", x_unit or y_unit, KM_PER_UNIT),
    ):
        if unit in known:
            fixed[key] = known[unit]
        elif unit:
            notes.doubt(f"{header.place}: the unit {unit!r} is not known. Set {key} with --emissions.")
    return fixed
