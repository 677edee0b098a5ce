"""The columns of a fleet that are no property of a truck type: whether a truck is available, and those left unused."""

import re
from collections.abc import Mapping, Sequence

from prp_opt.files.notes import Notes, ignore_option
from prp_opt.files.tables.cells import Row
from prp_opt.files.tables.columns import parse_heading
from prp_opt.files.tables.contents import NO, YES, Content, content_of
from prp_opt.files.tables.roles import first_filled
from prp_opt.files.tables.unused import is_record
from prp_opt.problem.errors import InputError

_AVAILABLE = re.compile(
    r"(is |currently )?(available|availability|active|enabled|in (service|use|fleet)|on (the )?road|operational"
    r"|roadworthy|usable|use|used|include|included|ready|running|working)( today| now)?"
)
_UNAVAILABLE = re.compile(
    r"(is |currently )?(unavailable|not available|inactive|disabled|out of (service|use|order)|off (the )?road|vor"
    r"|(in |under )?(repair|maintenance|workshop)|broken( down)?|excluded?|sold|retired)( today| now)?"
)
_RULE_LIKE = re.compile(
    r"\b(start|end|from|until|earliest|latest|window|shift|breaks?|depot|speed|wages?|hours?|hourly|time|max|maximum"
    r"|limit|capacity|costs?|rate|km|miles?|trips?|reloads?|available|volume|ldm)\b"
)
_FUEL_LIKE = re.compile("mpg|consumption|economy", re.IGNORECASE)


def availability_columns(header: Row, rows: Sequence[Row]) -> list[int]:
    """Those that say whether a truck can be used: by yes or no, or as a status in words."""
    found = []
    for column, text in enumerate(header.texts()):
        words = parse_heading(text).words
        cells = {row.text(column).casefold() for row in rows} - {""}
        is_count = words in ("available", "number available") and cells <= {"0", "1"} and not _has_count(header)
        if (_AVAILABLE.fullmatch(words) or _UNAVAILABLE.fullmatch(words)) and cells and not is_count:
            says_it = cells <= YES | NO
        else:
            says_it = words in ("status", "state") and bool(cells) and all(map(_is_status, cells))
        if says_it:
            found.append(column)
    return found


def _has_count(header: Row) -> bool:
    return any(parse_heading(text).bare == "count" for text in header.texts())


def _is_status(text: str) -> bool:
    return bool(_AVAILABLE.fullmatch(text) or _UNAVAILABLE.fullmatch(text))


def is_unavailable(header: Row, row: Row, columns: Sequence[int]) -> bool:
    """An empty cell leaves a truck in."""
    for column in columns:
        heading = parse_heading(header.text(column)).words
        answer = row.text(column).casefold()
        if _UNAVAILABLE.fullmatch(answer) or answer in (YES if _UNAVAILABLE.fullmatch(heading) else NO):
            return True
    return False


def refuse_unclear_marks(header: Row, rows: Sequence[Row], columns: Sequence[int]) -> None:
    """Where only the available trucks are marked, an empty cell could mean yes or no."""
    for column in columns:
        answers = {row.text(column).casefold() for row in rows}
        if "" in answers and answers - {""} <= YES and _AVAILABLE.fullmatch(parse_heading(header.text(column)).words):
            row = next(row for row in rows if not row.text(column))
            raise InputError(f"{row.place}: {header.text(column)!r} is empty, where others say yes. Write yes or no.")


def doubt_unused(header: Row, rows: Sequence[Row], columns: Mapping[str, int], notes: Notes) -> None:
    """Refuse a column without a role whose heading or cells may state a rule, and warn of others that could matter."""
    for column, text in enumerate(header.texts()):
        if not text or column in columns.values():
            continue
        content = content_of(rows, column)
        words = parse_heading(text).words
        binds = content in (Content.TIMES, Content.RANGES) and not is_record(text)
        option = ignore_option(text)
        if (binds or _RULE_LIKE.search(words)) and (row := first_filled(rows, column)):
            fault = f"{row.place}: the column {text!r} may state a rule that is not modelled"
            notes.refuse(fault, f"To solve without it, give {option}.")
        elif _FUEL_LIKE.search(text) and first_filled(rows, column):
            notes.doubt(f"{header.place}: {text!r} had no effect. Give a truck's fuel use as L per 100 km, when empty.")
        elif content.is_time or content is Content.ANSWERS or (words == "status" and content is not Content.EMPTY):
            notes.doubt(
                f"{header.place}: {text!r} holds {content.value}, but had no effect: every truck may be used, at any "
                f"stop that allows its type. If that is right, give {option}."
            )
