"""mtz and flow against exhaustive search, and against the optima that bcp proved for PRPLIB's UK10.

python -m benchmarks.milp_agreement [rules] [speeds] [prplib] [--every 4]
"""

import math
from collections.abc import Sequence

import pyomo.environ as pyo

import prp_opt
from benchmarks.common import Budget, progress, report, run_parts
from benchmarks.sets import instances
from prp_opt.validation.reference import stored_reference
from tests.oracle import agrees
from tests.rules_oracle import optimum, ruled

Cases = list[tuple[prp_opt.Instance, float]]


def drawn(seeds: range, *, speeds: bool) -> Cases:
    cases = (ruled(seed, speeds=speeds).replace(name=f"seed {seed}") for seed in seeds)
    return [(instance, optimum(instance)) for instance in cases]


def measure(part: str, solvers: Sequence[str], cases: Cases, *notes: str) -> None:
    rows = []
    found = []
    infeasible = sum(truth == math.inf for _, truth in cases)
    for solver in solvers:
        faults = []
        seconds = []
        for instance, truth in cases:
            result = prp_opt.solve(instance, solver)
            seconds.append(result.seconds)
            outcome = f"{part}: {result!r} for an optimum of {truth}"
            progress(outcome)
            faults += [] if agrees(result, truth) else [outcome]
        times = (f"{sum(seconds) / len(cases):.2f}", f"{max(seconds):.1f}")
        rows.append([part, solver, len(cases), infeasible, len(faults), *times])
        found += faults
    report(["part", "solver", "instances", "infeasible", "with a fault", "mean s", "most s"], rows, *notes, *found)


def shortfall(instance: prp_opt.Instance, truth: float) -> float:
    """How far the optimum of the model, as it is handed out, lies under the true one."""
    model = prp_opt.build_model(instance, "flow")
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 1e-7, "threads": 1})
    return 1 - pyo.value(model.objective) / truth


def rules(budget: Budget) -> None:
    measure("rules", ["mtz", "flow"], drawn(range(0, 200, budget.every), speeds=False))


def speeds(budget: Budget) -> None:
    cases = drawn(range(0, 50, budget.every), speeds=True)
    worst = max((shortfall(*case) for case in cases if 0 < case[1] < math.inf), default=0)
    note = f"The optimum of the model as built is at most {worst:.4%} under the true one."
    measure("speeds", ["flow"], cases, note)


def prplib(budget: Budget) -> None:
    measure(
        "prplib", ["flow"], [(each, stored_reference(each).objective) for each in instances("UK10")[:: budget.every]]
    )


if __name__ == "__main__":
    run_parts(__doc__, [rules, speeds, prplib])
