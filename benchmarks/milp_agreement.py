"""mtz and flow against exhaustive search and PRPLIB's UK10 optima. Arguments choose parts: rules, speeds, prplib."""

import csv
import math
import re
import sys
from collections.abc import Iterable

import pyomo.environ as pyo

import prp_opt
from benchmarks.common import public, report
from tests.oracle import agrees
from tests.rules_oracle import optimum, ruled

Cases = list[tuple[prp_opt.Instance, float]]


def drawn(number: int, *, speeds: bool) -> Cases:
    instances = (ruled(seed, speeds=speeds).replace(name=f"seed {seed}") for seed in range(number))
    return [(instance, optimum(instance)) for instance in instances]


def prplib() -> Cases:
    rows = csv.DictReader(public("prplib/reference.csv").read_text().splitlines())
    values = {row["instance"]: float(row["best_found"]) for row in rows if re.fullmatch(r"UK10_\d+", row["instance"])}
    return [(prp_opt.read(public(f"prplib/{name}.txt")), value) for name, value in values.items()]


def trial(part: str, solver: str, cases: Cases) -> list[object]:
    faults, seconds = 0, []
    for instance, truth in cases:
        result = prp_opt.solve(instance, solver)
        seconds.append(result.seconds)
        to_four_places = result.status == "optimal" and abs(result.objective - truth) < 1e-4
        if not (to_four_places if part == "prplib" else agrees(result, truth)):
            faults += 1
            print(f"{part}, {instance.name}: {result!r} for an optimum of {truth}", file=sys.stderr, flush=True)
    infeasible = sum(truth == math.inf for _, truth in cases)
    return [part, solver, len(cases), infeasible, faults, f"{sum(seconds) / len(cases):.2f}", f"{max(seconds):.1f}"]


def shortfall(instance: prp_opt.Instance, truth: float) -> float:
    """How far the optimum of the model, as it is handed out, lies under the true one."""
    model = prp_opt.build_model(instance, "flow")
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 1e-7, "threads": 1})
    return 1 - pyo.value(model.objective) / truth


def main(parts: Iterable[str]) -> None:
    rows, notes = [], []
    for part in parts:
        cases = (
            prplib() if part == "prplib" else drawn(50, speeds=True) if part == "speeds" else drawn(200, speeds=False)
        )
        rows += [trial(part, solver, cases) for solver in (("mtz", "flow") if part == "rules" else ("flow",))]
        if part == "speeds":
            worst = max(shortfall(*case) for case in cases if 0 < case[1] < math.inf)
            notes.append(f"With speeds, the optimum of the model as built is at most {worst:.4%} under the true one.")
    report(["part", "solver", "instances", "infeasible", "with a fault", "mean s", "most s"], rows, *notes)


if __name__ == "__main__":
    main(sys.argv[1:] or ["rules", "speeds", "prplib"])
