"""One row of a table of stops or of depots."""

import math
import re
import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from prp_opt.files.tables.cells import Cell, Row
from prp_opt.files.tables.columns import KG_PER_UNIT, parse_heading
from prp_opt.files.tables.numbers import NumberReader
from prp_opt.problem.errors import InputError

PLANE = ("x", "y")
GLOBE = ("longitude", "latitude")
_ROUNDED_SUM = 1e-6
DEPOT_LIKE = re.compile(r"\b(depot|warehouse|dc|hub|yard|base|distribution cent(re|er))\b", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Layout:
    """How a table's rows are read: the column of each role that has one."""

    header: Row
    columns: Mapping[str, int]
    delimiter: str = ""

    def heading(self, role: str) -> str:
        return self.text(self.header, role)

    def unit(self, role: str) -> str:
        return parse_heading(self.heading(role)).unit

    def cell(self, row: Row, role: str) -> Cell:
        return row.cell(self.columns[role]) if role in self.columns else ""

    def text(self, row: Row, role: str) -> str:
        return row.text(self.columns[role]) if role in self.columns else ""

    def weight(self, row: Row, role: str) -> Cell:
        return self.measure(row, role, KG_PER_UNIT)

    def measure(self, row: Row, role: str, units: Mapping[str, float]) -> Cell:
        """The cell, with 650 kg as 650 where the heading says kg too."""
        cell = self.cell(row, role)
        if (size := units.get(self.unit(role))) is None or not isinstance(cell, str):
            return cell
        number = cell.rstrip(string.ascii_letters)
        return number.rstrip() if number and units.get(cell[len(number) :].lower()) == size else cell

    def ends_in_sum(self, rows: Sequence[Row], role: str) -> bool:
        """Whether a column's last cell is the sum of those above it."""
        cells = [self.weight(row, role) for row in rows]
        reader = NumberReader(cells, self.delimiter)
        try:
            *parts, total = (reader.read(cell or "0", "", role, signed=True, small=role in GLOBE) for cell in cells)
        except InputError:
            return False
        return math.isclose(total, sum(parts), rel_tol=_ROUNDED_SUM)

    def position(self, row: Row, axes: Sequence[str], numbers: NumberReader) -> tuple[float, float] | None:
        if not any(self.text(row, axis) for axis in axes):
            return None
        x, y = (numbers.read(self.cell(row, axis), row.place, axis, signed=True, small=axes == GLOBE) for axis in axes)
        if axes == GLOBE and (abs(y) > 90 or abs(x) > 360):
            raise InputError(f"{row.place}: latitude {y:g} and longitude {x:g} are not on the globe. Are they swapped?")
        return x, y


class Stop(NamedTuple):
    """A customer or a depot. ``demand`` is None where its cell is empty."""

    row: Row
    layout: Layout
    name: str
    id: str
    type: str
    demand: float | None
    position: tuple[float, float] | None
    pickup: float = 0.0

    def cell(self, role: str) -> Cell:
        return self.layout.cell(self.row, role)

    @property
    def label(self) -> str:
        return self.name or self.id

    @property
    def has_load(self) -> bool:
        return bool(self.demand or self.pickup)

    @property
    def called_depot(self) -> bool:
        return "depot" in (self.name.casefold(), self.id.casefold())

    @property
    def typed_depot(self) -> bool:
        """A warehouse that takes a delivery is a customer."""
        return self.type.casefold() == "depot" or (not self.has_load and DEPOT_LIKE.search(self.type) is not None)

    def shares_place(self, other: "Stop") -> bool:
        if self.position is None or other.position is None:
            return self.label.casefold() == other.label.casefold()
        return self.position == other.position

    def __str__(self) -> str:
        if self.row.number is None:
            return self.row.origin
        return f"row {self.row.number}" + (f" ({self.label!r:.60})" if self.label else "")


def layouts_of(stops: Sequence[Stop]) -> list[Layout]:
    return list(dict.fromkeys(stop.layout for stop in stops))
