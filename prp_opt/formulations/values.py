"""Routes into a model's variables, and back."""

from collections.abc import Iterable
from typing import Any

from pyomo.common.collections import ComponentMap

from prp_opt.formulations.build import formulation_of, instance_from_model
from prp_opt.formulations.common import Model
from prp_opt.problem.errors import InputError, InvalidSolutionError
from prp_opt.problem.solution import Solution

_INTEGRALITY = 1e-4


def solution_from_model(model: Model) -> Solution:
    """The routes that a solved model's variables hold, checked and costed by the evaluator.

    Raises
    ------
    InvalidSolutionError
        If the values are fractional or are no valid routes. Each subtour is named.
    """
    instance = instance_from_model(model)
    routes, subtours = trace(driven_arcs(model))
    if subtours:
        loops = (" > ".join(instance.label(stop) for stop in (*loop, loop[0])) for loop in subtours)
        raise InvalidSolutionError([f"subtour {loop} never visits the depot" for loop in loops])
    return Solution(instance, routes)


def driven_arcs(model: Model) -> list[tuple[int, int]]:
    chosen = [(index, variable) for index, variable in model.x.items() if (variable.value or 0) > _INTEGRALITY]
    if not chosen:
        raise InputError("The model holds no solution. Solve it first.")
    fractional = [
        f"{variable.name} is {variable.value:.4g}" for _, variable in chosen if variable.value < 1 - _INTEGRALITY
    ]
    if fractional:
        raise InvalidSolutionError([f"{each}, neither 0 nor 1" for each in fractional])
    return [index[:2] for index, _ in chosen]


def trace(arcs: Iterable[tuple[int, int]]) -> tuple[list[list[int]], list[list[int]]]:
    """Split arcs into the routes from the depot, and the loops that miss it."""
    import networkx

    graph = networkx.MultiDiGraph(list(arcs))
    uneven = [
        f"customer {node} is entered {graph.in_degree(node)} times and left {graph.out_degree(node)} times"
        for node in sorted(graph)
        if node != 0 and (graph.in_degree(node), graph.out_degree(node)) != (1, 1)
    ]
    if uneven:
        raise InvalidSolutionError(uneven)
    routes, subtours = [], []
    for loop in networkx.simple_cycles(graph):
        start = loop.index(min(loop))
        stops = loop[start:] + loop[:start]
        if stops[0] == 0:
            routes.append(stops[1:])
        else:
            subtours.append(stops)
    return sorted(routes, key=min), sorted(subtours)


def variable_values(model: Model, solution: Solution) -> Any:
    """A value for each of our variables that expresses the solution. The model is not changed."""
    by_truck = formulation_of(model) == "mtz"
    order, loads = model.component("y"), model.component("load_on")
    values = ComponentMap((each, 0.0) for part in (model.x, loads) if part is not None for each in part.values())
    # Trucks are numbered by their lowest customer, as symmetry breaking asks.
    ordered = Solution(solution.instance, sorted(solution.routes, key=min))
    place = 0
    for leg in ordered.legs():
        arc = leg.origin, leg.destination
        values[model.x[(*arc, leg.truck) if by_truck else arc]] = 1.0
        place = place + 1 if leg.origin else 1
        if loads is not None:
            values[loads[arc]] = leg.load
        if order is not None and leg.destination:
            values[order[leg.destination]] = float(place)
    return values
