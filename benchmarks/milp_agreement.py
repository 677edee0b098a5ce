"""mtz and flow against exhaustive search, and against the optima that bcp proved for PRPLIB's UK10.

python -m benchmarks.milp_agreement [rules] [speeds] [fleets] [prplib] [--every 4]
"""

import math
from collections.abc import Sequence

import pyomo.environ as pyo

import prp_opt
from benchmarks.common import Budget, progress, report, run_parts
from benchmarks.sets import instances
from prp_opt.validation.reference import stored_reference
from tests.fleet_oracle import best_rank, fleet_day
from tests.oracle import agrees
from tests.rules_oracle import optimum, ruled

Cases = list[tuple[prp_opt.Instance, int, float]]  # with the fewest required stops left out, and the optimum


def drawn(seeds: range, *, speeds: bool) -> Cases:
    cases = (ruled(seed, speeds=speeds).replace(name=f"seed {seed}") for seed in seeds)
    return [(instance, 0, optimum(instance)) for instance in cases]


def measure(part: str, solvers: Sequence[str], cases: Cases, *notes: str) -> None:
    rows = []
    found = []
    infeasible = sum(truth == math.inf for *_, truth in cases)
    for solver in solvers:
        faults = []
        seconds = []
        for instance, missed, truth in cases:
            result = prp_opt.solve(instance, solver)
            seconds.append(result.seconds)
            outcome = f"{part}: {result!r} for an optimum of {truth}"
            progress(outcome)
            serves_most = result.solution is None or result.solution.rank[0] == missed
            faults += [] if agrees(result, truth) and serves_most else [outcome]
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
    worst = max((shortfall(instance, truth) for instance, _, truth in cases if 0 < truth < math.inf), default=0)
    note = f"The optimum of the model as built is at most {worst:.4%} under the true one."
    measure("speeds", ["flow"], cases, note)


def fleets(budget: Budget) -> None:
    """Every fifth instance has a choice of speed."""
    seeds = range(0, 200, budget.every)
    days = (fleet_day(seed, speeds=seed % 5 == 0, reloads=False).replace(name=f"seed {seed}") for seed in seeds)
    measure("fleets", ["mtz", "flow"], [(instance, *best_rank(instance)) for instance in days])


def prplib(budget: Budget) -> None:
    measure(
        "prplib", ["flow"], [(each, 0, stored_reference(each).objective) for each in instances("UK10")[:: budget.every]]
    )


if __name__ == "__main__":
    run_parts(__doc__, [rules, speeds, fleets, prplib])
