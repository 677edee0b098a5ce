"""The time windows of a table of stops."""

import datetime
import math
import re
import statistics
from collections.abc import Sequence
from typing import Any, NamedTuple

from prp_opt.files.notes import Notes, quoted
from prp_opt.files.tables.cells import Cell, Row
from prp_opt.files.tables.columns import SECONDS_PER_UNIT, parse_heading, unit_in
from prp_opt.files.tables.stop import Stop, layouts_of
from prp_opt.files.tables.times import DAY, Moment, MomentReader, seconds_in_heading, split_window
from prp_opt.problem.errors import InputError
from prp_opt.problem.timing import SECONDS
from prp_opt.problem.words import listing

WINDOW_ROLES = ("window", "opens", "closes")
_NOON = DAY / 2
_LONGEST_NIGHT = 16 * 60
_MOST_MINUTES = 14 * DAY  # the usual window of a table that is in minutes ends sooner
EARLIEST_HHMM = 400  # a table with smaller numbers than 04:00 is rather in minutes
_NO_LIMIT = re.compile(r"9{4,}|10{4,}")  # numbers that stand for "never"
_UNIT_NAMES = {"s": "seconds", "min": "minutes", "h": "hours"}

Span = tuple[float, float]
_Column = tuple[Row, int]  # with its table's header


class _Window(NamedTuple):
    row: Row
    cells: tuple[Cell, Cell]
    opens: Moment | None
    closes: Moment | None

    @property
    def ends(self) -> list[Moment]:
        return [end for end in (self.opens, self.closes) if end is not None]


def read_windows(stops: Sequence[Stop], notes: Notes) -> dict[str, Any]:
    """The arguments ``windows``, ``time_unit`` and ``clock``. The first stop is a depot."""
    columns: list[_Column] = []
    delimiter = ""
    for layout in layouts_of(stops):
        roles = [role for role in layout.columns if role in WINDOW_ROLES]
        headings = quoted(list(map(layout.heading, roles)))
        if not roles or not notes.obeys(f"{layout.header.place}: there are time windows in {headings}"):
            continue
        if "window" in roles and len(roles) > 1:
            raise InputError(
                f"{layout.header.place}: {headings} give the windows twice. Leave one out, as in --column window=."
            )
        columns += [(layout.header, layout.columns[role]) for role in roles]
        delimiter = layout.delimiter
    if not columns:
        return {}
    mistakes = notes.mistakes
    earlier = len(mistakes)
    cells = mistakes.each(stops, _ends, ("", ""))
    has_unit = any(unit_in(header.text(column), SECONDS_PER_UNIT) for header, column in columns)
    reader = MomentReader([cell for pair in cells for cell in pair], delimiter, may_be_dotted=not has_unit)
    ends = list(zip((stop.row for stop in stops), cells, strict=True))
    openings = mistakes.each(ends, lambda end: reader.read(end[1][0], end[0].place, "the opening"), None)
    closings = mistakes.each(ends, lambda end: reader.read(end[1][1], end[0].place, "the closing"), None)
    windows = [_Window(*end, *moments) for end, *moments in zip(ends, openings, closings, strict=True)]
    if len(mistakes) > earlier and not any(window.ends for window in windows):
        return {}
    if reader.is_dotted:
        notes.append("A window such as 8.30 was read as 08:30. For decimal hours, add (h) to a heading.")
    if reader.order_of_dates:
        notes.append(f"Dates were read with the {reader.order_of_dates}.")
    if _are_hhmm(columns, windows, notes):
        windows = [
            window._replace(opens=_as_clock(window.opens), closes=_as_clock(window.closes)) for window in windows
        ]
    if not any(end.is_clock for window in windows for end in window.ends):
        spans = _as_numbers(windows)
        arguments = {"time_unit": _unit(columns, windows, notes)}
    else:
        spans, arguments = _by_the_clock(windows, notes)
    for place, (window, (opens, closes)) in enumerate(zip(windows, spans, strict=True)):
        if closes < opens:
            start, end = (f"{cell:g}" if isinstance(cell, float) else cell for cell in window.cells)
            mistakes.add(f"{window.row.place}: the window ends at {end}, before it opens at {start}.")
            spans[place] = (0.0, math.inf)
    if not windows[0].ends:
        notes.append(
            f"The depot has no window, so trucks may leave from {'midnight' if 'clock' in arguments else 0} on."
        )
    return {"windows": spans, **arguments}


def _ends(stop: Stop) -> tuple[Cell, Cell]:
    if "window" in stop.layout.columns:
        return split_window(stop.cell("window"), stop.row.place)
    return stop.cell("opens"), stop.cell("closes")


def _are_hhmm(columns: Sequence[_Column], windows: Sequence[_Window], notes: Notes) -> bool:
    """Whether plain numbers are clock times without their colon, as spreadsheets leave 0950: 950."""
    ends = [end for window in windows for end in window.ends]
    values = [end.value for end in ends if end.value]
    if any(end.is_clock for end in ends) or not values or not all(map(could_be_hhmm, values)):
        return False
    if any("hhmm" in parse_heading(header.text(column)).words.replace(" ", "") for header, column in columns):
        return True
    if any(seconds_in_heading(header, column) for header, column in columns):
        return False
    if min(values) < EARLIEST_HHMM or max(values) <= DAY:
        return False
    notes.doubt(
        f"{columns[-1][0].place}: windows such as {max(values):g} were read as times of day, such as "
        f"{max(values) // 100:02g}:{max(values) % 100:02g}. If they are minutes, add (min) to a heading."
    )
    return True


def could_be_hhmm(value: float) -> bool:
    return value % 1 == 0 and value <= 2400 and value % 100 < 60


