"""Runs on one instance, summed up by solver and measured against a reference."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from prp_opt.display.heading import chooses_speed
from prp_opt.problem.errors import PrpError
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import PROOF_TOLERANCE, Result, relative_gap
from prp_opt.problem.solution import Assessment, Solution
from prp_opt.validation.gaps import Comparison, Row
from prp_opt.validation.known import Known
from prp_opt.validation.sequencing import Sequencer


class Attempt(NamedTuple):
    """One run: its result, or what went wrong. Given routes have notes on their reading, and a cost even if invalid."""

    seed: int | None
    result: Result | None
    errors: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    cost: Assessment | None = None
    stated_objective: float | None = None  # at the speeds that the routes came with
    is_given: bool = False

    @property
    def objective(self) -> float | None:
        """What the run is measured by."""
        return self.stated_objective or (self.result.objective if self.result else None)


def measure(
    instance: Instance,
    reference: Result | None,
    attempts: Mapping[str, Sequence[Attempt]],
    known: Known | None = None,
    *,
    interrupted: bool = False,
) -> Comparison:
    """Sum up each solver's attempts. Every solution and bound that was met sharpens the yardstick."""
    results = {name: [each.result for each in runs if each.result] for name, runs in attempts.items()}
    sequencer = Sequencer(instance)
    reordered = {name: [sequencer.reorder(r.solution) for r in runs if r.solution] for name, runs in results.items()}
    everyone = ([reference] if reference is not None else []) + [result for runs in results.values() for result in runs]
    best = reference.solution if reference else None
    known = known or Known()
    published = sequencer.reorder(known.solution)[0] if known.solution else None
    for solution in filter(None, [published, *(each for pairs in reordered.values() for each, _ in pairs)]):
        if best is None or solution.objective < best.objective * (1 - 1e-12):
            best = solution
    bound = max((each.lower_bound for each in everyone if each and each.lower_bound is not None), default=None)
    if best is not None:
        refuted = any(each and each.status == "infeasible" for each in everyone)
        if refuted or (bound or 0) > best.objective * (1 + PROOF_TOLERANCE) + 1e-12:
            raise PrpError(
                f"{instance.name}: a valid solution of {best.objective} contradicts a proof. This is a fault."
            )
        bound = None if bound is None else min(bound, best.objective)
    yardstick = best.objective if best else None
    rows = (_row(name, attempts[name], results[name], reordered[name], yardstick, bound) for name in attempts)
    notes = known.notes
    if known.solution and published and best is published:
        mended = published.objective < known.solution.objective * (1 - 1e-12)
        notes += (f"The best known solution is from {known.name}{', with its stops in a better order' * mended}.",)
    return Comparison(instance, reference, tuple(rows), best, bound, interrupted, notes)


def _row(
    name: str,
    attempts: Sequence[Attempt],
    results: list[Result],
    reordered: list[tuple[Solution, bool]],
    best_known: float | None,
    bound: float | None,
) -> Row:
    solutions = [result.solution for result in results if result.solution]
    errors = [error for attempt in attempts for error in attempt.errors]
    # Of many invalid runs, one shows how they were read and what they cost.
    notes = next((attempt.notes for attempt in attempts if attempt.notes), ())
    messages = (result.message for result in results if result.message and result.status != "infeasible")
    shared: dict[str, Any] = {
        "notes": tuple(dict.fromkeys([*notes, *messages])),
        "invalid_co2_kg": next((each.cost.co2_kg for each in attempts if each.cost and not each.result), None),
        "seconds": statistics.fmean(result.seconds for result in results) if results else None,
        "errors": tuple(dict.fromkeys(errors)),
        "results": tuple(results),
        "objectives": tuple(each.objective for each in attempts),
        "is_given": any(each.is_given for each in attempts),
        "as_stated": next((each.cost for each in attempts if each.is_given), None),
    }
    if not solutions:
        return Row(name, len(attempts), 0, **shared)
    values = [each.objective for each in attempts if each.objective is not None]
    best = solutions[values.index(min(values))]
    mean = statistics.mean(values)
    row = Row(
        name,
        runs=len(attempts),
        solved=len(solutions),
        best=min(values),
        mean=mean,
        sd=statistics.stdev(values) if len(values) > 1 else 0.0,
        gap=relative_gap(mean, best_known),
        gap_to_bound=relative_gap(mean, bound),
        best_gap=relative_gap(min(values), best_known),
        split_is_exact=all(exact for _, exact in reordered),
        solution=best,
        **shared,
    )
    # Each stage mends one more thing: first the speeds, then the order of the stops.
    stages = (solutions, [solution for solution, _ in reordered])
    paced, ordered = (relative_gap(statistics.mean(each.objective for each in stage), best_known) for stage in stages)
    if row.gap is None or paced is None or ordered is None:
        return row
    speed = row.gap - paced if chooses_speed(best.instance) or row.gap != paced else None
    return replace(row, assignment_gap=ordered, sequencing_gap=paced - ordered, speed_gap=speed)
