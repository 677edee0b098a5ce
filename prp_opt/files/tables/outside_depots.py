"""Depots that are no row of the table of stops: a position, or a table of their own."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from prp_opt.files.notes import Notes
from prp_opt.files.tables.cells import Row
from prp_opt.files.tables.columns import (
    KM_PER_UNIT,
    Role,
    describe_columns,
    headings,
    parse_heading,
    roles_in,
)
from prp_opt.files.tables.numbers import NumberReader
from prp_opt.files.tables.roles import ROLES, TIME_UNIT, TRUCK, filled_rules, refuse_unmodelled, says_total, suspects
from prp_opt.files.tables.stop import GLOBE, PLANE, Layout, Stop
from prp_opt.files.tables.table import TableKind, open_table
from prp_opt.files.tables.unused import doubt_unused_times, windows_by_cells
from prp_opt.files.tables.windows import WINDOW_ROLES
from prp_opt.problem.errors import InputError
from prp_opt.problem.sizes import MAX_CUSTOMERS

_OPTION = "--depot-at"


def _also(role: str, pattern: str) -> Role:
    """A role of the stops, with further headings that fit it best."""
    own = headings(pattern)
    return ROLES[role]._replace(rank=lambda heading: -1 if own(heading) is not None else ROLES[role].rank(heading))


_DEPOT = "(depot|warehouse|dc|hub|yard|base)"
_ROLES = {
    "name": _also("name", f"{_DEPOT}(name)?|name"),
    "id": _also("id", f"{_DEPOT}(id|no|nr|number|ref|code)"),
    **{role: ROLES[role] for role in (*PLANE, *GLOBE, *WINDOW_ROLES)},
    "service": _also("service", f"(reload(ing)?|loading|turnaround)(time|duration)?{TIME_UNIT}"),
}
_LIMIT = re.compile(rf"\b(capacity|stock|supply|max|maximum|limit|costs?|count|fleet|{TRUCK}s|demand|weight|kg)\b")


def is_depots_title(title: str) -> bool:
    return parse_heading(title).bare == "depots"


DEPOTS = TableKind("depots", _ROLES, MAX_CUSTOMERS, f"{MAX_CUSTOMERS:,} depots", is_depots_title)


def depot_at(position: Any, axes: Sequence[str], notes: Notes) -> Stop:
    """From x and y, or from latitude and longitude in the order in which maps give them."""
    if not axes:
        raise InputError(f"{_OPTION} gives a position, but the stops have none. Name the depot in --depots FILE.")
    order = axes[::-1] if axes == GLOBE else axes
    try:
        first, second = map(float, position.strip("() ").split(",") if isinstance(position, str) else position)
    except (TypeError, ValueError):
        raise InputError(f"{_OPTION} takes {','.join(order)}, as in 52.4,4.9, not {position!r:.60}.") from None
    row = Row(_OPTION, None, [repr(first), repr(second)] if math.isnan(first + second) else [first, second])
    layout = Layout(Row(_OPTION, None, order), {axis: column for column, axis in enumerate(order)})
    notes.append(f"The depot is at {order[0]} {first:.12g} and {order[1]} {second:.12g}, as {_OPTION} says.")
    return Stop(row, layout, "Depot", "", "depot", None, layout.position(row, axes, NumberReader((), "")))


def read_depots(
    source: Any, stops: Layout, axes: Sequence[str], chosen: Mapping[str, str], encoding: str | None, notes: Notes
) -> list[Stop]:
    """A row for each depot, with a position like those of the stops."""

    def is_header(texts: list[str]) -> bool:
        roles = roles_in(texts, _ROLES, chosen)
        return roles >= set(axes) if axes else not roles.isdisjoint(("name", "id"))

    expected = f"the depots' {' and '.join(axes) or 'names'}, as the stops have"
    expected += ". For other headings, give --column depots.ROLE=HEADING"
    table = open_table(source, DEPOTS, [is_header], expected, chosen, encoding, notes)
    header = table.header
    rows = table.rows
    roles = {name: role for name, role in _ROLES.items() if name in axes or name not in (*PLANE, *GLOBE)}
    columns = table.columns(roles, notes)
    unused = [column for column, text in enumerate(header.texts()) if text and column not in columns.values()]
    if chosen.keys().isdisjoint(WINDOW_ROLES):
        columns |= windows_by_cells(header, rows, columns, unused, notes, DEPOTS.prefix)
    notes.extend(describe_columns(header, columns))
    _refuse_rules(header, rows, [column for column in unused if column not in columns.values()], notes)

    layout = Layout(header, filled_rules(rows, columns), table.delimiter)
    is_sum = bool(axes) and len(rows) > 1 and all(layout.ends_in_sum(rows, axis) for axis in axes)
    if is_sum and any(map(says_total, rows[-1].texts())):
        notes.doubt(f"{rows.pop().place}: this row of totals was left out.")
    numbers = NumberReader((layout.cell(row, axis) for row in rows for axis in axes), table.delimiter)
    scale = _scale(layout, stops) if axes == PLANE else 1.0
    depots = []
    positions = notes.mistakes.each(rows, lambda row: layout.position(row, axes, numbers), None)
    for row, given in zip(rows, positions, strict=True):
        position = given and (given[0] * scale, given[1] * scale)
        depots.append(Stop(row, layout, layout.text(row, "name"), layout.text(row, "id"), "depot", None, position))
    return depots


def _refuse_rules(header: Row, rows: Sequence[Row], unused: Sequence[int], notes: Notes) -> None:
    limits = [column for column in unused if _LIMIT.search(parse_heading(header.text(column)).words)]
    rules = suspects(header, unused) | dict.fromkeys(limits, "a limit or a cost of a depot, which is not modelled")
    refuse_unmodelled(header, rows, rules, notes, DEPOTS.prefix)
    doubt_unused_times(header, rows, [column for column in unused if column not in rules], notes)


def _scale(depots: Layout, stops: Layout) -> float:
    """From the depots' unit of length to that of the stops. Depots that name none have the stops'."""
    own, theirs = (layout.unit("x") or layout.unit("y") for layout in (depots, stops))
    if own in ("", theirs):
        return 1.0
    if own not in KM_PER_UNIT or theirs not in KM_PER_UNIT:
        raise InputError(f"{depots.header.place}: the positions are in {own}. Name the stops' unit in their headings.")
    return KM_PER_UNIT[own] / KM_PER_UNIT[theirs]