def _as_clock(end: Moment | None) -> Moment | None:
    hours, minutes = divmod(end.value or 0, 100) if end else (0, 0)
    return end and Moment(60 * hours + minutes)


def _as_numbers(windows: Sequence[_Window]) -> list[Span]:
    return [
        ((opens.value or 0.0) if opens else 0.0, (closes.value or 0.0) if closes else math.inf)
        for _, _, opens, closes in windows
    ]


def _unit(columns: Sequence[_Column], windows: Sequence[_Window], notes: Notes) -> str:
    """Of windows that are plain numbers."""
    header = columns[-1][0]
    sizes = {seconds_in_heading(*column) for column in columns}
    stated = [unit for unit, size in SECONDS.items() if size in sizes]
    if len(stated) > 1:
        raise InputError(f"{header.place}: the windows open and close in different units.")
    values = [end.value or 0 for window in windows for end in window.ends]
    text = f"The windows are plain numbers, read as {_UNIT_NAMES[stated[0] if stated else 'min']}."
    is_round = all(value % 100 in (0, 15, 30, 45) for value in values) or any(value % 30 for value in values)
    looks_like_clock = all(map(could_be_hhmm, values)) and is_round and max(values, default=0) >= 1000
    if not stated and values and min(values) > 40_000 and max(values) - min(values) < 31:
        raise InputError(
            f"{header.place}: windows such as {values[0]:.12g} look like a spreadsheet's dates that lost their format. "
            "Format them as dates, or add the unit (min) or (s) to a heading."
        )
    limits = {value for value in values if value and not _NO_LIMIT.fullmatch(f"{value:.0f}")}
    if not stated and limits and (usual := statistics.median_low(limits)) > _MOST_MINUTES:
        raise InputError(
            f"{header.place}: windows such as {usual:.13g} are too large to be minutes. If they are seconds, as Unix "
            "times are, add (s) to a heading. If they are minutes after all, add (min)."
        )
    if not stated and (max(values, default=0) <= 24 or looks_like_clock):
        notes.doubt(
            f"{header.place}: {text} For times of day write 09:00; for another unit add (h) or (s) to a heading."
        )
    else:
        notes.append(text)
    return stated[0] if stated else "min"


def _by_the_clock(windows: list[_Window], notes: Notes) -> tuple[list[Span], dict[str, Any]]:
    for place, window in enumerate(windows):
        if number := next((end.value for end in window.ends if not end.is_clock and end.value), None):
            notes.mistakes.add(
                f"{window.row.place}: {number:g} is a plain number among clock times. Write it as 09:00."
            )
            windows[place] = window._replace(opens=None, closes=None)
    dates = {end.date for window in windows for end in window.ends if end.date}
    if dates:
        return _with_dates(windows, dates, notes), {
            "clock": min(dates),
            "utc_offset": next(iter(_zones(windows)), None),
        }
    spans = [(opens, closes or DAY) for opens, closes in _as_numbers(windows)]  # closing at 00:00 is the day's end
    return across_midnight(spans, [window.row for window in windows], "window", notes), {"clock": True}


def across_midnight(spans: list[Span], rows: Sequence[Row], noun: str, notes: Notes) -> list[Span]:
    """A span from the afternoon to the morning runs over night, provided that the depot is open then."""

    def over_night(opens: float, closes: float) -> Span:
        return opens, closes + DAY * (
            closes <= _NOON <= opens and 0 < closes + DAY - opens <= _LONGEST_NIGHT and closes < opens
        )

    start, end = over_night(*spans[0])
    if end <= DAY:
        return spans
    moved = [over_night(*span) for span in spans]
    for stop, (opens, closes) in enumerate(moved):
        is_before_the_shift = closes < start or (closes == math.inf and 0 < opens <= end - DAY < start)
        if stop and is_before_the_shift and opens <= closes:
            moved[stop] = (opens and opens + DAY), closes + DAY
    if changed := [row.number for row, old, new in zip(rows, spans, moved, strict=True) if old != new]:
        notes.doubt(
            f"{rows[-1].origin}, row {listing(changed)}: the {noun} was read as ending after midnight, a day on."
        )
    return moved


def _zones(windows: Sequence[_Window]) -> list[float]:
    return list(dict.fromkeys(end.zone for window in windows for end in window.ends if end.zone is not None))


def _with_dates(windows: Sequence[_Window], dates: set[datetime.date], notes: Notes) -> list[Span]:
    """In minutes from the start of the first day, in the first time zone that is named."""
    zones = _zones(windows)
    if len(zones) > 1:
        notes.append(f"The windows have several time zones. All times are given at UTC{zones[0] / 60:+g}.")
    # A workbook cannot tell a date from its midnight.
    are_days = not any(window.closes.value for window in windows if window.closes and window.closes.date)
    if are_days:
        notes.append("A window that closes on a date without a time lasts to the end of that day.")
    first = min(dates)

    def minutes(window: _Window, end: Moment, *, closing: bool) -> float:
        date = end.date or next((each.date for each in window.ends if each.date), None)
        if date is None and len(dates) > 1:
            raise InputError(f"{window.row.place}: this window has no date, but others span several days. Add one.")
        is_end_of_day = closing and (end.value is None or (not end.value and (are_days or not end.date)))
        shift = 0 if end.zone is None else zones[0] - end.zone
        return max(0, DAY * (((date or first) - first).days + is_end_of_day) + (end.value or 0) + shift)

    def span(window: _Window) -> Span:
        opens = minutes(window, window.opens, closing=False) if window.opens else 0.0
        return opens, minutes(window, window.closes, closing=True) if window.closes else math.inf

    return notes.mistakes.each(windows, span, (0.0, math.inf))
