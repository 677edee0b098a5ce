"""The format of Solomon's instances, and of Gehring and Homberger's."""

import itertools
import re
from typing import Any

import numpy as np

from prp_opt.files.benchmarks.rows import lines_of, timed_stops
from prp_opt.files.notes import Notes
from prp_opt.files.text import located
from prp_opt.problem.errors import InputError
from prp_opt.problem.settings import COUNT, POSITIVE
from prp_opt.problem.sizes import require_size

_FLEET = re.compile(r"^\W*(VEHICLE\W+)?NUMBER\W+CAPACITY\W+\d", re.IGNORECASE | re.MULTILINE)
_COLUMNS = ("id", "x", "y", "demand", "ready time", "due time", "service time")


def is_solomon(head: str) -> bool:
    return _FLEET.search(head) is not None


def parse_solomon(text: str, source: str, notes: Notes) -> dict[str, Any]:
    """The arguments of `Instance` that the text gives, and each node's place in it."""
    lines = lines_of(text, source)
    titles = []
    for line in lines:
        titles.append(" ".join(line.tokens))
        if re.search(r"CAPACITY\W*$", titles[-1], re.IGNORECASE):
            break
    fleet = next(lines, None)
    rows = list(itertools.dropwhile(lambda line: line.tokens[0][:1].isalpha(), lines))
    if fleet is None or not rows:
        raise InputError(f"{source}: expected NUMBER and CAPACITY, a line with both, and then the customers.")
    with located(source):
        require_size(len(rows), with_matrix=False)
    vehicles, capacity = fleet.numbers("NUMBER", "CAPACITY")
    with located(fleet.place):
        trucks = {"vehicles": COUNT.check("NUMBER", vehicles), "capacity": POSITIVE.check("CAPACITY", capacity)}
    values = np.array([row.numbers(*_COLUMNS) for row in rows])
    name = next((title for title in titles[-2::-1] if title.upper() != "VEHICLE"), "")
    return {"name": name, "coords": values[:, 1:3], **trucks, **timed_stops(rows, values[:, 3:], notes)}
