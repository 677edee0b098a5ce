"""How far each exact method reaches in a minute. mtz and flow stop at the first instance that they do not prove.

python -m benchmarks.exact_reach [lab] [cvrp] [generated] [--scale 0.1] [--every 4]
"""

from collections.abc import Sequence

import prp_opt
from benchmarks.common import Budget, cvrplib, progress, report, run_parts
from prp_opt import Instance, Result
from prp_opt.files.benchmarks.generate import generate

LIMIT = 60


def cell(result: Result | None) -> str:
    if result is None:
        return "not run"
    if result.status == "optimal":
        return f"{result.seconds:.2f} s"
    return "no routes" if result.gap is None else f"{result.gap:.1%} left"


def measure(instances: Sequence[Instance], solvers: Sequence[str], budget: Budget) -> None:
    """The instances come from small to large."""
    rows = []
    running = solvers
    limit = LIMIT * budget.scale
    for instance in instances[:: budget.every]:
        found = {solver: prp_opt.solve(instance, solver, time_limit=limit) for solver in running}
        running = [solver for solver in running if solver == "bcp" or found[solver].status == "optimal"]
        rows.append([instance.name, instance.num_customers, instance.vehicles, *(cell(found.get(s)) for s in solvers)])
        progress(instance.name, ", ".join(f"{solver} {cell(result)}" for solver, result in found.items()))
    report(["instance", "customers", "trucks", *solvers], rows, f"At most {limit:g} s each.")


def lab(budget: Budget) -> None:
    measure([prp_opt.read(f"lab-{size:02}") for size in (8, 12, 15, 20, 30)], ["mtz", "flow", "bcp"], budget)


def cvrp(budget: Budget) -> None:
    measure([cvrplib(name) for name in ("E-n22-k4", "E-n23-k3", "E-n30-k3", "B-n31-k5")], ["flow", "bcp"], budget)


def generated(budget: Budget) -> None:
    measure([generate(150, stops_per_route=stops) for stops in (4, 12)], ["bcp"], budget)


if __name__ == "__main__":
    run_parts(__doc__, [lab, cvrp, generated])
