"""What a column's cells hold, whatever its heading says."""

import enum
import re
from collections.abc import Iterable, Sequence

from prp_opt.files.tables.cells import Cell, Row, as_cell
from prp_opt.files.tables.times import MomentReader, is_open_ended, split_window
from prp_opt.problem.errors import InputError

YES = {"yes", "y", "true", "1", "x", "ja", "oui", "si", "sí", "\N{CHECK MARK}"}
NO = {"no", "n", "false", "0", "nein", "non", "nee"}
_SAMPLE = 200  # filled cells
_HAS_CLOCK = re.compile(
    r"\d(:\d\d|h|\s?[ap]\.?m\b)|\b(0\d|[12]\d)\.?[0-5]\d\s?-\s?(0\d|[12]\d)\.?[0-5]\d$", re.IGNORECASE
)


class Content(enum.Enum):
    EMPTY = "nothing"
    TIMES = "times of day"
    TIMESTAMPS = "dates with times"
    RANGES = "ranges of times"
    NUMBERS = "numbers"
    ANSWERS = "yes or no"
    OTHER = "text"

    @property
    def is_time(self) -> bool:
        return self in (Content.TIMES, Content.TIMESTAMPS, Content.RANGES)


def content_of(rows: Iterable[Row], column: int) -> Content:
    """What most of a column's first filled cells are."""
    cells: list[Cell] = []
    for row in rows:
        cell = as_cell(row.values[column])
        if not is_open_ended(cell) and len(str(cell)) < 200:
            cells.append(cell)
        if len(cells) == _SAMPLE:
            break
    if not cells:
        return Content.EMPTY
    if _are_answers(cells):
        return Content.ANSWERS
    reader = MomentReader(cells, ",")
    kinds = [_content(cell, reader) for cell in cells]
    times = [kind for kind in kinds if kind.is_time]
    if 2 * len(times) >= len(kinds):
        return Content.RANGES if Content.RANGES in times else max(dict.fromkeys(times), key=times.count)
    return Content.NUMBERS if set(kinds) == {Content.NUMBERS} else Content.OTHER


def _are_answers(cells: Sequence[Cell]) -> bool:
    texts = {str(cell).casefold() for cell in cells}
    return texts <= YES | NO and not texts <= {"0", "1"}


def _content(cell: Cell, reader: MomentReader) -> Content:
    if moment := reader.read_if_time(cell):
        if not moment.is_clock:
            return Content.NUMBERS
        if moment.date:  # a workbook cannot tell a date from its midnight
            return Content.TIMESTAMPS if moment.value else Content.OTHER
        return Content.TIMES if _HAS_CLOCK.search(str(cell)) else Content.NUMBERS
    try:
        return Content.RANGES if _HAS_CLOCK.search(str(cell)) and any(split_window(cell, "")) else Content.OTHER
    except InputError:
        is_several = len(re.findall(r"\d:\d\d\s*[-\N{EN DASH}]\s*\d\d?:\d\d", str(cell))) > 0
        return Content.RANGES if is_several else Content.OTHER
