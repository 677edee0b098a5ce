"""Solutions and results as tables."""

import math
from dataclasses import replace

from prp_opt.display.heading import chooses_speed, heading
from prp_opt.display.legs import detailed_legs
from prp_opt.display.table import Table, percent
from prp_opt.problem.displayed import table_of
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import Result
from prp_opt.problem.solution import Assessment, Solution
from prp_opt.problem.timing import Timing
from prp_opt.problem.trips import Trip
from prp_opt.problem.words import amount, count


@table_of.register
def _solution_table(solution: Solution) -> Table:
    instance = solution.instance
    rows = [{"truck": str(n), **_truck_cells(instance, trip)} for n, trip in enumerate(solution.trips, start=1)]
    return _table_from(rows, heading(instance), totals(instance, solution), ("type", "stops"))


def stops_below(table: Table) -> Table:
    """A table of routes for a narrow page: each truck's stops are a line of text under the figures."""
    stops = [f"Truck {row[0]}: {row[-1]}" for row in table.rows]
    rows = [row[:-1] for row in table.rows]
    return replace(table, columns=table.columns[:-1], rows=rows, below=[*stops, "", *table.below])


def _table_from(rows: list[dict[str, str]], above: list[str], below: list[str], texts: tuple[str, ...]) -> Table:
    return Table(list(rows[0]), [list(row.values()) for row in rows], above, below, texts)


def _truck_cells(instance: Instance, trip: Trip) -> dict[str, str]:
    """One route by column. Where there is a clock, each stop follows the time at which its service starts."""
    timing = instance.data.timing
    schedule = trip.schedule
    stops = trip.path[1:-1].tolist()
    cells = {"type": instance.trucks[trip.type_index].name} if len(instance.trucks) > 1 else {}
    cells["load"] = f"{trip.loads[0]:.10g}"
    cells |= {_amount_column(name): f"{values[stops].sum():.10g}" for name, values in instance.amounts.items()}
    cells["distance"] = amount(sum(trip.lengths.tolist()))
    labels = list(map(instance.label, stops))
    if timing and schedule:
        cells |= {"leaves": _shown(timing, schedule.departure), "returns": _shown(timing, schedule.arrivals[-1])}
        if timing.chooses_speed and schedule.speeds:
            driven = [kmh for kmh, length in zip(schedule.speeds, trip.lengths, strict=True) if length]
            cells["km/h"] = "-".join(dict.fromkeys(f"{pick(driven or schedule.speeds):.0f}" for pick in (min, max)))
        if timing.clock:
            day = cells["leaves"][:-5] if timing.clock is not True else ""  # the date, where there is one
            starts = (timing.moment(start).removeprefix(day) for start in schedule.starts)
            labels = [f"{start} {label}" for label, start in zip(labels, starts, strict=False)]
    cells["kg CO2"] = amount(trip.cost(instance.data.types[trip.type_index].co2))
    if instance.data.has_prices:
        cells["cost"] = amount(trip.cost(instance.data.types[trip.type_index].money))
    return cells | {"stops": (" > " if instance.names or instance.clock else " ").join(labels)}


def _shown(timing: Timing, time: float) -> str:
    return timing.moment(time) if timing.clock else f"{time:.2f}"


def _amount_column(name: str) -> str:
    taken = ("truck", "type", "load", "distance", "leaves", "returns", "km/h", "kg CO2", "cost", "stops")
    return f"load of {name}" if name in taken else name


def totals(instance: Instance, plan: Solution | Assessment) -> list[str]:
    lines = [
        f"Total: {amount(plan.co2_kg)} kg CO2, {amount(plan.fuel_l)} L of fuel, "
        f"distance {amount(plan.distance)}, {count(len(plan.trips), 'truck')}."
    ]
    if plan.cost is not None:
        parts = ", ".join(f"{name} {amount(value)}" for name, value in _cost_parts(instance, plan).items())
        cost = f"Cost: {amount(plan.cost)}" + (f" ({parts})" if parts else "") + "."
        lines.insert(0 if instance.objective == "cost" else 1, cost)
    return lines


def _cost_parts(instance: Instance, plan: Solution | Assessment) -> dict[str, float]:
    """What the cost is made of. Parts that are 0 are left out."""
    trips = plan.trips
    trucks = instance.trucks
    wage = instance.data.types[0].money.per_time
    parts = {
        "fuel": instance.fuel_price * plan.fuel_l,
        "CO2": instance.co2_price * plan.co2_kg,
        "wages": math.fsum(wage * each.schedule.duration for each in trips if each.schedule),
        "fixed": math.fsum(trucks[each.type_index].fixed_cost for each in trips),
        "by distance": math.fsum(trucks[each.type_index].cost_per_distance * each.lengths.sum() for each in trips),
    }
    return {name: value for name, value in parts.items() if value}


def timetable(solution: Solution) -> Table:
    """A row for each visit, the returns to the depot included. The instance must have times."""
    instance = solution.instance
    rows = []
    for leg, own in detailed_legs(solution, _shown):
        row = {"truck": str(leg.truck), "stop": instance.label(leg.destination)}
        row |= {"arrives": own["arrival"], "starts": own["start"]}
        if instance.windows is not None:
            opens = own["window_opens"]
            closes = own["window_closes"]
            row["window"] = f"from {opens}" if closes is None else f"{opens} to {closes}"
        if chooses_speed(instance):
            row["km/h"] = f"{own['speed_kmh']:.1f}"
        delivered = f"{instance.demands[leg.destination]:.10g}" if leg.destination else ""
        rows.append(row | {"delivers": delivered})
    return _table_from(rows, [], [], ("stop",))


@table_of.register
def _result_table(result: Result) -> Table:
    table = _solution_table(result.solution) if result.solution else Table([], [], heading(result.instance))
    return replace(table, below=[*table.below, *outcome(result)])


def outcome(result: Result) -> list[str]:
    """How a run ended and what it proved, and then the rest that is to be said of it."""
    ending = {"completed": "in", "time_limit": "at the time limit, after", "interrupt": "interrupted after"}
    status = f"{result.solver}: {result.status}, {ending[result.stopped_by]} {result.seconds:.2f} s."
    if result.lower_bound is not None:
        gap = "" if result.gap is None else f", gap {percent(result.gap)}"
        status += f" Lower bound {amount(result.lower_bound)}{gap}."
    source = f"Randomness: {result.randomness}" + ("" if result.seed is None else f", seed {result.seed}")
    if result.random_bytes:
        source += f", {result.random_bytes:,} bytes from {' and '.join(result.random_origins)}"
    return [status, source + ".", *filter(None, [result.message])]
