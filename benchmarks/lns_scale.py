"""Large instances: time to the first routes, the time limit, peak memory, and the cost of an iteration."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import prp_opt
from benchmarks.common import cvrplib, report
from prp_opt import Instance
from prp_opt.files.benchmarks.generate import generate


def measured(instance: Instance, solver: str, time_limit: float | None) -> list[str]:
    """Runs in a process of its own, so that the peak memory is this run's."""
    prp_opt.solve(generate(500), solver, iterations=10)  # loads the compiled code
    began = time.perf_counter()
    result = prp_opt.solve(instance, solver, time_limit=time_limit)
    seconds = time.perf_counter() - began
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    first = result.history[0].seconds
    return [instance.name, solver, result.status, f"{first:.2f}", f"{seconds:.2f}", f"{megabytes:.0f}"]


def microseconds(instance: Instance) -> float:
    """An iteration's time, from the difference between two budgets."""
    short, long = (prp_opt.solve(instance, iterations=budget).seconds for budget in (100_000, 600_000))
    return (long - short) / 0.5


def main() -> None:
    ghent, large = cvrplib("Ghent1"), generate(30_000, stops_per_route=20)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = list(pool.map(measured, (ghent, large, ghent), ("lns", "lns", "kts"), (10, 10, None)))
    notes = []
    for small, big in ((cvrplib("X-n1001-k43"), ghent), [generate(n, stops_per_route=20) for n in (1000, 10_000)]):
        quick, slow = microseconds(small), microseconds(big)
        notes.append(f"An iteration: {small.name} {quick:.1f} µs, {big.name} {slow:.1f} µs, ratio {slow / quick:.2f}.")
    report(["instance", "solver", "status", "first routes, s", "whole run, s", "peak MB"], rows, *notes)


if __name__ == "__main__":
    main()
