"""Runs on one instance, summed up by solver and measured against a reference."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, NamedTuple

from prp_opt.display.heading import chooses_speed, heading, quantity
from prp_opt.display.table import Table, percent
from prp_opt.problem.displayed import Displayed
from prp_opt.problem.errors import PrpError
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import FORMAT_VERSION, PROOF_TOLERANCE, Result, describe_problem, relative_gap, status_of
from prp_opt.problem.solution import Assessment, Solution
from prp_opt.problem.words import amount
from prp_opt.validation.explain import Sequencer
from prp_opt.validation.known import Known
from prp_opt.validation.statistics import Objectives, against_first, findings

UNNAMED = "solution"  # the row of a plan that came without a name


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


@dataclass(frozen=True)
class Row:
    """One solver's runs on one instance. Figures are over the runs that found a solution.

    ``gap`` is that of the mean to the best solution known, and ``gap_to_bound`` that to the lower
    bound; they meet where the optimum is proved. ``assignment_gap``, ``sequencing_gap`` and, where the speed is a
    decision, ``speed_gap`` add up to ``gap``. Routes that state speeds count at those, while ``solution`` has the
    best ones. ``notes`` say how routes were read. ``invalid_co2_kg`` is that of a given plan that breaks a rule.
    """

    solver: str
    runs: int
    solved: int
    best: float | None = None
    mean: float | None = None
    sd: float | None = None
    gap: float | None = None
    gap_to_bound: float | None = None
    best_gap: float | None = None
    sequencing_gap: float | None = None
    assignment_gap: float | None = None
    split_is_exact: bool = True
    seconds: float | None = None
    errors: tuple[str, ...] = ()
    solution: Solution | None = None
    results: tuple[Result, ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = ()
    invalid_co2_kg: float | None = None
    speed_gap: float | None = None
    is_given: bool = False  # a plan that was handed in, and no solver
    as_stated: Assessment | None = field(default=None, repr=False, compare=False)  # if invalid, or with its own speeds
    objectives: tuple[float | None, ...] = field(default=(), repr=False)  # what each run is measured by

    @property
    def plan(self) -> Solution | Assessment | None:
        """The best run as it would be driven."""
        return self.as_stated or self.solution

    def to_dict(self) -> dict[str, Any]:
        """The row as it appears in JSON, with the best run's routes."""
        return {name: getattr(self, name) for name in FIGURES} | {
            "speed_gap": self.speed_gap,
            "errors": list(self.errors),
            "notes": list(self.notes),
            "invalid_co2_kg": self.invalid_co2_kg,
            "routes": self.solution.routes if self.solution else None,
            "route_trucks": self.solution.route_trucks if self.solution else None,
            "seeds": [result.seed for result in self.results],
            "randomness": sorted({result.randomness for result in self.results}),
            "random_origins": sorted({origin for result in self.results for origin in result.random_origins}),
            "random_bytes": sum(result.random_bytes for result in self.results),
        }


_DETAILS = (
    "errors", "solution", "results", "notes", "invalid_co2_kg", "speed_gap", "is_given", "as_stated", "objectives",
)  # fmt: skip
FIGURES = [each.name for each in fields(Row) if each.name not in _DETAILS]


@dataclass(frozen=True, repr=False)
class Comparison(Displayed):
    """Solvers on one instance, against a reference.

    Attributes
    ----------
    reference
        The ground truth's own `Result`, or None if none was asked for.
    rows
        One for each solver and each given solution.
    best_known, lower_bound, proved
        The best solution that anyone found, the best bound, and whether they meet.
    notes
        What became of a solution that was known beforehand.
    """

    instance: Instance
    reference: Result | None
    rows: tuple[Row, ...]
    best_known: Solution | None
    lower_bound: float | None
    interrupted: bool = False
    notes: tuple[str, ...] = ()

    @property
    def proved(self) -> bool:
        return status_of(self.best_known, self.lower_bound) == "optimal"

    def to_dict(self) -> dict[str, Any]:
        """The JSON object of ``prp-opt compare --json``."""
        return {
            "format_version": FORMAT_VERSION,
            **describe_problem(self.instance),
            **verdict_keys(self),
            "rows": [row.to_dict() for row in self.rows],
            "paired": [asdict(each) for each in against_first(self._objectives()).values() if each],
            "notes": list(self.notes),
            "interrupted": self.interrupted,
        }

    def _objectives(self) -> Objectives:
        """Of the solvers that ran more than once, and so can be tested against each other."""
        return [{row.solver: row.objectives for row in self.rows if row.runs > 1}]

    def _table(self) -> Table:
        above = [*heading(self.instance), verdict(self), *savings(self)]
        below = [*footnotes([self]), *problems(self), *findings(self._objectives())]
        rows = [cells(self, row, with_speed=have_speeds([self])) for row in self.rows]
        return Table(columns([self]), rows, above, below, ["solver"])

    def __repr__(self) -> str:
        return f"<Comparison on {self.instance.name!r}: {', '.join(row.solver for row in self.rows)}>"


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
    everyone = [reference] * (reference is not None) + [result for runs in results.values() for result in runs]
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
    best, mean = min(solutions, key=lambda each: each.objective), statistics.mean(values)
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
    speed = row.gap - paced if chooses_speed(best.instance) else None
    return replace(row, assignment_gap=ordered, sequencing_gap=paced - ordered, speed_gap=speed)


