"""lns on windows, fleets and route limits, beside PyVRP and OR-Tools, one after another on one core.

python -m benchmarks.lns_rules [solomon] [fleets] [thousand] [cmt] [co2] [--scale 0.1] [--every 4]
"""

import csv
import sys
from collections.abc import Sequence

import prp_opt
from benchmarks import peers
from benchmarks.common import Budget, chosen_parts, public
from benchmarks.lns_peers import excess, lns, show
from prp_opt import Solution
from prp_opt.files.benchmarks.named import expand
from prp_opt.files.claims import read_claim

FLEETS = ["X101-FSMFD", "X106-FSMD", "X110-HD", "X115-HVRP", "X120-FSMF"]
THOUSAND = ["C1_10_4", "R1_10_1", "RC2_10_4"]
CMT = ["CMT6", "CMT7", "CMT8"]
WITH_CO2 = ["C101", "C204", "R101", "R108", "R205", "RC104", "RC202"]
AS_PUBLISHED = {"objective": "distance", "rounding": "dimacs"}


def published() -> dict[str, float]:
    with public("rules/values.csv").open(newline="") as file:
        return {row["instance"]: float(row["distance"]) for row in csv.DictReader(file) if row["distance"]}


def beside_pyvrp(files: Sequence[str], seconds: float, budget: Budget, **options: str) -> None:
    rows, seconds = {}, seconds * budget.scale
    for path in map(public, files[:: budget.every]):
        instance = prp_opt.read(path, **options)
        best = published().get(path.stem) or Solution(instance, read_claim(path.with_suffix(".sol")).routes).objective
        rows[path.stem] = [excess(solver(instance, seconds, 1), best) for solver in (lns, peers.pyvrp)]
        print(path.stem, *rows[path.stem], file=sys.stderr, flush=True)
    show(["lns", "PyVRP"], rows, f"Above the best known, {seconds:g} s each.")


def solomon(budget: Budget) -> None:
    files = [
        f"rules/solomon/{name}.txt" for name in expand(["solomon"]) if name in published()
    ]  # R208 and RC108 have none
    beside_pyvrp(files, 10, budget, **AS_PUBLISHED)


def fleets(budget: Budget) -> None:
    beside_pyvrp([f"rules/{name}.vrp" for name in FLEETS], 10, budget)


def thousand(budget: Budget) -> None:
    beside_pyvrp([f"rules/{name}.vrp" for name in THOUSAND], 60, budget, **AS_PUBLISHED)


def cmt(budget: Budget) -> None:
    beside_pyvrp([f"rules/{name}.vrp" for name in CMT], 10, budget, objective="distance")


def co2(budget: Budget) -> None:
    rows, seconds = {}, 3 * budget.scale
    for name in WITH_CO2[:: budget.every]:
        instance = prp_opt.read(public(f"rules/solomon/{name}.txt"), objective="co2", rounding="dimacs")
        found = (lns(instance, seconds, 1), peers.ortools(instance, 10 * seconds))
        best = min(each.objective for each in found if each)
        rows[name] = [excess(each, best) for each in found]
    show([f"lns {seconds:g} s", f"OR-Tools {10 * seconds:g} s"], rows, "CO2 with windows, above the better of the two.")


if __name__ == "__main__":
    parts, budget = chosen_parts(__doc__, [solomon, fleets, thousand, cmt, co2])
    for part in parts:
        part(budget)
