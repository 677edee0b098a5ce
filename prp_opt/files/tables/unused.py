"""Columns of a table of stops that their headings give no role, judged by their cells too."""

import re
from collections.abc import Mapping, Sequence

from prp_opt.files.notes import Notes, ignore_option, quoted
from prp_opt.files.tables.cells import Row
from prp_opt.files.tables.columns import SECONDS_PER_UNIT, parse_heading
from prp_opt.files.tables.contents import Content, content_of
from prp_opt.files.tables.windows import WINDOW_ROLES

# Words for the two ends of a window, and for what else the heading of one may say.
_OPENING = {
    "start", "starts", "from", "open", "opens", "opening", "begin", "begins", "earliest", "early", "after", "ready",
    "min", "first", "lower", "lb", "von", "ab", "beginn", "debut", "début", "inicio", "desde", "van", "vanaf",
}  # fmt: skip
_CLOSING = {
    "end", "ends", "finish", "to", "until", "till", "close", "closes", "closing", "latest", "late", "before", "by",
    "due", "max", "last", "upper", "ub", "bis", "ende", "fin", "hasta", "tot",
}  # fmt: skip
_OF_A_WINDOW = {
    "time", "times", "tw", "window", "slot", "period", "delivery", "deliver", "service", "visit", "available",
    "availability", "receiving", "dock", "access", "arrival", "arrive", "unloading", "customer", "store", "site",
    "business", "allowed", "requested", "promised", "preferred", "appointment", "in", "of", "at", *SECONDS_PER_UNIT,
}  # fmt: skip
# Times that record what happened, or what some plan expects, bind nobody.
_RECORD = re.compile(
    r"\b(created?|creation|placed|ordered|order (date|time)|received|entered|booked|booking|updated?|modified|changed"
    r"|edited|exported|imported|printed|logged|stamp|timestamp|actual|eta|etd|ata|planned|estimated|delivered|completed"
    r"|previous|(last|first) (visit|order|delivery|seen|contact)|invoiced?|paid|confirmed|picked|packed|shipped)\b"
)
_FORBIDS = re.compile(r"\b(closed|no|not|never|lunch|break|pause|except|blocked|ban|banned|avoid|busy|geschlossen)\b")
_SPEAKS_OF_TIME = re.compile(r"\b(hours?|times?|open|opening|when|receiving|goods in)\b")


def is_record(heading: str) -> bool:
    return _RECORD.search(parse_heading(heading).words) is not None


def windows_by_cells(
    header: Row, rows: Sequence[Row], columns: Mapping[str, int], unused: Sequence[int], notes: Notes, prefix: str = ""
) -> dict[str, int]:
    """The unused columns that must be the windows, or the end of them that has no column yet, by their roles."""
    allowing = (each for each in unused if not _FORBIDS.search(parse_heading(header.text(each)).words))
    contents = {column: content_of(rows, column) for column in allowing if not is_record(header.text(column))}
    taken = [role for role in WINDOW_ROLES if role in columns]
    found: dict[str, int] = {}
    if "window" not in taken:
        ends = {role: _end_columns(header, contents, role) for role in ("opens", "closes") if role not in taken}
        times = [column for column, content in contents.items() if content is Content.TIMES]
        ranges = [column for column, content in contents.items() if content is Content.RANGES]
        if all(len(own) == 1 for own in ends.values()) and len({own[0] for own in ends.values()}) == len(ends):
            found = {role: own[0] for role, own in ends.items()}
        elif not taken and len(ranges) == 1 and not times:
            found = {"window": ranges[0]}
    if found:
        headings = [header.text(column) for column in found.values()]
        settled = " ".join(
            f'--column "{prefix}{role}={heading}"' for role, heading in zip(found, headings, strict=True)
        )
        notes.doubt(
            f"{header.place}: {quoted(headings)} {'was' if len(found) == 1 else 'were'} taken for time windows. "
            f"Confirm that with {settled}, or else give {' '.join(map(ignore_option, headings))}."
        )
    return found


def _end_columns(header: Row, contents: Mapping[int, Content], role: str) -> list[int]:
    """Plain numbers could be anything, so their heading must speak of nothing but a window."""
    own, other = (_OPENING, _CLOSING) if role == "opens" else (_CLOSING, _OPENING)
    found = []
    for column, content in contents.items():
        *words, last = parse_heading(header.text(column)).words.split() or [""]
        if last not in SECONDS_PER_UNIT or not (own | other) & set(words):  # min may be a unit, or an end
            words.append(last)
        says_window = set(words) <= own | _OF_A_WINDOW and not set(words) <= {"min", "max", "first", "last"}
        fits = content in (Content.TIMES, Content.TIMESTAMPS) or (content is Content.NUMBERS and says_window)
        fits |= content is Content.BARE_TIMES and bool(says_window or _SPEAKS_OF_TIME.search(" ".join(words)))
        if fits and own & set(words) and not other & set(words):
            found.append(column)
    return found


def doubt_unused_times(header: Row, rows: Sequence[Row], unused: Sequence[int], notes: Notes) -> None:
    """Times of day are refused, as they most likely bind. Records and timestamps get a warning."""
    for column in unused:
        content = content_of(rows, column)
        heading = header.text(column)
        is_bare = content in (Content.BARE_TIMES, Content.BARE_RANGES)
        if not content.is_time and not (is_bare and _SPEAKS_OF_TIME.search(parse_heading(heading).words)):
            continue
        fault = f"{header.place}: the column {heading!r} holds {content.value}, but has no role"
        remedy = (
            "If they bind, give --column ROLE=HEADING, with the role opens, closes, window or service. "
            f"If not, give {ignore_option(heading)}."
        )
        if is_record(heading) or content is Content.TIMESTAMPS:
            notes.doubt(f"{fault}. {remedy}")
        else:
            notes.refuse(fault, remedy)
