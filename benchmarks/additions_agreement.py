"""bcp and lns against HiGHS on small models with additions. Arguments: how many, and the first seed."""

import math
import sys
from collections import Counter, defaultdict

from benchmarks.common import report
from tests.solvers.additions_trials import trial

COLUMNS = ("models", "in a pair", "infeasible", "lns at the optimum", "with a fault")


def main(models: int = 300, first: int = 0) -> None:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for seed in range(first, first + models):
        kinds, truth, lns_met_it, faults = trial(seed)
        facts = (True, len(kinds) > 1, truth == math.inf, truth < math.inf and lns_met_it, bool(faults))
        for kind in (*kinds, "all"):
            counts[kind].update(dict(zip(COLUMNS, map(int, facts), strict=True)))
        for fault in faults:
            print(f"seed {seed}, {' and '.join(kinds)}: {fault}", file=sys.stderr, flush=True)
    order = sorted(counts, key=lambda kind: (kind == "all", kind))
    report(["kind", *COLUMNS], [[kind, *(counts[kind][each] for each in COLUMNS)] for kind in order])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
