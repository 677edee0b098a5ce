"""Cordeau's format for several depots, with or without time windows."""

import math
import re
from typing import Any

import numpy as np

from prp_opt.files.benchmarks.rows import Line, checked_window, depot_name, lines_of, node_id
from prp_opt.files.notes import Notes
from prp_opt.files.text import located
from prp_opt.problem.depots import Depot
from prp_opt.problem.errors import InputError
from prp_opt.problem.settings import COUNT, POSITIVE
from prp_opt.problem.sizes import require_size
from prp_opt.problem.trucks import Truck

_PLAIN = 2
_WITH_WINDOWS = 6
_COLUMNS = ("id", "x", "y", "service time", "demand")
_VISIT_COLUMNS = 2  # the number of visits, and the length of the list of depots that may make them
_NUMBER = r"[-+\d.]+"
_HEAD = re.compile(rf"\d( \d+){{3}}\n{_NUMBER} {_NUMBER}\n")


def is_cordeau(head: str) -> bool:
    return _HEAD.match("".join(" ".join(line.tokens) + "\n" for line in lines_of(head, ""))) is not None


def parse_cordeau(text: str, source: str, notes: Notes) -> dict[str, Any]:
    """The arguments of `Instance` that the text gives, and each node's place in it."""
    head, *lines = lines_of(text, source)
    kind, *counts = head.numbers("kind", "trucks at each depot", "customers", "depots")
    if kind not in (_PLAIN, _WITH_WINDOWS):
        raise InputError(
            f"{head.place}: kind {kind:g} of Cordeau's problems is not supported. "
            f"Those with several depots are: kind {_PLAIN}, and kind {_WITH_WINDOWS} with time windows."
        )
    with located(head.place):
        trucks, customers, depots = map(COUNT.check, ("trucks", "customers", "depots"), counts)
        require_size(customers + depots, with_matrix=False)
    if len(lines) != customers + 2 * depots:
        raise InputError(
            f"{head.place}: {customers} customers and {depots} depots need {customers + 2 * depots} more lines, "
            f"but there are {len(lines)}."
        )
    rows = lines[depots:]
    values = np.array([Line(row.place, row.tokens[: len(_COLUMNS)]).numbers(*_COLUMNS) for row in rows])
    visits = [_visit_columns(row, has_window=kind == _WITH_WINDOWS) for row in rows]
    for number, row in enumerate(rows, start=1):
        if node_id(row.tokens[0], row.place) != number:
            raise InputError(f"{row.place}: expected node {number}, but found {row.tokens[0]:.20}.")
        if number > customers and values[number - 1, 3:].any():
            raise InputError(f"{row.place}: the depots come last, and their service time and demand must be 0.")

    windows = None
    if kind == _WITH_WINDOWS and notes.obeys(f"{head.place}: kind {_WITH_WINDOWS} sets time windows"):
        ends = [Line(row.place, row.tokens[-2:]).numbers("ready time", "due time") for row in rows]
        windows = [checked_window(row.place, *pair) for row, pair in zip(rows, ends, strict=True)]
    further = [
        Depot(
            name=depot_name(row - customers),
            coords=(values[row, 1], values[row, 2]),
            window=windows[row] if windows else (0.0, math.inf),
        )
        for row in range(customers + 1, len(rows))
    ]
    fleet = [_truck(line, index, trucks, notes) for index, line in enumerate(lines[:depots])]
    order = [customers, *range(customers)]
    return {
        "places": [f"{rows[row].place}, node {row + 1}" for row in order],
        "coords": values[order, 1:3],
        "service": values[order, 3] if values[:, 3].any() else None,
        "demands": values[order, 4],
        "windows": windows and [windows[row] for row in order],
        "depots": further,
        "fleet": fleet,
        "allowed_trucks": _allowed(rows[:customers], visits, fleet),
    }


def _truck(line: Line, index: int, count: int, notes: Notes) -> Truck:
    """The type of one depot's trucks."""
    longest, capacity = line.numbers("longest duration", "capacity")
    is_limited = longest > 0 and notes.obeys(f"{line.place}: {longest:g} limits the duration of a route")
    with located(line.place):
        return Truck(
            name=str(index + 1),
            capacity=POSITIVE.check("capacity", capacity),
            count=count,
            max_duration=longest if is_limited else None,
            depot=depot_name(index),
        )


def _visit_columns(row: Line, *, has_window: bool) -> list[float]:
    """Those between the demand and the window. Some copies of the files leave them out."""
    tokens = row.tokens[len(_COLUMNS) :]
    window_columns = 2 * has_window
    values = Line(row.place, tokens).stream("entry").tolist()
    listed = values[1] if len(values) >= _VISIT_COLUMNS + window_columns else 0
    if len(values) not in (window_columns, _VISIT_COLUMNS + listed + window_columns):
        raise InputError(
            f"{row.place}: after the demand, expected the number of visits, a list of depots with its length first"
            f"{', and a window' if has_window else ''}, but found {' '.join(tokens)!r:.50}."
        )
    return values[: len(values) - window_columns]


def _allowed(rows: list[Line], visits: list[list[float]], fleet: list[Truck]) -> dict[int, list[str]]:
    """A customer lists the depots that may serve it, each as a power of 2. The public files list them all."""
    codes = {2**index: truck.name for index, truck in enumerate(fleet)}
    allowed = {}
    for customer, (row, columns) in enumerate(zip(rows, visits, strict=False), start=1):
        if columns and columns[0] != 1:
            raise InputError(f"{row.place}: the customer asks for {columns[0]:g} visits, but each gets one.")
        listed = set(columns[_VISIT_COLUMNS:])
        if strangers := listed.difference(codes):
            raise InputError(f"{row.place}: {min(strangers):g} is not the code of a depot, which is a power of 2.")
        if 0 < len(listed) < len(codes):
            allowed[customer] = [name for code, name in codes.items() if code in listed]
    return allowed
