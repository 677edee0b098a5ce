"""Lines of numbers, as all the benchmark formats have them."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from prp_opt.files.notes import Notes
from prp_opt.files.text import located, parse_number
from prp_opt.problem.arrays import MAX_MAGNITUDE
from prp_opt.problem.depots import FIRST
from prp_opt.problem.errors import InputError
from prp_opt.problem.settings import WHOLE

SEPARATORS = " \t;,\xa0"


class Line(NamedTuple):
    place: str
    tokens: list[str]

    def numbers(self, *meanings: str) -> list[float]:
        """A number for each meaning, and no more."""
        if len(self.tokens) != len(meanings):
            raise InputError(f"{self.place}: expected {', '.join(meanings)}, but found {' '.join(self.tokens)!r:.50}.")
        pairs = zip(self.tokens, meanings, strict=True)
        return [parse_number(token, self.place, what, signed=what in ("x", "y")) for token, what in pairs]

    def stream(self, what: str) -> np.ndarray:
        """Any number of numbers."""
        try:
            values = np.array(self.tokens, dtype=np.float64)
            if ((values >= 0) & (values <= MAX_MAGNITUDE)).all():
                return values
        except ValueError:
            pass  # the slow way below names the token
        return np.array([parse_number(token, self.place, what) for token in self.tokens])


def lines_of(text: str, source: str) -> Iterator[Line]:
    """Those that are neither empty nor comments."""
    for number, line in enumerate(text.split("\n"), start=1):
        if line.strip(SEPARATORS).strip() and not line.lstrip().startswith("#"):
            yield Line(f"{source}, line {number}", tokens_of(line))


def tokens_of(line: str) -> list[str]:
    """The fields of a line of numbers, with decimal commas made points where that is the only reading."""
    if "," not in line and ";" not in line and '"' not in line:
        return line.split()
    fields = re.split(r"\s*;\s*|\s*,\s+|\s+", line.replace('"', "").strip(SEPARATORS))
    if len(fields) == 1:
        return fields[0].split(",")
    return [with_point(each) for each in fields]


def with_point(number: str) -> str:
    """2,5 as 2.5. 1,234 has two readings, so it stays as it is and is refused."""
    return number if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", number) else number.replace(",", ".")


def node_id(token: str, place: str) -> int:
    if token.isdecimal() and len(token) < 16:
        return int(token)
    with located(place):
        return int(WHOLE.check("a node id", token))


def depot_name(index: int) -> str:
    """What a depot is called where its file does not say. The first has index 0."""
    return f"{FIRST} {index + 1}" if index else FIRST


def checked_window(place: str, opens: float, closes: float) -> tuple[float, float]:
    if closes < opens:
        raise InputError(f"{place}: the window ends at {closes:.12g}, before it opens at {opens:.12g}.")
    return opens, closes


def timed_stops(lines: Sequence[Line], values: np.ndarray, notes: Notes) -> dict[str, Any]:
    """The arguments for lines that start with an id, the depot's first. ``values``: demand, ready, due and service."""
    places: dict[int, str] = {}
    for place, tokens in lines:
        if (node := node_id(tokens[0], place)) in places:
            raise InputError(f"{place}: node {node} is repeated.")
        places[node] = f"{place}, node {node}"
    if values[0, 0]:
        raise InputError(f"{lines[0].place}: the depot comes first, but has demand {values[0, 0]:g}. It must be 0.")
    arguments: dict[str, Any] = {
        "places": list(places.values()),
        "ids": None if list(places) == list(range(len(lines))) else list(places),
        "demands": values[:, 0],
        "service": values[:, 3],
    }
    if notes.obeys(f"{lines[0].place}: the ready and due times set time windows"):
        arguments["windows"] = [checked_window(line.place, *row[1:3]) for line, row in zip(lines, values, strict=True)]
    return arguments
