"""The times, prices and emission model of a VRPLIB file."""

import datetime
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from prp_opt.files.benchmarks.keywords import KeywordFile
from prp_opt.files.benchmarks.rows import Line, checked_window, with_point
from prp_opt.files.benchmarks.vrplib_depots import Nodes
from prp_opt.files.benchmarks.vrplib_loads import LKH_COLUMNS, LKH_SECTION
from prp_opt.files.emissions import from_preset
from prp_opt.files.text import located
from prp_opt.problem.emissions import EmissionModel
from prp_opt.problem.errors import unknown
from prp_opt.problem.settings import NON_NEGATIVE, SWITCH
from prp_opt.problem.statement import OBJECTIVES
from prp_opt.problem.timing import SECONDS, Clock, checked_speed

NO_LIMIT = 1e12  # stands for infinity, which other programs do not read
_LKH_NO_LIMIT = 1e7  # the due time of every node in LKH's files without windows


def parse_emissions(tokens: Sequence[str]) -> EmissionModel:
    """From such as ``preset=cmem curb_kg=3000``."""
    values = {key.lower(): value for key, _, value in (token.partition("=") for token in tokens)}
    return from_preset(values.pop("preset", "paper"), values)


def _clock(text: str) -> Clock:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        return bool(SWITCH.check("CLOCK, unless it is a date,", text))


def _one_of(key: str, choices: Sequence[str], text: str) -> str:
    if text.lower() not in choices:
        raise unknown(key, text, choices)
    return text.lower()


# Keys of our own. Each is an argument of `Instance` in capitals, with the function that reads its value.
OWN_KEYS: dict[str, Callable[[str], Any]] = {
    "OBJECTIVE": partial(_one_of, "OBJECTIVE", OBJECTIVES),
    **{key: partial(NON_NEGATIVE.check, key) for key in ("FUEL_PRICE", "CO2_PRICE", "WAGE")},
    "EMISSIONS": lambda text: parse_emissions(text.split()),
    "SPEED": checked_speed,
    "FIXED_DEPARTURE": partial(SWITCH.check, "FIXED_DEPARTURE"),
    "TIME_UNIT": partial(_one_of, "TIME_UNIT", list(SECONDS)),
    "CLOCK": _clock,
    "ALLOW_UNSERVED": partial(SWITCH.check, "ALLOW_UNSERVED"),
}
KEYS = ("SERVICE_TIME", *OWN_KEYS)
SECTIONS = ("TIME_WINDOW", "SERVICE_TIME", "DURATION")


def in_order(matrix: np.ndarray, ids: list[int]) -> np.ndarray:
    """A file's matrix, which goes by rising id, in the order of these ids."""
    order = np.argsort(np.argsort(ids))
    return matrix[np.ix_(order, order)]


def service_times(file: KeywordFile, nodes: Nodes) -> list[float] | None:
    if LKH_SECTION in file and any(times := _lkh_column(file, nodes, "service time")):
        file.only_one("SERVICE_TIME", "SERVICE_TIME_SECTION", LKH_SECTION)
        return times
    if file.only_one("SERVICE_TIME", "SERVICE_TIME_SECTION") == "SERVICE_TIME_SECTION":
        return [row.numbers("service time")[0] for row in file.rows_of("SERVICE_TIME_SECTION", nodes.ids)]
    each = file.number("SERVICE_TIME", NON_NEGATIVE) if "SERVICE_TIME" in file else 0
    return [0.0 if node in nodes.depots else each for node in nodes.ids] if each else None


def _lkh_column(file: KeywordFile, nodes: Nodes, meaning: str) -> list[float]:
    return [row.numbers(*LKH_COLUMNS)[LKH_COLUMNS.index(meaning)] for row in file.rows_of(LKH_SECTION, nodes.ids)]


def _window_section(file: KeywordFile, nodes: Nodes) -> str | None:
    if LKH_SECTION in file:
        if any(_lkh_column(file, nodes, "ready time")) or set(_lkh_column(file, nodes, "due time")) != {_LKH_NO_LIMIT}:
            return file.only_one("TIME_WINDOW_SECTION", LKH_SECTION)
        file.notes.append(f"Every window in {LKH_SECTION} is 0 to {_LKH_NO_LIMIT:,.0f}, which was read as no limit.")
    return file.only_one("TIME_WINDOW_SECTION")


def period_in(row: Line, meanings: Sequence[str] = ("ready time", "due time")) -> tuple[float, float]:
    values = dict(zip(meanings, row.numbers(*meanings), strict=True))
    opens, closes = checked_window(row.place, values["ready time"], values["due time"])
    return opens, math.inf if closes == NO_LIMIT else closes


def read_rules(file: KeywordFile, nodes: Nodes) -> dict[str, Any]:
    """The arguments of `Instance`, with an entry for each of the file's nodes."""
    ids = nodes.ids
    arguments: dict[str, Any] = {"service": service_times(file, nodes)}
    if (key := _window_section(file, nodes)) and file.notes.obeys(f"{file.place(key)}: {key} sets time windows"):
        rows = file.rows_of(key, ids)
        arguments["windows"] = [period_in(row, LKH_COLUMNS) if key == LKH_SECTION else period_in(row) for row in rows]
    if (key := "DURATION_SECTION") in file:
        values = file.stream(key, len(ids) ** 2, f"DIMENSION {len(ids)}")
        arguments["durations"] = in_order(values.reshape(len(ids), -1), ids)
    for key, parse in OWN_KEYS.items():
        if key in file:
            with located(file.place(key)):
                arguments[key.lower()] = parse(with_point(file.entry(key).value))
    return arguments
