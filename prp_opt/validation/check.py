"""`check`: are these routes valid, what do they cost, and how far are they from the optimum?"""

from dataclasses import dataclass, replace
from typing import Any

from prp_opt.display.heading import heading
from prp_opt.display.table import Table, percent
from prp_opt.files.claims import as_claim, cost_note, cost_of, is_stated, read_routes, solution_of
from prp_opt.files.routes import Claim
from prp_opt.problem.displayed import Displayed
from prp_opt.problem.errors import InvalidSolutionError
from prp_opt.problem.instance import Instance, require_instance
from prp_opt.problem.result import FORMAT_VERSION, Result, describe_problem, describe_solution
from prp_opt.problem.solution import Solution, assess
from prp_opt.problem.words import amount, count
from prp_opt.validation.gaps import Attempt, Comparison, gap_text, measure, verdict, verdict_keys
from prp_opt.validation.jobs import reference_seconds
from prp_opt.validation.reference import find_reference, require_reference, stored_reference

_SOLVE_UP_TO, _SECONDS = 50, 10.0
_COSTS = ("objective", "co2_kg", "fuel_l", "distance")
_GAPS = ("gap", "gap_to_bound", "sequencing_gap", "assignment_gap", "split_is_exact")


@dataclass(frozen=True, repr=False)
class Check(Displayed):
    """The verdict on one solution. It is true if the routes are valid.

    Attributes
    ----------
    valid, violations, solution
        ``solution`` is None if there are violations.
    objective, co2_kg, fuel_l, distance
        Of the routes as they stand, valid or not. None if they hold no known stop.
    gap, gap_to_bound, sequencing_gap, assignment_gap, split_is_exact
        As in a row of `compare`. None without a reference.
    notes
        How the routes were read, and a stated cost that differs from the recomputed one.
    """

    instance: Instance
    violations: tuple[str, ...]
    solution: Solution | None
    notes: tuple[str, ...]
    stated_cost: float | None
    comparison: Comparison | None = None
    gap: float | None = None
    gap_to_bound: float | None = None
    sequencing_gap: float | None = None
    assignment_gap: float | None = None
    split_is_exact: bool | None = None
    objective: float | None = None
    co2_kg: float | None = None
    fuel_l: float | None = None
    distance: float | None = None

    @property
    def valid(self) -> bool:
        return self.solution is not None

    def __bool__(self) -> bool:
        return self.valid

    def to_dict(self) -> dict[str, Any]:
        """The JSON object of ``prp-opt check --json``."""
        return {
            "format_version": FORMAT_VERSION,
            **describe_problem(self.instance),
            "valid": self.valid,
            "violations": list(self.violations),
            **describe_solution(self.solution),
            "stated_cost": self.stated_cost,
            **{key: getattr(self, key) for key in (*_COSTS, *_GAPS)},
            **verdict_keys(self.comparison or Comparison(self.instance, None, (), None, None)),
            "notes": list(self.notes),
        }

    def _table(self) -> Table:
        if self.solution is None:
            listing = [f"Not valid: {count(len(self.violations), 'violation')}.", *(f"- {v}" for v in self.violations)]
            return Table([], [], heading(self.instance), [*listing, *self.notes])
        table = self.solution._table()
        lines = ["The routes are valid.", *self.notes]
        if self.comparison is None:
            lines.append("No reference was computed. For the gap, give --reference bcp.")
        else:
            split = f"assignment {percent(self.assignment_gap)}, sequencing {percent(self.sequencing_gap)}"
            split += "" if self.split_is_exact else "; an estimate, as some routes are too long to order exactly"
            lines += [verdict(self.comparison), f"Gap: {gap_text(self.comparison, self.solution.objective)} ({split})."]
        return replace(table, below=[*table.below, *lines])

    def __repr__(self) -> str:
        return (
            f"<Check on {self.instance.name!r}: {'valid' if self.valid else count(len(self.violations), 'violation')}>"
        )


def check(
    instance: Instance, solution: Any, *, reference: str | Result = "auto", time_limit: float | None = None
) -> Check:
    """Check routes, recompute their cost, and measure their gap.

    Parameters
    ----------
    solution
        A file (``.sol``, JSON, a TSPLIB tour, or a table of truck and stop), a DataFrame, a `Solution`, a `Result`,
        or routes as lists or an array.
    reference
        As for `compare`. Without a ``time_limit``, ``"auto"`` solves only up to 50 customers, for 10 s.
    time_limit
        Seconds for the reference.
    """
    require_instance(instance)
    require_reference(reference, instance)
    automatic = reference == "auto" and time_limit is None
    seconds = reference_seconds(time_limit, _SECONDS if automatic else None)
    claim = as_claim(instance, solution)
    attempt = as_attempt(instance, "solution", claim)
    routes = attempt.result.solution if attempt.result else None
    costs: dict[str, Any] = {key: getattr(routes or attempt.cost, key, None) for key in _COSTS}
    report = Check(instance, attempt.errors, routes, attempt.notes, claim.cost, **costs)
    if routes is None:
        return report
    too_big = automatic and instance.num_customers > _SOLVE_UP_TO
    truth = stored_reference(instance) if too_big else find_reference(instance, reference, seconds)
    if truth is None:
        return report
    comparison = measure(instance, truth, {"solution": [attempt]})
    return replace(report, comparison=comparison, **{key: getattr(comparison.rows[0], key) for key in _GAPS})


def as_attempt(instance: Instance, name: str, given: Any) -> Attempt:
    claim, reading = read_routes(instance, given)
    notes = list(reading.notes)
    if claim.source and claim.fingerprint not in (None, instance.fingerprint):
        notes.append("The file was written for another problem, another order of its rows, or with other options.")
    try:
        solution = solution_of(instance, reading)
    except InvalidSolutionError as error:
        cost = cost_of(instance, reading)
        return Attempt(None, None, tuple(error.violations), (*notes, *cost_note(cost)), cost)
    result = Result(instance, name, "feasible", solution=solution, randomness="none")
    return Attempt(None, result, notes=(*notes, *_on_stated_cost(solution, claim)))


def _on_stated_cost(solution: Solution, claim: Claim) -> list[str]:
    if claim.cost is None or is_stated(claim, solution.objective):
        return []
    rounded = assess(solution.instance.replace(rounding="nearest"), solution.routes).distance
    meanings = {"distance": solution.distance, "distance with rounded legs": rounded, "kg of CO2": solution.co2_kg}
    stated, objective = f"The file states a cost of {claim.cost:.12g}", amount(solution.objective)
    if meaning := next((name for name, value in meanings.items() if is_stated(claim, value)), None):
        return [f"{stated}: that is the {meaning}, and differs from the objective, {objective}."]
    return [
        f"{stated}, which differs from the recomputed objective ({objective}) "
        f"and distance ({amount(solution.distance)}; {rounded:.0f} with rounded legs)."
    ]
