"""The dual bound against exhaustive search, at coarse and fine grids and stopped at arbitrary points.

The parts table and published hold it against the table of optima and against published values instead.

python -m benchmarks.bound_agreement [exhaustive] [table] [published] [--scale 0.1] [--every 4]
"""

import math
import statistics
from collections.abc import Sequence

from benchmarks.common import X_SET, Budget, progress, report, run_parts
from benchmarks.sets import as_published, instances
from prp_opt import Instance
from prp_opt.exact.bounds.dual import DualBound
from prp_opt.problem.run import Run
from prp_opt.validation.reference import stored_reference
from tests.exact.bound_trials import trial

TRIALS = {"awkward": 2000, "all rules": 400, "a choice of speed": 100, "additions": 200, "fleets": 400}
SECONDS = 1.5


def exhaustive(budget: Budget) -> None:
    rows = []
    found = []
    for kind, number in TRIALS.items():
        seeds = range(0, number, budget.every)
        faulty = 0
        gaps = []
        for seed in seeds:
            faults, bound, truth = trial(kind, seed)
            faulty += bool(faults)
            gaps += [1 - bound / truth] if 0 < truth < math.inf else []
            progress(f"{kind}, seed {seed}:", *faults or ["agrees"])
            found += [f"{kind}, seed {seed}: {fault}" for fault in faults]
        median = f"{statistics.median(gaps):.2%}" if gaps else "-"
        rows.append([kind, len(seeds), sum(gap < 1e-3 for gap in gaps), median, faulty])
    report(["kind", "instances", "within 0.1%", "median gap", "with a fault"], rows, *found)


def against(known: Sequence[tuple[Instance, float]], budget: Budget) -> None:
    rows = []
    seconds = SECONDS * budget.scale
    for instance, value in known[:: budget.every]:
        bound = DualBound(instance.data, Run())
        bound.improve(seconds)
        above = "YES" if bound.value > value else "no"
        rows.append([instance.name, instance.objective, f"{1 - bound.value / value:.3%}", above])
        progress(*rows[-1])
    report(["instance", "objective", f"gap after {seconds:g} s", "bound above it"], rows)


def table(budget: Budget) -> None:
    stored = (stored_reference(each) for name in ("paper", "lab", "x", "UK") for each in instances(name))
    against([(each.instance, each.objective) for each in stored if each], budget)


def published(budget: Budget) -> None:
    against([as_published(name) for name in ("A-n32-k5", "B-n31-k5", *X_SET)], budget)


if __name__ == "__main__":
    run_parts(__doc__, [exhaustive, table, published])
