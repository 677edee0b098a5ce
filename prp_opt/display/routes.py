"""Solutions and results as tables."""

from dataclasses import replace

from prp_opt.display.table import Table, percent
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import Result
from prp_opt.problem.solution import Leg, Solution
from prp_opt.problem.words import amount, count


def table_of(subject: object) -> Table:
    if isinstance(subject, Result):
        return _result_table(subject)
    assert isinstance(subject, Solution)
    return _solution_table(subject)


def heading(instance: Instance) -> list[str]:
    """What every output says first: the problem, its fleet and the units assumed."""
    return [str(instance), f"Units: {instance.emissions}", *instance.notes]


def _solution_table(solution: Solution) -> Table:
    by_truck: dict[int, list[Leg]] = {}
    for leg in solution.legs():
        by_truck.setdefault(leg.truck, []).append(leg)
    separator = " " if solution.instance.names is None else " > "
    rows = [
        [
            str(truck),
            f"{legs[0].load:.10g}",
            amount(sum(leg.distance for leg in legs)),
            amount(sum(leg.co2_kg for leg in legs)),
            separator.join(solution.instance.label(leg.destination) for leg in legs[:-1]),
        ]
        for truck, legs in by_truck.items()
    ]
    totals = (
        f"Total: {amount(solution.co2_kg)} kg CO2, {amount(solution.fuel_l)} L of fuel, "
        f"distance {amount(solution.distance)}, {count(len(rows), 'truck')}."
    )
    columns = ["truck", "load", "distance", "kg CO2", "stops"]
    return Table(columns, rows, heading(solution.instance), [totals], text_columns=("stops",))


def _result_table(result: Result) -> Table:
    table = _solution_table(result.solution) if result.solution else Table([], [], heading(result.instance))
    ending = {"completed": "in", "time_limit": "at the time limit, after", "interrupt": "interrupted after"}
    lines = [f"{result.solver}: {result.status}, {ending[result.stopped_by]} {result.seconds:.2f} s."]
    if result.lower_bound is not None:
        gap = "" if result.gap is None else f", gap {percent(result.gap)}"
        lines[0] += f" Lower bound {amount(result.lower_bound)}{gap}."
    source = f"Randomness: {result.randomness}" + ("" if result.seed is None else f", seed {result.seed}")
    if result.random_bytes:
        source += f", {result.random_bytes:,} bytes from {' and '.join(result.random_origins)}"
    return replace(table, below=[*table.below, *lines, source + ".", *filter(None, [result.message])])
