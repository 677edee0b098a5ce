"""The dual bound against exhaustive search, at coarse and fine grids and stopped at arbitrary points.

With the argument "published" it is held against the table of optima and the published solutions instead.
"""

import json
import math
import statistics
import sys

import prp_opt
from benchmarks.common import PAPER, SHARED, cvrplib, report
from prp_opt.exact.bounds.dual import DualBound
from prp_opt.files.benchmarks.named import shipped
from prp_opt.problem.run import Run
from tests.exact.bound_trials import trial

TRIALS = {"awkward": 2000, "all rules": 400, "a choice of speed": 100, "additions": 200}
SECONDS = 1.5


def exhaustive() -> None:
    rows = []
    for kind, number in TRIALS.items():
        faulty, gaps = 0, []
        for seed in range(number):
            faults, bound, truth = trial(kind, seed)
            faulty += bool(faults)
            gaps += [1 - bound / truth] if 0 < truth < math.inf else []
            for fault in faults:
                print(f"{kind}, seed {seed}: {fault}", file=sys.stderr, flush=True)
        rows.append([kind, number, sum(gap < 1e-3 for gap in gaps), f"{statistics.median(gaps):.2%}", faulty])
    report(["kind", "instances", "within 0.1%", "median gap", "with a fault"], rows)


def published() -> None:
    known = []
    for entry in json.loads(shipped("optima.json").read_text())["instances"]:
        name = entry["instance"]
        instance = cvrplib(name) if name in PAPER or (SHARED / f"cvrplib/{name}.vrp").exists() else prp_opt.read(name)
        instance = instance.replace(vehicles=entry["vehicles"])
        assert instance.fingerprint == entry["fingerprint"], name
        known.append((instance, entry["objective"]))
    for path in sorted(SHARED.glob("cvrplib/*.sol")):
        instance = cvrplib(path.stem, objective="distance", rounding="nearest")
        known.append((instance, float(path.read_text().split()[-1])))
    rows = []
    for instance, value in known:
        bound = DualBound(instance, Run())
        bound.improve(SECONDS)
        above = "YES" if bound.value > value else "no"
        rows.append([instance.name, instance.objective, f"{1 - bound.value / value:.3%}", above])
    report(["instance", "objective", f"gap after {SECONDS} s", "bound above it"], rows)


if __name__ == "__main__":
    published() if sys.argv[1:] == ["published"] else exhaustive()
