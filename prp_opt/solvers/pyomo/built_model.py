"""Solve the problem that a model states, with what a user added, and judge the answer by the model as it now is."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from prp_opt.formulations.additions.reading import Reading, read_additions, unread
from prp_opt.formulations.attached import attachment_of
from prp_opt.formulations.blocks import require_plain_domains, routing_blocks
from prp_opt.formulations.common import Model
from prp_opt.formulations.to_instance import instance_from_model
from prp_opt.formulations.values import routes_in
from prp_opt.problem import rules
from prp_opt.problem.errors import InputError, warn
from prp_opt.problem.run import Run
from prp_opt.problem.settings import POSITIVE, SWITCH
from prp_opt.problem.solution import Solution
from prp_opt.solvers.pyomo.answer import ModelAnswer, objective_of
from prp_opt.solvers.pyomo.attached_model import fill_attached
from prp_opt.solvers.pyomo.model_search import ModelSearch
from prp_opt.solvers.pyomo.verdict import answer_of
from prp_opt.solvers.registry import Solver
from prp_opt.solvers.solve import solve_with


def solve_model(
    model: Model,
    solver: Solver,
    settings: Mapping[str, Any],
    *,
    warmstart: object = False,
    time_limit: Any = None,
    **options: Any,
) -> ModelAnswer:
    limit = None if time_limit is None else POSITIVE.check("time_limit", time_limit)
    warm = SWITCH.check("warmstart", warmstart)
    search = partial(solve_with, solver=solver, settings=settings, **options)
    routing, *others = routing_blocks(model)
    if attachment := attachment_of(routing):
        objective_of(model)
        require_plain_domains(model)
        result = search(instance=attachment.instance, time_limit=limit, initial=_start_in(routing) if warm else None)
        return fill_attached(model, routing, result, (limit or math.inf) - result.seconds)
    clock = Run(limit)
    stated = instance_from_model(routing)
    objective = objective_of(model)
    require_plain_domains(model)
    if others:
        warn(f"{solver.name} searches the routes of {routing.name}, and leaves the other routing blocks to HiGHS.")
    obeys = rules.ADDITIONS in solver.obeys
    reading = read_additions(routing, model, stated, objective) if obeys else unread(routing, model, stated)
    for block in (each for each in others if attachment_of(each) is None and not reading.horizon_doubt):
        doubt = read_additions(block, model, instance_from_model(block), objective).horizon_doubt
        reading = reading._replace(horizon_doubt=doubt)
    progress = ModelSearch(model, routing, reading, solver, search, clock)
    progress.run(_start_in(routing, reading) if warm else None)
    return answer_of(progress)


def _start_in(model: Model, reading: Reading | None = None) -> Solution | None:
    try:
        solution = routes_in(model)
        return reading.start(model, solution.routes) if reading else solution
    except InputError as error:
        warn(f"No warm start: {error}")
        return None
