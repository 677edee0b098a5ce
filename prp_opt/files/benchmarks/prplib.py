"""The format of PRPLIB, and the objective of Demir, Bektaş and Laporte (2012) that goes with it."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from prp_opt.files.benchmarks.rows import Line, lines_of, timed_stops
from prp_opt.files.names import told_apart
from prp_opt.files.notes import Notes
from prp_opt.files.text import located
from prp_opt.problem.emissions import EmissionModel
from prp_opt.problem.errors import InputError
from prp_opt.problem.settings import COUNT, POSITIVE
from prp_opt.problem.sizes import require_size
from prp_opt.problem.timing import checked_speed

_CONVENTIONS = {"objective": "cost", "fuel_price": 1.4, "wage": 8.0, "time_unit": "s", "fixed_departure": True}


def _after_title(text: str, source: str) -> Iterator[Line]:
    return itertools.dropwhile(lambda line: not line.tokens[0][:1].isdigit(), lines_of(text, source))


def is_prplib(head: str) -> bool:
    """It starts with lines of one, two and two numbers."""
    start = [line.tokens for line in itertools.islice(_after_title(head, ""), 3)]
    are_numbers = all(token[:1].isdigit() for tokens in start for token in tokens)
    return list(map(len, start)) == [1, 2, 2] and are_numbers and "_SECTION" not in head.upper()


def parse_prplib(text: str, source: str, notes: Notes) -> dict[str, Any]:
    """The arguments of `Instance` that the text gives, and each node's place in it."""
    lines = _after_title(text, source)
    first, truck, speeds = itertools.islice(lines, 3)
    with located(first.place):
        size = COUNT.check("the number of customers", first.tokens[0]) + 1
        require_size(size, with_matrix=True)
    curb, payload = truck.numbers("curb weight", "payload")
    limits = speeds.numbers("lowest speed", "highest speed")
    with located(truck.place):
        POSITIVE.check("the payload", payload)
    with located(speeds.place):
        speed = checked_speed(limits)
    distances = _matrix(lines, size, source)
    rows = list(lines)
    if len(rows) != size:
        raise InputError(f"{source}: {len(rows)} rows follow the matrix, but the depot and the customers are {size}.")
    for row in rows:
        if len(row.tokens) < 6:
            raise InputError(f"{row.place}: expected id, name, demand, ready time, due time and service time.")
    meanings = ("demand", "ready time", "due time", "service time")
    values = np.array([Line(place, tokens[-4:]).numbers(*meanings) for place, tokens in rows])
    towns = [" ".join(row.tokens[1:-4]) for row in rows]
    ids = [row.tokens[0] for row in rows]
    notes.append(
        "Read as PRPLIB: kg, metres and seconds. Unless options say otherwise, a litre costs £1.40 and an hour £8, "
        "all trucks leave when the depot opens, and the fleet is unlimited."
    )
    return {
        "capacity": payload,
        "distances": distances,
        "speed": speed,
        "names": told_apart(towns, ids, values[:, 0].tolist()),
        "emissions": EmissionModel.cmem(curb_kg=curb, kg_per_unit=1, km_per_unit=0.001),
        **timed_stops(rows, values, notes),
        **_CONVENTIONS,
    }


def _matrix(lines: Iterator[Line], size: int, source: str) -> np.ndarray:
    parts = []
    missing = size * size
    while missing > 0:
        if (line := next(lines, None)) is None:
            raise InputError(
                f"{source}: the matrix lacks {missing:,} of its {size} by {size} numbers. Is it cut short?"
            )
        parts.append(line.stream(f"in the matrix of {size} by {size}, the distance"))
        missing -= len(parts[-1])
        if missing < 0:
            raise InputError(f"{line.place}: the matrix has more than {size} by {size} numbers.")
    return np.concatenate(parts).reshape(size, size)
