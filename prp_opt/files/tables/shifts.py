"""The shifts in a table of trucks, on the clock of the stops."""

import datetime
import math
from collections.abc import Sequence
from typing import NamedTuple

from prp_opt.files.notes import Notes
from prp_opt.files.tables.cells import Cell, Row
from prp_opt.files.tables.columns import SECONDS_PER_UNIT, unit_in
from prp_opt.files.tables.stop import Layout
from prp_opt.files.tables.times import DAY, Moment, MomentReader, seconds_in_heading, split_window
from prp_opt.files.tables.windows import EARLIEST_HHMM, Span, across_midnight, could_be_hhmm
from prp_opt.problem.errors import InputError
from prp_opt.problem.timing import SECONDS, Clock

SHIFT_ROLES = ("shift", "shift_start", "shift_end")
_ALWAYS = (0.0, math.inf)
_ADVICE = "If the column is no shift, leave it out with --ignore."


class Calendar(NamedTuple):
    """How the stops tell the time. ``windows`` has the first depot's first, and is empty where they have none."""

    unit: str
    clock: Clock
    utc_offset: float | None
    windows: Sequence[Span]


def read_shifts(
    layout: Layout, rows: Sequence[Row], calendar: Calendar, notes: Notes
) -> tuple[list[Span | None], Clock]:
    """Each row's shift, and the instance's clock, which shifts set where there are no windows."""
    roles = [role for role in SHIFT_ROLES if role in layout.columns]
    if "shift" in roles and len(roles) > 1:
        raise InputError(f"{layout.header.place}: the shifts are given twice. Leave one column out with --ignore.")
    mistakes = notes.mistakes
    cells = mistakes.each(rows, lambda row: _ends(layout, row), ("", ""))
    has_unit = any(unit_in(layout.heading(role), SECONDS_PER_UNIT) for role in roles)
    may_be_dotted = not has_unit and (bool(calendar.clock) or not len(calendar.windows))
    reader = MomentReader([cell for pair in cells for cell in pair], layout.delimiter, may_be_dotted=may_be_dotted)
    if reader.is_dotted:
        notes.append("A shift such as 8.30 was read as 08:30. For decimal hours, add (h) to a heading.")
    ends = list(zip(rows, cells, strict=True))
    starts = mistakes.each(ends, lambda end: reader.read(end[1][0], end[0].place, "the shift's start", _ADVICE), None)
    stops = mistakes.each(ends, lambda end: reader.read(end[1][1], end[0].place, "the shift's end", _ADVICE), None)
    moments = list(zip(starts, stops, strict=True))
    given = [moment for pair in moments for moment in pair if moment]
    if not len(calendar.windows) and any(moment.is_clock for moment in given):
        calendar = calendar._replace(clock=min((each.date for each in given if each.date), default=True))
    times = _Times(layout, roles, given, calendar, notes)
    spans = mistakes.each(zip(rows, starts, stops, strict=True), lambda shift: times.span(*shift), _ALWAYS)
    if calendar.clock and not any(moment.date for moment in given):
        depot = calendar.windows[0] if len(calendar.windows) else _ALWAYS
        per_minute = SECONDS["min"] / SECONDS[calendar.unit]
        in_minutes = [(start / per_minute, end / per_minute) for start, end in (depot, *spans)]
        moved = across_midnight(in_minutes, [layout.header, *rows], "shift", notes)[1:]
        spans = [(start * per_minute, end * per_minute) for start, end in moved]
    for row, pair, (start, end) in zip(rows, cells, spans, strict=True):
        if end < start:
            first, last = (f"{cell:g}" if isinstance(cell, float) else cell for cell in pair)
            mistakes.add(f"{row.place}: the shift ends at {last}, before it starts at {first}.")
    return [None if span == _ALWAYS or span[1] < span[0] else span for span in spans], calendar.clock


def _ends(layout: Layout, row: Row) -> tuple[Cell, Cell]:
    if "shift" not in layout.columns:
        return layout.cell(row, "shift_start"), layout.cell(row, "shift_end")
    try:
        return split_window(layout.cell(row, "shift"), row.place)
    except InputError:
        raise InputError(
            f"{row.place}: the shift {layout.text(row, 'shift')!r:.50} is not one range such as 07:00-15:00. "
            "Breaks are not modelled."
        ) from None


class _Times:
    """Turns the ends of shifts into the instance's times."""

    def __init__(
        self, layout: Layout, roles: Sequence[str], given: Sequence[Moment], calendar: Calendar, notes: Notes
    ) -> None:
        self._calendar = calendar
        self._dates = {moment.date for moment in given if moment.date}
        sizes = {seconds_in_heading(layout.header, layout.columns[role]) for role in roles} - {None}
        if len(sizes) > 1:
            raise InputError(f"{layout.header.place}: the shifts start and end in different units.")
        self._seconds = sizes.pop() if sizes else None
        numbers = [moment.value for moment in given if moment.value and not moment.is_clock]
        self._are_hhmm = False
        if numbers and self._seconds is None:
            text = f"{layout.header.place}: shifts such as {max(numbers):g} name no unit, and were read"
            could_be = all(map(could_be_hhmm, numbers)) and min(numbers) >= EARLIEST_HHMM and max(numbers) > DAY
            self._are_hhmm = could_be and bool(calendar.clock)
            if self._are_hhmm:
                notes.doubt(f"{text} as times of day.")
            elif not len(calendar.windows) and not calendar.clock:
                notes.doubt(f"{text} in {calendar.unit}. For times of day write 09:00.")
            elif not calendar.clock:
                notes.append(f"{text} like the windows.")

    def span(self, row: Row, start: Moment | None, end: Moment | None) -> Span:
        date = next((each.date for each in (start, end) if each and each.date), None)
        starts = 0.0 if start is None else self._time(row, start, date, is_end=False)
        ends = math.inf if end is None else self._time(row, end, date, is_end=True)
        return starts, ends

    def _time(self, row: Row, moment: Moment, date: datetime.date | None, *, is_end: bool) -> float:
        calendar = self._calendar
        value = moment.value or 0.0
        if self._are_hhmm and not moment.is_clock:
            value = 60 * (value // 100) + value % 100
        elif not moment.is_clock:
            if value and calendar.clock and self._seconds is None:
                raise InputError(f"{row.place}: {value:g} is a plain number among clock times. Write it as 09:00.")
            return value * (self._seconds or SECONDS[calendar.unit]) / SECONDS[calendar.unit]
        if not calendar.clock:
            raise InputError(
                f"{row.place}: the shift is in clock times, but the windows are plain numbers. Write both alike."
            )
        if is_end and (moment.value is None or not (value or moment.date)):
            value = DAY
        if moment.zone is not None and calendar.utc_offset is not None:
            value += calendar.utc_offset - moment.zone
        minutes = DAY * self._day(row, moment.date or date) + value
        return max(0.0, minutes) * SECONDS["min"] / SECONDS[calendar.unit]

    def _day(self, row: Row, date: datetime.date | None) -> int:
        """Counted from the first day of the windows."""
        first = self._calendar.clock
        if not isinstance(first, datetime.date):
            if len(self._dates) > 1:
                raise InputError(f"{row.place}: the shifts span several days, but the windows have no dates.")
            return 0
        day = DAY * SECONDS["min"] / SECONDS[self._calendar.unit]
        if date is None and (len(self._dates) > 1 or any(opens >= day for opens, _ in self._calendar.windows)):
            raise InputError(f"{row.place}: this shift has no date, but other times span several days. Add one.")
        return 0 if date is None else (date - first).days
