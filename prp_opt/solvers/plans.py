"""A plan from outside: a file, a start, or what a function or a program hands back. All are taken in the same way."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from prp_opt.files.plans.claims import solution_of
from prp_opt.files.plans.readings import Reading
from prp_opt.problem.errors import InvalidSolutionError
from prp_opt.problem.instance import Instance
from prp_opt.problem.run import Run
from prp_opt.problem.solution import Assessment, Solution, assess
from prp_opt.problem.words import amount


class Plan(NamedTuple):
    """Valid routes with their best schedule, how they were read, and their cost at the times and speeds stated."""

    solution: Solution
    notes: tuple[str, ...] = ()
    stated: Assessment | None = None

    @property
    def objective(self) -> float:
        """What the plan is measured by."""
        if self.stated is None:
            return self.solution.objective
        return math.inf if self.stated.violations else max(self.stated.objective, self.solution.objective)

    @property
    def rank(self) -> tuple[int, float]:
        """See `Solution.rank`."""
        return self.solution.rank[0], self.objective

    def speed_notes(self) -> list[str]:
        """For whoever is shown the solution alone."""
        if self.stated is None or math.isclose(self.objective, self.solution.objective, rel_tol=1e-9):
            return []
        return [
            f"The stated times and speeds were replaced by the best, which give {amount(self.solution.objective)}.",
            f"As stated, {'; '.join(self.stated.violations) or f'they give {amount(self.objective)}'}.",
        ]


def plan_of(instance: Instance, reading: Reading) -> Plan:
    """Raises `InvalidSolutionError` if no schedule makes the routes valid."""
    solution = solution_of(instance, reading)
    if reading.stated is None:
        return Plan(solution, reading.notes)
    type_indices = iter(solution.type_indices)
    trucks = [next(type_indices) if route else None for route in reading.routes]
    stated = assess(instance, reading.routes, trucks, reading.stated)
    has_speeds = any(each and each.speeds for each in reading.stated)
    is_the_best = not (has_speeds or stated.violations) and stated.objective == solution.objective
    return Plan(solution, reading.notes, None if is_the_best else stated)


def best_plan(instance: Instance, readings: Iterable[Reading], run: Run) -> Plan | None:
    """The best of the plans that a solver hands back, one by one. If none is valid, the last one's error is raised."""
    best = None
    fault = None
    for reading in readings:
        try:
            plan = plan_of(instance, reading)
        except InvalidSolutionError as error:
            fault = error
            continue
        if best is None or plan.rank < best.rank:
            if best is not None and plan.rank[0] < best.rank[0]:
                run.history.clear()  # of plans that serve fewer stops
            best = plan
            run.report(plan.objective)
    if fault is None:
        return best
    if best is None:
        raise fault
    return best._replace(notes=(*best.notes, f"Invalid plans were passed over. In the last, {fault.violations[0]}."))
