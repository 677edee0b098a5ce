"""Put the instance's routes into a user's own formulation, and say what it makes of them."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any

from pyomo import core as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.modeling import unique_component_name

from prp_opt.formulations.attached import arcs_of
from prp_opt.formulations.common import Model
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import PROOF_TOLERANCE, Result
from prp_opt.problem.run import Run, catching_interrupts
from prp_opt.problem.solution import Solution
from prp_opt.problem.words import listing
from prp_opt.solvers.pyomo.answer import ModelAnswer, leftovers, sentences, unbounded
from prp_opt.solvers.pyomo.completion import LEAST_SECONDS, MOST_SECONDS, NO_FIT, Point, completed, holding


def fill_attached(model: Model, routing: Model, result: Result, seconds: float) -> ModelAnswer:
    """Nothing is known of a foreign model's other solutions, so no bound and no infeasibility is claimed for it."""
    if result.solution is None:
        verdict = "The instance has no solution." if result.status == "infeasible" else "No solution was found."
        return ModelAnswer(result, "no_solution", sentences(verdict, result.message, leftovers(routing)))
    point = _filled(model, routing, result.solution, seconds)
    worth = result.solution.objective
    routes = "the instance's optimum" if result.status == "optimal" else "valid routes"
    if point.broken:
        broken = listing(point.broken, separator="; ")
        verdict = f"No solution: your model rejects {routes}, {result.solution.routes}, by {broken}."
        if point.trouble:  # other values of its variables might fit
            doubt = f"No solution: it is not known whether your model accepts {routes}, {result.solution.routes}."
            verdict = f"{doubt} {point.trouble} As they stand, they break {broken}."
        return ModelAnswer(result, "no_solution", sentences(verdict, leftovers(routing)))
    if point.runaways and not any(model.component_data_objects(pyo.LogicalConstraint, active=True)):
        return ModelAnswer(result, "unbounded", sentences(unbounded(point.runaways), leftovers(routing)))
    verdict = f"Your model accepts {routes}. No bound is claimed for a model of your own."
    differs = point.objective is not None and not math.isclose(point.objective, worth, rel_tol=PROOF_TOLERANCE)
    note = f"Its objective is {point.objective:.10g} where the instance's is {worth:.10g}." if differs else ""
    return ModelAnswer(result, "feasible", sentences(verdict, note, point.trouble), None, point.objective, point.values)


def _filled(model: Model, routing: Model, solution: Solution, seconds: float) -> Point:
    """Where several variables stand for a driven arc, one for each truck of the route's type, HiGHS chooses."""
    instance = solution.instance
    driven = {arc: trip.type_index for trip in solution.trips for arc in pairwise(trip.path.tolist())}
    variables = defaultdict(list)
    values = ComponentMap()
    for arc in arcs_of(routing):
        ends = arc.tail, arc.head
        if (
            ends in driven
            and arc.type_index in (None, driven[ends])
            and arc.suits(instance.data.types[driven[ends]].arcs)
        ):
            variables[ends].append(arc.variable)
        elif ends != (0, 0):
            values[arc.variable] = 0.0
    missing = [
        f"having no arc {_in_words(instance, arc, type_index)}"
        for arc, type_index in driven.items()
        if arc not in variables
    ]
    if missing:
        return Point(None, None, missing)
    groups = [variables[arc] for arc in driven]
    choices = pyo.ConstraintList()
    model.add_component(unique_component_name(model, "routes"), choices)
    try:
        for group in groups:
            free = [each for each in group if not each.fixed or each.value]
            if len(free) > 1:
                choices.add(sum(free) == 1)
            else:
                values[(free or group)[0]] = 1.0
        point = completed(model, ComponentMap(values), seconds)
        if point.trouble != NO_FIT:
            return point
        with holding(model, values), catching_interrupts():
            return Point(None, None, _conflict(model, choices, min(max(seconds, LEAST_SECONDS), MOST_SECONDS)))
    finally:
        model.del_component(choices)


def _in_words(instance: Instance, arc: tuple[int, int], type_index: int) -> str:
    (tail, head) = arc
    own = instance.data.types[type_index].arcs
    of_type = f" for a truck of type {instance.trucks[type_index].name}" if len(instance.trucks) > 1 else ""
    return f"from {instance.label(tail or own.start)} to {instance.label(head or own.end or 0)}{of_type}"


def _conflict(model: Model, choices: Any, seconds: float) -> list[str]:
    """The constraints and bounds that together leave the other variables no values, a line for each component."""
    from prp_opt.exact.conflict import conflict
    from prp_opt.formulations.matrix import program_of

    compiled = program_of(model, bool)
    assert compiled is not None
    program, columns = compiled
    certain = [number for number, row in enumerate(program.sources) if row.parent_component() is choices]
    rows, bounds = conflict(program, certain, Run(seconds))
    names = defaultdict(list)
    for part in [*(program.sources[each] for each in rows), *(columns[each] for each in bounds)]:
        names["the bounds of" if part.ctype is pyo.Var else "constraint", part.parent_component().name].append(
            part.name
        )
    return [f"{kind} {listing(parts)}" for (kind, _), parts in names.items()]
