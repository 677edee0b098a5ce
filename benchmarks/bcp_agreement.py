"""bcp against exhaustive search on awkward random instances, run through and stopped at arbitrary points.

python -m benchmarks.bcp_agreement [plain] [larger] [rules] [speeds] [fleets] [larger_fleets] [--every 4]
"""

from collections.abc import Callable
from functools import partial
from unittest import mock

from benchmarks.common import Budget, progress, report, run_parts
from prp_opt.exact.bcp.branching import Brancher
from tests.exact.bcp_trials import faults, faults_beside_lns, faults_with_fleets, faults_with_rules


def measure(title: str, number: int, trial: Callable[[int], list[str]], budget: Budget) -> None:
    seeds = range(0, number, budget.every)
    faulty = []
    branched = 0
    for seed in seeds:
        with mock.patch.object(Brancher, "ranked", autospec=True, side_effect=Brancher.ranked) as ranked:
            found = trial(seed)
        branched += ranked.called
        progress(f"{title}, seed {seed}:", *found or ["agrees"])
        faulty += [f"Seed {seed}: {found}"] if found else []
    columns = ["instances", "number", "needed branching", "with a fault"]
    report(columns, [[title, len(seeds), branched, len(faulty)]], *faulty)


def plain(budget: Budget) -> None:
    measure("plain, 1 to 9 customers", 600, faults, budget)


def larger(budget: Budget) -> None:
    """Only a few: with neighbours=1 and no cuts, seed 52 takes minutes, as routes circle a tiny demand."""
    measure("plain, 10 to 12 customers", 50, partial(faults, smallest=10, largest=12), budget)


def rules(budget: Budget) -> None:
    measure("all rules, 1 to 6 customers", 1000, faults_with_rules, budget)


def speeds(budget: Budget) -> None:
    measure("all rules and a choice of speed, 1 to 6 customers", 300, partial(faults_with_rules, speeds=True), budget)


def fleets(budget: Budget) -> None:
    measure("old and new rules of fleets, 1 to 5 customers", 1350, faults_with_fleets, budget)
    measure("the same with a choice of speed, 1 to 4", 150, partial(faults_with_fleets, largest=4, speeds=True), budget)


def larger_fleets(budget: Budget) -> None:
    measure("rules of fleets, 8 to 12 customers, beside lns", 200, faults_beside_lns, budget)


if __name__ == "__main__":
    run_parts(__doc__, [plain, larger, rules, speeds, fleets, larger_fleets])
