"""bcp against exhaustive search on awkward random instances, run through and stopped at arbitrary points."""

import sys
from unittest import mock

from benchmarks.common import report
from prp_opt.exact.bcp.branching import Brancher
from tests.exact.bcp_trials import faults


def main(trials: int) -> None:
    rows = []
    # Few large ones: with neighbours=1 and no cuts, seed 52 takes minutes, as routes circle a tiny demand.
    for smallest, largest, number in ((1, 9, trials), (10, 12, 50)):
        faulty = branched = 0
        for seed in range(number):
            with mock.patch.object(Brancher, "ranked", autospec=True, side_effect=Brancher.ranked) as ranked:
                found = faults(seed, smallest, largest)
            faulty, branched = faulty + bool(found), branched + ranked.called
            for fault in found:
                print(f"seed {seed}, {smallest} to {largest} customers: {fault}", file=sys.stderr, flush=True)
        rows.append([f"{smallest} to {largest}", number, branched, faulty])
    report(["customers", "instances", "needed branching", "with a fault"], rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 600)
