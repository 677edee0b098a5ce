"""What a second thread gives. Leave both cores free.

python -m benchmarks.threads [lns] [bcp] [--scale 0.1] [--every 4]
"""

import statistics

import prp_opt
from benchmarks.common import Budget, cvrplib, progress, report, run_parts
from benchmarks.scores import Scores, excess
from benchmarks.sets import as_published

_SEEDS = (1, 2, 3)


def lns(budget: Budget) -> None:
    scores = Scores()
    seconds = 4 * budget.scale
    for name in ["X-n200-k36", "X-n303-k21", "X-n502-k39", "X-n1001-k43"][:: budget.every]:
        instance, best = as_published(name)
        runs = ([prp_opt.solve(instance, time_limit=seconds, seed=s, threads=t) for s in _SEEDS] for t in (1, 2))
        scores.add(name, [statistics.fmean(excess(run.solution, best) for run in each) for each in runs])
    scores.show(["one thread", "two"], f"Above the best known distance, {seconds:g} s each, {len(_SEEDS)} seeds.")


def bcp(budget: Budget) -> None:
    rows = []
    for name in ["E-n30-k3", "F-n45-k4", "E-n76-k7", "P-n76-k5"][:: budget.every]:
        one, two = (prp_opt.solve(cvrplib(name), "bcp", threads=threads).seconds for threads in (1, 2))
        rows.append([name, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"])
        progress(*rows[-1])
    report(["instance", "seconds to a proof, one thread", "two", "times as fast"], rows)


if __name__ == "__main__":
    run_parts(__doc__, [lns, bcp])