def verdict_keys(comparison: Comparison) -> dict[str, Any]:
    return {
        "reference": comparison.reference.to_dict() if comparison.reference else None,
        "best_known": comparison.best_known.objective if comparison.best_known else None,
        "lower_bound": comparison.lower_bound,
        "proved": comparison.proved,
    }


def verdict(comparison: Comparison) -> str:
    """What is known about the optimum, and who found it out."""
    reference, best = comparison.reference, comparison.best_known
    who = "No reference"
    if reference is not None:
        took = f", {reference.seconds:.1f} s" if reference.seconds else ""
        who = f"Reference ({reference.solver}, {reference.status}{took})"
    unit = {"co2": " kg CO2", "cost": " (cost)", "distance": ""}[comparison.instance.objective]
    if best is None:
        known = "no solution exists" if reference and reference.status == "infeasible" else "no solution is known"
    elif comparison.proved:
        known = f"the proved optimum is {amount(best.objective)}{unit}"
    elif comparison.lower_bound is None:
        known = f"not proved; the best known is {amount(best.objective)}{unit}, and there is no bound"
    else:
        known = (
            f"not proved; the optimum lies between {amount(comparison.lower_bound)} and {amount(best.objective)}{unit}"
        )
    return f"{who}: {known}. {reference.message if reference else ''}".strip()


def savings(comparison: Comparison) -> list[str]:
    """For each plan that was handed in, what the best known one saves."""
    best = comparison.best_known
    return [_saving(comparison, row, best) for row in comparison.rows if best and row.is_given and row.plan]


def _saving(comparison: Comparison, row: Row, best: Solution) -> str:
    instance, plan = comparison.instance, row.plan
    assert plan is not None
    name = "this plan" if row.solver == UNNAMED and len(comparison.rows) == 1 else row.solver
    rival = "the optimum" if comparison.proved else "the best known plan"
    if row.mean is None:
        return (
            f"No saving is stated against {name}, which is not valid. As it stands it has "
            f"{quantity(instance, plan.objective)}, and {rival} {amount(best.objective)}."
        )
    saved = row.mean - best.objective
    if saved <= PROOF_TOLERANCE * row.mean:
        return f"Against {name}, " + ("nothing can be saved." if comparison.proved else "no saving was found.")
    text = (
        f"Against {name}, {rival} saves {quantity(instance, saved)}, or {saved / row.mean:.1%}: "
        f"{amount(best.objective)} instead of {amount(row.mean)}."
    )
    if instance.objective != "co2":
        change = best.co2_kg - plan.co2_kg
        text += f" It emits {amount(abs(change))} kg CO2 {'more' if change > 0 else 'less'}."
    return text


def gap_text(comparison: Comparison, value: float | None) -> str:
    """A value's gap: one figure against a proved optimum, otherwise a range."""
    least = relative_gap(value, comparison.best_known.objective if comparison.best_known else None)
    if least is None or comparison.proved:
        return percent(least)
    most = relative_gap(value, comparison.lower_bound)
    return f"{percent(least)} or more" if most is None else f"{percent(least)} to {percent(most)}"


def have_speeds(comparisons: Sequence[Comparison]) -> bool:
    return any(chooses_speed(each.instance) for each in comparisons)


def columns(comparisons: Sequence[Comparison]) -> list[str]:
    split = ["assignment", "sequencing", *["speed"] * have_speeds(comparisons)]
    return ["solver", "runs", "best", "mean", "sd", "gap", *split, "seconds"]


def cells(comparison: Comparison, row: Row, *, with_speed: bool) -> list[str]:
    about = "" if row.split_is_exact else "~"
    return [
        row.solver,
        str(row.runs) if row.solved == row.runs else f"{row.solved}/{row.runs}",
        *map(amount, (row.best, row.mean, row.sd)),
        gap_text(comparison, row.mean),
        about + percent(row.assignment_gap),
        about + percent(row.sequencing_gap),
        *[percent(row.speed_gap)] * with_speed,
        f"{row.seconds:.2f}" if row.seconds else "-",
    ]


def footnotes(comparisons: Sequence[Comparison]) -> list[str]:
    rows = [row for each in comparisons for row in each.rows]
    notes = ["The gap is that of the mean: what the assignment to trucks lost, plus what the order of stops lost."]
    if have_speeds(comparisons):
        notes.append("What stated speeds lost is its third part. Routes that state none get the best ones.")
    if any(each.best_known and not each.proved for each in comparisons):
        notes.append("Where the optimum is not proved, a gap is a range: from the best known to the lower bound.")
    if not all(row.split_is_exact for row in rows):
        notes.append("~ The split is an estimate: some routes could not be ordered exactly.")
    if any(row.solved < row.runs for row in rows):
        notes.append("Runs shown as a/b: only a of b found valid routes, and the figures are over those.")
    return notes + randomness_note([result for row in rows for result in row.results])


def randomness_note(results: Sequence[Result]) -> list[str]:
    kinds = sorted({result.randomness for result in results} - {"none"})
    origins = sorted({origin for result in results for origin in result.random_origins})
    spent = (
        f", {sum(result.random_bytes for result in results):,} bytes from {' and '.join(origins)}" if origins else ""
    )
    return [f"Randomness: {', '.join(kinds)}{spent}."] if kinds else []


def problems(comparison: Comparison) -> list[str]:
    """What went wrong and what was assumed, a line each."""
    lines = [f"{row.solver}: {text}" for row in comparison.rows for text in (*row.errors, *row.notes)]
    return [*comparison.notes, *lines] + ["Interrupted: these are the runs that were made."] * comparison.interrupted
