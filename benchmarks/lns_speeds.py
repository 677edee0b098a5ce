"""lns on PRPLIB, with its own wide windows and with narrow ones, against the independent prototype's values.

python -m benchmarks.lns_speeds [small] [uk50] [uk100] [uk200] [--scale 0.1] [--every 4]
"""

import csv
import statistics
from collections.abc import Sequence

import prp_opt
from benchmarks.common import Budget, chosen_parts, public, report
from benchmarks.lns_peers import excess, lns

_ROUNDING = 1e-4  # of the reference values, in pounds


def measure(sizes: Sequence[int], seconds: float, budget: Budget) -> None:
    with public("prplib/reference.csv").open(newline="") as file:
        reference = {row["instance"]: float(row["best_found"]) for row in csv.DictReader(file)}
    rows, missed, seconds = [], [], seconds * budget.scale
    for windows, folder in (("wide", "prplib"), ("narrow", "prplib/narrow")):
        gaps, reached = [], 0
        files = [path for size in sizes for path in sorted(public(folder).glob(f"UK{size}_*.txt"))]
        for path in [each for each in files if each.stem in reference][:: budget.every]:
            found, best = lns(prp_opt.read(path), seconds, 1), reference[path.stem]
            gaps.append(excess(found, best))
            if found and found.objective <= best + _ROUNDING:
                reached += 1
            else:
                missed.append(f"{path.stem} {gaps[-1]:.3f}%")
        figures = (f"{each:.3f}%" for each in (statistics.fmean(gaps), min(gaps), max(gaps)))
        rows.append([windows, f"{reached} of {len(gaps)}", *figures])
    about = f"{', '.join(map(str, sizes))} customers, {seconds:g} s each. Missed: {', '.join(missed) or 'none'}."
    report(["windows", "reached or beaten", "mean above", "best", "worst"], rows, about)


def small(budget: Budget) -> None:
    measure([10, 15, 20, 25], 1, budget)


def uk50(budget: Budget) -> None:
    measure([50], 2, budget)


def uk100(budget: Budget) -> None:
    measure([100], 10, budget)


def uk200(budget: Budget) -> None:
    measure([200], 60, budget)


if __name__ == "__main__":
    parts, budget = chosen_parts(__doc__, [small, uk50, uk100, uk200])
    for part in parts:
        part(budget)
