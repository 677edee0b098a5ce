"""The sets of instances that the benchmarks run on, and the values that others have published for them."""

import csv
import math
import random
from functools import cache
from pathlib import Path

import prp_opt
from benchmarks.common import PAPER, RELOADS, X_SET, cvrplib, public
from prp_opt import Instance
from prp_opt.files.benchmarks.named import expand, shipped

_NARROW_FILES = 5
_NARROW_SECONDS = (2000, 5000)


def instances(name: str) -> list[Instance]:
    """One instance, or a set: paper, lab, x, monday, solomon, solomon-co2, or a size such as UK50 or UK50-narrow."""
    if name in ("paper", "x"):
        return [cvrplib(each) for each in (PAPER if name == "paper" else X_SET)]
    if name == "lab":
        return [prp_opt.read(path) for path in sorted(shipped().glob("lab-*.vrp"))]
    if name == "monday":
        return [prp_opt.read(Path(__file__).parents[1] / "tests" / "data" / "monday.xlsx")]
    if name.endswith("-narrow"):
        towns = expand([name.removesuffix("-narrow")])[:_NARROW_FILES]
        return [with_narrow_windows(prp_opt.read(public(each))) for each in towns]
    if name.startswith("UK"):
        return [prp_opt.read(public(each)) for each in expand([name])]
    if name == "solomon-co2":
        return [prp_opt.read(public(each)) for each in expand(["solomon"]) if each[-3] == "1"]
    if name == "solomon" or name in expand(["solomon"]):
        return [prp_opt.read(public(each), objective="distance", rounding="dimacs") for each in expand([name])]
    return [cvrplib(name)]


def with_narrow_windows(towns: Instance) -> Instance:
    """Windows of 2,000 to 5,000 s, seeded by the name. A truck of its own can serve each town as its window opens."""
    rng = random.Random(towns.name)
    timing = towns.data.timing
    start = timing.opens[0]
    end = timing.closes[0]
    windows = [(start, end)]
    for town in range(1, towns.num_customers + 1):
        width = round(rng.uniform(*_NARROW_SECONDS))
        earliest = math.ceil(start + towns.travel_time(0, town))
        latest = end - timing.service[town] - towns.travel_time(town, 0)
        opens = math.floor(rng.uniform(earliest, max(earliest, latest - width)))
        windows.append((opens, opens + width))
    return towns.replace(name=f"{towns.name}-narrow", windows=windows)


@cache
def published() -> dict[str, dict[str, str]]:
    """The rows of published.csv: an optimum or best known, the objective and rounding it holds for, and its source."""
    with Path(__file__).with_name("published.csv").open(encoding="utf-8", newline="") as file:
        return {row["instance"]: row for row in csv.DictReader(file)}


def as_published(name: str) -> tuple[Instance, float]:
    """An instance under the conventions of its published value, and that value."""
    row = published()[name]
    return prp_opt.read(
        public(name),
        objective=row["objective"],
        rounding=row["rounding"],
        ignore=["RELEASE_TIME_SECTION"] if name in RELOADS else [],
    ), float(row["value"])
