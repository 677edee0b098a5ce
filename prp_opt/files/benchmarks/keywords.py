"""The syntax of a VRPLIB file: keys with a value, and sections of lines."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from prp_opt.files.benchmarks.rows import SEPARATORS, Line, node_id, tokens_of, with_point
from prp_opt.files.notes import Notes
from prp_opt.files.text import located
from prp_opt.problem.errors import InputError, unknown
from prp_opt.problem.settings import Range

# Any other key may change the problem, unless it is one of these remarks.
_REMARK = re.compile(
    r"(BEST|OPT|BKS|COMMENT|NOTE|REMARK|AUTHOR|SOURCE|DATE|YEAR|VERSION|SEED|CREAT|GENERAT|EXPORT|DESCRIPTION|TITLE"
    r"|LICEN|REFERENCE|URL|HTTP|COST$|(LOWER|UPPER)_BOUND)"
)
_KEYWORD = re.compile(r"([A-Za-z]\w*)[\s;,]*([:=]?)(.*)")
AFTER_THE_END = "# For prp-opt:"  # starts a line after EOF that holds a key
_LATE_KEY = re.compile(rf"{AFTER_THE_END} (\w+) = (.*)")


def escaped(text: str) -> str:
    """Text as one token that no reader of the format takes for anything else. A lone % is the empty text."""
    token = re.sub(r"[^\w.()&+'/-]", lambda match: quote(match[0], safe="", errors="replace"), text)
    return token.replace("EOF", "%45OF").replace("_SECTION", "%5FSECTION") or "%"


def unescaped(token: str) -> str:
    return "" if token == "%" else unquote(token)


@dataclass
class _Entry:
    """A key with its value, or a section with its numbered lines."""

    line: int
    value: str = ""
    lines: list[tuple[int, str]] = field(default_factory=list)


class KeywordFile:
    """The keys and sections of one file."""

    def __init__(self, text: str, source: str, keys: Collection[str], notes: Notes) -> None:
        self.source = source
        self.notes = notes
        self.entries: dict[str, _Entry] = {}
        section: _Entry | None = None
        lines = enumerate(text.split("\n"), start=1)
        for number, raw in lines:
            line = raw.strip(SEPARATORS)
            if not line or line.startswith(("#", "//")):
                continue
            match = _KEYWORD.match(line.lstrip('"'))
            key = match[1].upper() if match else ""
            if key == "EOF":
                self.entries[key] = _Entry(number)
                break
            is_known = key in keys or key.endswith("_SECTION")
            if match and (is_known or match[2]) and notes.ignores(match[1], f"{source}, line {number}"):
                section = _Entry(number) if key.endswith("_SECTION") else None
            elif match and is_known:
                entry = self._add(key, _Entry(number, match[3].strip(SEPARATORS + '"')), titled=not match[2])
                section = entry if key.endswith("_SECTION") else None
                if section and entry.value:
                    section.lines.append((number, entry.value))
            elif match and match[2]:
                self._unknown_key(match[1], f"{source}, line {number}")
            elif section:
                section.lines.append((number, line))
            elif self.entries:
                raise InputError(f"{source}, line {number}: {line!r:.50} is neither a key nor in a section.")
        for number, raw in lines:
            if (late := _LATE_KEY.match(raw)) and not notes.ignores(late[1], f"{source}, line {number}"):
                self._add(late[1].upper(), _Entry(number, late[2].strip()), titled=False)
        if not self.entries:
            raise InputError(f"{source}: no VRPLIB keys found. A table of stops must be named .csv, .tsv or .xlsx.")

    def _unknown_key(self, key: str, place: str) -> None:
        is_title = not self.entries and not key.isupper() and "_" not in key
        if is_title or _REMARK.match(key.upper()):
            self.notes.doubt(f"{place}: the key {key:.40} is unknown and was ignored.")
        else:
            self.notes.drop(f"{place}: the key {key:.40} is unknown and may state a rule", key)

    def _add(self, key: str, entry: _Entry, *, titled: bool) -> _Entry:
        if titled and not self.entries and " " in entry.value and key not in ("NAME", "COMMENT"):
            return entry  # a title that happens to start with a keyword
        earlier = self.entries.setdefault(key, entry)
        if earlier is not entry and key != "COMMENT" and (earlier.value != entry.value or earlier.lines):
            raise InputError(f"{self.source}, line {entry.line}: {key} was already given on line {earlier.line}.")
        return earlier

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    @property
    def problem_type(self) -> str:
        """The first word of TYPE, in capitals."""
        return self.entries["TYPE"].value.upper().partition(" ")[0] if "TYPE" in self else ""

    def only_one(self, *keys: str) -> str | None:
        """Of keys that say the same thing, the one that the file has."""
        given = [key for key in keys if key in self]
        if len(given) > 1:
            raise InputError(f"{self.place(given[0])}: there is a {given[1]} too. Delete one.")
        return given[0] if given else None

    def entry(self, key: str) -> _Entry:
        if key not in self.entries:
            advice = "Add it, or give --capacity." if key == "CAPACITY" else "Is the file cut short?"
            raise InputError(f"{self.source}: {key} is missing. {advice}")
        return self.entries[key]

    def place(self, key: str) -> str:
        return f"{self.source}, line {self.entry(key).line}"

    def number(self, key: str, rule: Range) -> Any:
        place = self.place(key)
        with located(place):
            return rule.check(key, with_point(self.entry(key).value))

    def choice(self, key: str, choices: list[str]) -> str:
        value = self.entry(key).value.upper()
        if value not in choices:
            raise InputError(f"{self.place(key)}: {unknown(key, value, choices)}")
        return value

    def lines(self, key: str) -> Iterator[Line]:
        for number, line in self.entry(key).lines:
            yield Line(f"{self.source}, line {number}", tokens_of(line))

    def rows(self, key: str, size: int, counter: str = "DIMENSION") -> dict[int, Line]:
        """A section's rows by their ids, and without them. The key ``counter`` gave their number."""
        rows: dict[int, Line] = {}
        for place, tokens in self.lines(key):
            if (node := node_id(tokens[0] if tokens else "", place)) in rows:
                raise InputError(
                    f"{place}: {'node' if counter == 'DIMENSION' else 'truck'} {node} is repeated in {key}."
                )
            rows[node] = Line(place, tokens[1:])
        if len(rows) != size:
            raise InputError(f"{self.place(key)}: {key} has {len(rows)} rows, but {counter} is {size}.")
        return rows

    def rows_of(self, key: str, ids: list[int]) -> list[Line]:
        """A section's row for each of these nodes."""
        rows = self.rows(key, len(ids))
        for node in ids:
            if node not in rows:
                raise InputError(f"{self.place(key)}: node {node} is not in {key}.")
        return [rows[node] for node in ids]

    def stream(self, key: str, size: int, why: str) -> np.ndarray:
        """All the numbers of a section, wherever its lines break."""
        what = key.split("_")[-2].lower()
        values = np.concatenate([np.empty(0), *(line.stream(what) for line in self.lines(key))])
        if len(values) != size:
            raise InputError(f"{self.place(key)}: {key} has {len(values)} numbers, but {why} needs {size}.")
        return values
