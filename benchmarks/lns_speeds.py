"""lns on PRPLIB against the table of optima, and with narrow windows against bcp in the same run.

python -m benchmarks.lns_speeds [small] [uk50] [uk100] [uk200] [--scale 0.1] [--every 4]
"""

import statistics
from collections.abc import Sequence

import prp_opt
from benchmarks.common import Budget, progress, report, run_parts
from benchmarks.scores import excess, lns, percent
from benchmarks.sets import instances
from prp_opt.problem.result import PROOF_TOLERANCE
from prp_opt.validation.reference import stored_reference

_BCP_SECONDS = 60
COLUMNS = ["set", "references proved", "reached or beaten", "mean above", "best", "worst", "mean above the bound"]


def measure(sets: Sequence[str], seconds: float, budget: Budget, first: int | None = None) -> None:
    rows = []
    missed = []
    seconds = seconds * budget.scale
    for name, chosen in {name: instances(name)[: first : budget.every] for name in sets}.items():
        gaps = []
        to_bounds = []
        proved = 0
        for instance in chosen:
            known = stored_reference(instance) or prp_opt.solve(instance, "bcp", time_limit=_BCP_SECONDS * budget.scale)
            found = lns(instance, seconds, 1)
            gaps.append(excess(found, known.objective))
            to_bounds.append(excess(found, known.lower_bound))
            proved += known.status == "optimal"
            progress(instance.name, percent(gaps[-1]))
        above = {each.name: gap for each, gap in zip(chosen, gaps, strict=True) if gap > 100 * PROOF_TOLERANCE}
        missed += [f"{each} {percent(gap)}" for each, gap in above.items()]
        counts = (f"{number} of {len(chosen)}" for number in (proved, len(chosen) - len(above)))
        figures = (statistics.fmean(gaps), min(gaps), max(gaps), statistics.fmean(to_bounds))
        rows.append([name, *counts, *map(percent, figures)])
    about = f"{seconds:g} s each. A reference that is not proved is the best known."
    report(COLUMNS, rows, about, f"Missed: {', '.join(missed) or 'none'}.")


def small(budget: Budget) -> None:
    measure(["UK10", "UK15", "UK20", "UK25", "UK10-narrow", "UK25-narrow"], 1, budget)


def uk50(budget: Budget) -> None:
    measure(["UK50", "UK50-narrow"], 2, budget)


def uk100(budget: Budget) -> None:
    measure(["UK100"], 10, budget, first=5)


def uk200(budget: Budget) -> None:
    measure(["UK200"], 60, budget, first=5)


if __name__ == "__main__":
    run_parts(__doc__, [small, uk50, uk100, uk200])
