"""lns beside OR-Tools and PyVRP, one after another on one core. Name the parts to run: paper, co2, distance."""

import statistics
import sys

import prp_opt
from benchmarks import peers
from benchmarks.common import PAPER, X_SET, cvrplib, prototype, public, report
from prp_opt import Instance, Solution
from prp_opt.files.claims import read_claim

SEEDS = (1, 2, 3)


def lns(instance: Instance, seconds: float, seed: int) -> Solution | None:
    return prp_opt.solve(instance, time_limit=seconds, seed=seed).solution


def excess(solution: Solution | None, best: float) -> float:
    return 100 * (solution.objective / best - 1) if solution else float("inf")


def show(columns: list[str], rows: dict[str, list[float]], *notes: str) -> None:
    """Percentages above the best known. A mean is over the instances on which routes were found."""
    means = [
        statistics.fmean([v for v in each if v < float("inf")] or each) for each in zip(*rows.values(), strict=True)
    ]
    cells = [
        [name, *(f"{round(value, 3) + 0:.3f}%".replace("inf%", "none found") for value in values)]
        for name, values in (rows | {"mean": means}).items()
    ]
    report(["instance", *columns], cells, *notes)


def paper() -> None:
    rows = {}
    for name in PAPER:
        instance, best = cvrplib(name), prototype()[name]["best_known"]
        runs = [excess(lns(instance, 2, seed), best) for seed in SEEDS]
        others = (lns(instance, 0.3, 1), peers.ortools(instance, 30), peers.pyvrp(instance, 2, 1))
        rows[name] = [statistics.fmean(runs), max(runs), *(excess(each, best) for each in others)]
    level = sum(row[2] <= row[3] + 1e-6 for row in rows.values())
    show(
        ["lns 2 s, mean", "worst", "lns 0.3 s", "OR-Tools 30 s", "PyVRP 2 s"],
        rows,
        f"0.3 s of lns is at least as good as 30 s of OR-Tools on {level} of {len(rows)}.",
    )


def co2() -> None:
    rows = {}
    for name in X_SET:
        known = prototype()[name]
        instance = cvrplib(name, vehicles=known["vehicles"])
        found = (lns(instance, 10, 1), peers.ortools(instance, 10), peers.pyvrp(instance, 10, 1))
        rows[name] = [excess(each, known["best_known"]) for each in found]
    show(["lns", "OR-Tools", "PyVRP"], rows, "CO2, 10 s each.")


def distance() -> None:
    rows = {}
    for name in X_SET:
        instance = cvrplib(name, objective="distance", rounding="nearest")
        best = Solution(instance, read_claim(public(f"cvrplib/{name}.sol")).routes).objective
        rows[name] = [excess(solver(instance, 30, 1), best) for solver in (lns, peers.pyvrp)]
    show(["lns", "PyVRP"], rows, "Distance, 30 s each.")


if __name__ == "__main__":
    parts = {"paper": paper, "co2": co2, "distance": distance}
    for part in sys.argv[1:] or parts:
        parts[part]()
