"""A plan that a user hands in, as an attempt: how it was read, what it costs, and what its own speeds cost."""

from typing import Any

from prp_opt.files.plans.claims import at_stated_times, cost_note, cost_of, is_stated, read_routes
from prp_opt.files.plans.readings import Claim
from prp_opt.problem.errors import InvalidSolutionError
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import Result
from prp_opt.problem.solution import Solution, assess
from prp_opt.problem.words import amount
from prp_opt.solvers.plans import Plan, plan_of
from prp_opt.validation.measure import Attempt


def as_attempt(instance: Instance, name: str, given: Any) -> Attempt:
    claim, reading = read_routes(instance, given)
    notes = list(reading.notes)
    if claim.source and claim.fingerprint not in (None, instance.fingerprint):
        notes.append("The file was written for another problem, another order of its rows, or with other options.")
    if len(instance.trucks) > 1 and reading.origins and None in (reading.trucks or [None]):
        notes.append("Each route whose truck type the plan does not name was given the best type that is free.")
    try:
        plan = plan_of(instance, reading)
    except InvalidSolutionError as error:
        cost = cost_of(instance, reading)
        return Attempt(None, None, tuple(error.violations), (*notes, *cost_note(cost)), cost, is_given=True)
    result = Result(instance, name, "feasible", solution=plan.solution, randomness="none")
    attempt = at_stated_speeds(Attempt(None, result, notes=tuple(notes), is_given=True), plan)
    return attempt._replace(notes=(*attempt.notes, *_on_stated_cost(plan.solution, claim, attempt)))


def at_stated_speeds(attempt: Attempt, plan: Plan) -> Attempt:
    """Cost valid routes at the times and speeds that they came with. If those break a rule, so does the plan."""
    solution, _, cost = plan
    if cost is None:
        return attempt
    if not cost.violations:
        return attempt._replace(cost=cost, stated_objective=plan.objective)
    note = (
        "The stated times or speeds are at fault. At the best ones the routes are valid, "
        f"and give {amount(solution.objective)}."
    )
    violations = tuple(map(at_stated_times, cost.violations))
    return attempt._replace(result=None, errors=violations, notes=(*attempt.notes, note), cost=cost)


def _on_stated_cost(solution: Solution, claim: Claim, attempt: Attempt) -> list[str]:
    objectives = (solution.objective, (attempt.cost or solution).objective)
    if claim.cost is None or any(is_stated(claim, each) for each in objectives):
        return []
    rounded, cut = (
        assess(solution.instance.replace(rounding=each), solution.routes, solution.type_indices).distance
        for each in ("nearest", "dimacs")
    )
    meanings = {
        "distance": solution.distance,
        "distance with rounded legs": rounded,
        "distance with legs cut to tenths": cut,
        "kg of CO2": solution.co2_kg,
    }
    if solution.cost is not None:
        meanings["cost in money"] = solution.cost
    stated = f"The file states a cost of {claim.cost:.12g}"
    objective = amount(solution.objective)
    if meaning := next((name for name, value in meanings.items() if is_stated(claim, value)), None):
        return [f"{stated}: that is the {meaning}, and differs from the objective, {objective}."]
    return [
        f"{stated}, which differs from the recomputed objective ({objective}) "
        f"and distance ({amount(solution.distance)}; {rounded:.0f} with rounded legs)."
    ]
