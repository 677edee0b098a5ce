"""The one reader of tables whose columns have roles: stops, depots, fleets and plans."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from prp_opt.files.notes import Notes
from prp_opt.files.tables.cells import Row, as_cell
from prp_opt.files.tables.columns import (
    KG_PER_UNIT,
    KM_PER_UNIT,
    M3_PER_UNIT,
    SECONDS_PER_UNIT,
    Role,
    assign_columns,
    candidates,
    parse_heading,
    unit_in,
)
from prp_opt.files.tables.sheets import HeaderTest, open_sheet
from prp_opt.files.text import is_path
from prp_opt.problem.errors import InputError, unknown

_MEASURES = (KG_PER_UNIT, KM_PER_UNIT, SECONDS_PER_UNIT, M3_PER_UNIT)
_UNIT = re.compile(
    rf"{'|'.join(unit for units in _MEASURES for unit in units)}|hhmm|mph|kph|m2|(km|l|eur|gbp|usd|[£€$]) ?/ ?\w+( km)?"
)
_NO_UNIT = re.compile(r"|-|units?|text|name")
# In a row of units, these add nothing to their headings.
_FORM = re.compile(r"°[ne]?|deg|degrees?|wgs ?84|h?h:mm(:ss)?|time|[£€$#]|eur|gbp|usd|pcs|count|number|pallets?")
_NAMING_ROLES = ("name", "id", "truck", "stop", "vehicle", "type")


class TableKind(NamedTuple):
    """What a table may hold.

    Attributes
    ----------
    name
        What ``--column`` calls it, as in ``fleet.type=Model``.
    roles
        What its columns can be for.
    most_rows, limit
        The most rows that it may have, and that in words.
    is_title
        Whether a worksheet is called like such a table. If one is, the others are not searched.
    """

    name: str
    roles: Mapping[str, Role]
    most_rows: int
    limit: str
    is_title: Callable[[str], bool] = bool

    @property
    def prefix(self) -> str:
        """What stands before one of its roles in ``--column``."""
        return "" if self.name in ("stops", "plan") else f"{self.name}."


class Table(NamedTuple):
    """A header and its rows. ``chosen`` has the user's heading for some roles, and ``left_out`` notes on the rest."""

    kind: TableKind
    header: Row
    rows: list[Row]
    delimiter: str
    chosen: Mapping[str, str]
    other_sheets: list[str]
    left_out: Callable[[], list[str]]

    def columns(self, roles: Mapping[str, Role], notes: Notes, header: Row | None = None) -> dict[str, int]:
        """The column of each of these roles that has one. ``header`` may have fewer headings than the table's own."""
        chosen = {role: heading for role, heading in self.chosen.items() if role in roles}
        return assign_columns(header or self.header, roles, chosen, notes.mistakes, self.kind.prefix)


def open_table(
    source: Any,
    kind: TableKind,
    tests: Sequence[HeaderTest],
    expected: str,
    chosen: Mapping[str, str],
    encoding: str | None,
    notes: Notes,
    *,
    may_be_empty: bool = False,
) -> Table:
    """The first table with a header that passes a test. A row of units becomes a part of the headings."""
    if not (is_path(source) or hasattr(source, "itertuples")):
        raise InputError(f"Expected a path or a DataFrame as {kind.name}, not {source!r:.60}.")
    sheet = open_sheet(source, tests, expected, encoding, notes, titled=kind.is_title)
    header = sheet.header
    rows = sheet.body(kind.most_rows, kind.limit, notes, may_be_empty=may_be_empty)
    if len(rows) > 1 and (units := _units_in(rows[0], header, kind)):
        header = _with_units(header, units, rows[0].place)
        notes.append(f"{rows.pop(0).place}: read as the units of the columns.")
    return Table(kind, header, rows, sheet.delimiter, chosen, sheet.other_sheets, sheet.left_out)


def _units_in(row: Row, header: Row, kind: TableKind) -> list[str]:
    """Each column's unit, if the row holds nothing else. A row that names a stop or a truck is never one of units."""
    cells = [re.sub(r"^[(\[]|[)\]]$", "", text.lower().replace("³", "3")).removeprefix("in ") for text in row.texts()]
    filled = {column: cell for column, cell in enumerate(cells) if not _NO_UNIT.fullmatch(cell)}
    if not any(cells) or not all(_UNIT.fullmatch(cell) or _FORM.fullmatch(cell) for cell in filled.values()):
        return []
    roles = [kind.roles[name] for name in _NAMING_ROLES if name in kind.roles]
    if any(column in filled for role in roles for _, column in candidates(role, header.texts())):
        return []
    return [cell if _UNIT.fullmatch(cell) else "" for cell in cells]


def _with_units(header: Row, units: Sequence[str], place: str) -> Row:
    texts = header.texts()
    for column, (text, unit) in enumerate(zip(texts, units, strict=False)):
        if not (text and unit) or parse_heading(unit).words.split()[-1] in parse_heading(text).words.split():
            continue
        sizes = [(unit_in(text, known), known[unit]) for known in _MEASURES if unit in known and unit_in(text, known)]
        if not sizes:
            texts[column] = f"{text} ({unit})"
        elif all(own != given for own, given in sizes):
            raise InputError(f"{place}: the unit {unit!r} is not that of its heading, {text!r}. Keep one of the two.")
    return header._replace(values=[*texts, *header.values[len(texts) :]])


def chosen_columns(columns: object, kinds: Sequence[TableKind]) -> dict[str, dict[str, str]]:
    """The user's ``{role: heading}``, checked, for each kind of table by its name.

    A role may name its table, as fleet.type does, and else belongs to the first that has it. It may go by one of its
    headings, as lat does.
    """
    if not isinstance(columns, Mapping | None):
        raise InputError(f"columns must map roles to headings, as in {{'demand': 'Gross kg'}}, not {columns!r:.60}.")
    chosen: dict[str, dict[str, str]] = {kind.name: {} for kind in kinds}
    for given, heading in (columns or {}).items():
        table, _, role = str(given).partition(".")
        named = [kind for kind in kinds if kind.name == table.lower()] if role else []
        parsed = parse_heading(role if named else str(given))
        roles = [(kind, name) for kind in named or kinds for name in kind.roles]
        meant = [(kind, name) for kind, name in roles if name == parsed.words.replace(" ", "_")]
        meant += [(kind, name) for kind, name in roles if kind.roles[name].rank(parsed) is not None]
        if not meant:
            raise unknown("column role", given, [kind.prefix + name for kind, name in roles])
        kind, name = meant[0]
        if name in chosen[kind.name]:
            raise InputError(f"--column gives the role {kind.prefix}{name} twice.")
        chosen[kind.name][name] = str(as_cell(heading))
    return chosen
