"""The paper's heuristics: compiled against uncompiled, a run's time, and a whole command's."""

import json
import os
import statistics
import subprocess
import sys
import time

import prp_opt
from benchmarks.common import PAPER, cvrplib, prototype, public, report

_SHORT_BUDGETS = {"kts": 3000, "kgaq": 300}


def command(solver: str, *arguments: str, compiled: bool = True) -> tuple[dict, float]:
    """The result of solving A-n32-k5 in a new process, and the seconds that the process took."""
    words = ["solve", str(public("cvrplib/A-n32-k5.vrp")), "--json", "--solver", solver, *arguments]
    switches = {"NUMBA_DISABLE_JIT": str(int(not compiled)), "PYTHONWARNINGS": "ignore"}
    began = time.perf_counter()
    output = subprocess.check_output([sys.executable, "-m", "prp_opt", *words], env=os.environ | switches)
    return json.loads(output), time.perf_counter() - began


def main() -> None:
    instances, known, rows = [cvrplib(name) for name in PAPER], prototype(), []
    for solver, iterations in _SHORT_BUDGETS.items():
        command(solver)  # fills the cache
        fast, slow = (command(solver, "--set", f"iterations={iterations}", compiled=c)[0] for c in (True, False))
        assert fast["routes"] == slow["routes"]
        whole = statistics.median(command(solver)[1] for _ in range(5))
        mean = statistics.fmean(prp_opt.solve(each, solver).seconds for each in instances)
        rows.append([solver, f"{slow['seconds'] / fast['seconds']:.0f}", f"{mean:.3f}", f"{whole:.2f}"])
    same = hits = 0
    for instance, name in zip(instances, PAPER, strict=True):
        best = min((prp_opt.solve(instance, "kts", seed=s) for s in range(1, 31)), key=lambda r: r.objective)
        same += sorted(map(sorted, best.solution.routes)) == sorted(known[name]["clusters"])
        hits += abs(best.objective - known[name]["clusters_optimum"]) <= 0.01
    report(
        ["solver", "times as fast compiled", "mean run, s", "whole command, s"],
        rows,
        f"Clusters equal the prototype's on {same} of 30; the best of 30 kTS runs is their best order on {hits}.",
    )


if __name__ == "__main__":
    main()
