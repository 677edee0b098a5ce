"""How far each exact method reaches in a minute, and how much faster bcp is than flow."""

import statistics

import prp_opt
from benchmarks.common import cvrplib, report
from prp_opt import Result
from prp_opt.files.benchmarks.generate import generate

LIMIT = 60
LARGEST = {"mtz": 21, "flow": 30, "bcp": 500}  # customers; larger instances would only use up the limit


def cell(result: Result | None) -> str:
    if result is None:
        return "not run"
    if result.status == "optimal":
        return f"{result.seconds:.2f} s"
    return "no routes" if result.gap is None else f"{result.gap:.1%} left"


def main() -> None:
    instances = [
        *map(prp_opt.read, ("lab-08", "lab-12", "lab-15", "lab-20", "lab-30")),
        *map(cvrplib, ("E-n22-k4", "E-n23-k3", "E-n30-k3", "B-n31-k5")),
        generate(150, stops_per_route=4),
        generate(150, stops_per_route=12),
    ]
    rows, pairs = [], []
    for instance in sorted(instances, key=lambda each: each.num_customers):
        size = instance.num_customers
        found = {s: prp_opt.solve(instance, s, time_limit=LIMIT) for s in LARGEST if size <= LARGEST[s]}
        rows.append([instance.name, size, instance.vehicles, *(cell(found.get(solver)) for solver in LARGEST)])
        if 20 <= size <= 30:
            pairs.append([min(found[solver].seconds, LIMIT) for solver in ("flow", "bcp")])
    ratios, (flow, bcp) = [slow / quick for slow, quick in pairs], map(sum, zip(*pairs, strict=True))
    report(
        ["instance", "customers", "trucks", *LARGEST],
        rows,
        f"At 20 to 30 customers, with a time-out counted as {LIMIT} s, bcp is {statistics.geometric_mean(ratios):.0f} "
        f"times as fast as flow (geometric mean; least {min(ratios):.1f}; by total time {flow / bcp:.1f}).",
    )


if __name__ == "__main__":
    main()
