"""bcp against exhaustive search on awkward random instances, run through and stopped at arbitrary points."""

import sys
from functools import partial
from unittest import mock

from benchmarks.common import report
from prp_opt.exact.bcp.branching import Brancher
from tests.exact.bcp_trials import faults, faults_with_rules

PARTS = {
    "plain": ("plain, 1 to 9 customers", 600, faults),
    # Few large ones: with neighbours=1 and no cuts, seed 52 takes minutes, as routes circle a tiny demand.
    "larger": ("plain, 10 to 12 customers", 50, partial(faults, smallest=10, largest=12)),
    "rules": ("all rules, 1 to 6 customers", 1000, faults_with_rules),
    "speeds": ("all rules and a choice of speed, 1 to 6 customers", 300, partial(faults_with_rules, speeds=True)),
}


def main(parts: list[str]) -> None:
    rows = []
    for title, number, trial in map(PARTS.get, parts):
        faulty = branched = 0
        for seed in range(number):
            with mock.patch.object(Brancher, "ranked", autospec=True, side_effect=Brancher.ranked) as ranked:
                found = trial(seed)
            faulty, branched = faulty + bool(found), branched + ranked.called
            for fault in found:
                print(f"{title}, seed {seed}: {fault}", file=sys.stderr, flush=True)
        rows.append([title, number, branched, faulty])
    report(["instances", "number", "needed branching", "with a fault"], rows)


if __name__ == "__main__":
    main(sys.argv[1:] or list(PARTS))
