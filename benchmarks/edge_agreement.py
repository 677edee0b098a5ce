"""Every solver against exhaustive search, on instances whose best routes lie at the edges of their limits.

python -m benchmarks.edge_agreement [searches] [speeds] [milps] [--every 4]
"""

from benchmarks.common import Budget, progress, report, run_parts
from tests.exact.edge_trials import faults


def measure(solvers: tuple[str, ...], number: int, budget: Budget, *, speeds: bool = False) -> None:
    title = " and ".join(solvers) + (", with a choice of speed" if speeds else "")
    seeds = range(0, number, budget.every)
    solvable = 0
    faulty = []
    for seed in seeds:
        has_solution, found = faults(seed, solvers, speeds)
        solvable += has_solution
        progress(f"{title}, seed {seed}:", *found or ["agrees"])
        if found:
            faulty.append(f"Seed {seed}: {found}")
    columns = ["solvers", "instances", "with a solution", "with a fault"]
    report(columns, [[title, len(seeds), solvable, len(faulty)]], *faulty)


def searches(budget: Budget) -> None:
    measure(("bcp", "lns"), 2000, budget)


def speeds(budget: Budget) -> None:
    measure(("bcp", "lns"), 300, budget, speeds=True)


def milps(budget: Budget) -> None:
    measure(("mtz", "flow"), 300, budget)


if __name__ == "__main__":
    run_parts(__doc__, [searches, speeds, milps])
