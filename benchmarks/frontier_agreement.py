"""frontier against exhaustive search on small instances. Arguments: how many, the first seed, how many to search.

Instances so small are enumerated. So the first of them also go to lns and bcp, as larger ones do.
"""

import sys
from collections import Counter

from benchmarks.common import progress, report
from prp_opt.tradeoff.subproblems import proves_cap
from tests.tradeoff.trials import exhaustive, faults_of_frontier, searched, small

COLUMNS = ("instances", "efficient plans", "equal", "searched", "proved whole", "false claims")


def main(instances: int = 100, first: int = 0, searches: int = 50) -> None:
    counts: Counter[str] = Counter()
    found = []
    for seed in range(first, first + instances):
        instance = small(seed)
        truth = exhaustive(instance)
        faults = faults_of_frontier(instance, truth)
        is_searched = seed < first + searches
        complete, claims = searched(instance, truth) if is_searched else (False, [])
        facts = (1, len(truth), not faults, is_searched, complete, len(claims))
        counts.update(dict(zip(COLUMNS, map(int, facts), strict=True)))
        unproved = (
            ["but the search left it unproved"] if is_searched and not complete and proves_cap(instance.data) else []
        )
        progress(f"seed {seed}, {len(truth)} plans:", *faults + claims or ["agrees"], *unproved)
        found += [f"seed {seed}: {fault}" for fault in faults + claims]
    report(COLUMNS, [[counts[each] for each in COLUMNS]], *found)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
