"""What a search on a changed model may claim, and how it tells the user."""

from dataclasses import replace

from prp_opt.formulations.rules.speeds import SHORTFALL
from prp_opt.problem.words import listing
from prp_opt.solvers.pyomo.answer import ModelAnswer, leftovers, named, sentences, unbounded
from prp_opt.solvers.pyomo.model_search import HIGHS_SECONDS, ModelSearch

_TRUE_CURVE = (
    "Objective and bound are those of the true fuel curve. The model's tangents lie under it, "
    f"so a MILP solver may report up to {SHORTFALL:.2%} less."
)
_TANGENTS = f"Fuel follows the model's tangents, which lie up to {SHORTFALL:.2%} under the true curve."


def answer_of(search: ModelSearch) -> ModelAnswer:
    best = search.best
    result = replace(search.result, seconds=search.clock.elapsed, stopped_by=search.stopped_by)
    if best and search.is_unbounded:
        return ModelAnswer(result, "unbounded", sentences(unbounded(best.runaways), leftovers(search.routing)))
    bound = _claimed_bound(search)
    if best is None:
        status = "infeasible" if search.is_infeasible else "no_solution"
        return ModelAnswer(
            result, status, sentences(_failure(search), *_scope(search), leftovers(search.routing)), bound
        )

    notes = ["Proved optimal." if search.is_proved else "Feasible, not proved optimal."]
    if result.lower_bound is not None and bound is None:
        notes.append("The model was changed, so no bound is claimed.")
    notes.append(best.trouble)
    if not search.is_proved:
        notes.append(result.message)
    notes += _scope(search)
    if search.has_speeds:
        notes.append(_TANGENTS if search.used_highs else _TRUE_CURVE)
    status = "optimal" if search.is_proved else "feasible"
    return ModelAnswer(result, status, sentences(*notes), bound, best.objective, best.values)


def _claimed_bound(search: ModelSearch) -> float | None:
    """In the model's own sense. A bound above a point is one that the user's changes have made wrong."""
    if search.bound is None or search.is_infeasible:
        return None
    if search.best and search.bound > search.value(search.best):
        return search.best.objective if search.is_proved else None
    return search.sign * search.bound


def _failure(search: ModelSearch) -> str:
    if search.is_infeasible:
        return sentences("The model is infeasible.", search.result.message)
    if search.rejected is None:
        return sentences("No solution was found.", search.result.message)
    notes = [
        f"No solution: the routes found break {listing(search.rejected.broken, separator='; ')}.",
        search.rejected.trouble,
    ]
    if not search.obeys_additions:
        notes.append(f"{search.solver.name} does not look at additions. Use lns or bcp, which do.")
    return sentences(*notes)


def _scope(search: ModelSearch) -> list[str]:
    """How each of the user's components was handled: obeyed in the search, obeyed by HiGHS, or only checked."""
    reading = search.reading
    goal = reading.goal
    if not search.obeys_additions:
        is_unchanged = goal.exact or search.objective is None
        return ["" if is_unchanged else "The search was for the instance's own objective.", reading.horizon_doubt]

    obeyed = list(reading.obeyed)
    linear = list(reading.left)
    nonlinear = list(reading.nonlinear)
    if search.objective is not None:
        if not goal.exact:
            (linear if goal.linear else nonlinear).append(search.objective)
        elif goal.costs:
            obeyed.append(search.objective)
    notes = [named("Obeyed in the search", obeyed)]
    if search.used_highs:
        notes += [named("Obeyed by HiGHS, on the arcs of good routes", linear), named("Only checked", nonlinear)]
    else:
        notes.append(named("Only checked", linear + nonlinear))
    if search.highs_wanted_more_time:
        notes.append(f"HiGHS had {HIGHS_SECONDS:g} s. Set time_limit to give it more.")
    if not search.is_proved:
        notes.append(reading.horizon_doubt)
    return notes
