"""frontier against exhaustive search on small instances. Arguments: how many, and the first seed.

Instances so small are enumerated. So each is also given to the search by lns and bcp, which larger ones get.
"""

import sys
from collections import Counter

from benchmarks.common import progress, report
from prp_opt.tradeoff.subproblems import proves_cap
from tests.tradeoff.trials import exhaustive, faults_of_frontier, searched, small

COLUMNS = ("instances", "efficient plans", "equal", "with a cap for bcp", "proved whole by the search", "false claims")


def main(instances: int = 100, first: int = 0) -> None:
    counts: Counter[str] = Counter()
    found = []
    for seed in range(first, first + instances):
        instance = small(seed)
        truth = exhaustive(instance)
        faults = faults_of_frontier(instance, truth)
        complete, claims = searched(instance, truth)
        has_cap = proves_cap(instance.data)
        facts = (1, len(truth), not faults, has_cap, complete, len(claims))
        counts.update(dict(zip(COLUMNS, map(int, facts), strict=True)))
        unproved = ["but the search left it unproved"] if has_cap and not complete else []
        progress(f"seed {seed}, {len(truth)} plans:", *faults + claims or ["agrees"], *unproved)
        found += [f"seed {seed}: {fault}" for fault in faults + claims]
    report(COLUMNS, [[counts[each] for each in COLUMNS]], *found)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
