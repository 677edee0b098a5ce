"""lns on windows, fleets and route limits, beside PyVRP and OR-Tools, one after another on one core.

python -m benchmarks.lns_rules [solomon] [fleets] [thousand] [cmt] [co2] [--scale 0.1] [--every 4]
"""

import prp_opt
from benchmarks import peers
from benchmarks.common import CMT, FLEETS, THOUSAND, Budget, public, run_parts
from benchmarks.lns_peers import beside_pyvrp, excesses
from benchmarks.scores import Scores, lns
from benchmarks.sets import published
from prp_opt.files.benchmarks.named import expand

WITH_CO2 = ["C101", "C204", "R101", "R108", "R205", "RC104", "RC202"]


def solomon(budget: Budget) -> None:
    beside_pyvrp([name for name in expand(["solomon"]) if name in published()], 10, budget)


def fleets(budget: Budget) -> None:
    beside_pyvrp(FLEETS, 10, budget)


def thousand(budget: Budget) -> None:
    beside_pyvrp(THOUSAND, 60, budget)


def cmt(budget: Budget) -> None:
    beside_pyvrp(CMT, 10, budget)


def co2(budget: Budget) -> None:
    scores = Scores()
    seconds = 3 * budget.scale
    for path in [public(name) for name in WITH_CO2[:: budget.every]]:
        instance = prp_opt.read(path, objective="co2", rounding="dimacs")
        scores.add(path.stem, excesses(instance, [lns(instance, seconds, 1), peers.ortools(instance, 10 * seconds)]))
    scores.show(
        [f"lns {seconds:g} s", f"OR-Tools {10 * seconds:g} s"], "CO2 with windows, above the better of the two."
    )


if __name__ == "__main__":
    run_parts(__doc__, [solomon, fleets, thousand, cmt, co2])
