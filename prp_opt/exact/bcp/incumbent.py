"""The best solution known, and the bound at which a part of the tree can be closed."""

import math

import numpy as np

from prp_opt.problem.errors import InvalidSolutionError
from prp_opt.problem.instance import Instance
from prp_opt.problem.run import Run
from prp_opt.problem.solution import Routes, Solution

_CLOSED = 1e-7  # a tenth of what "optimal" allows


class Incumbent:
    """Values are in the instance's own units."""

    def __init__(self, instance: Instance, run: Run) -> None:
        self._instance, self._run = instance, run
        self.solution: Solution | None = None
        distances = instance.matrix()
        self._whole = instance.rates == (1.0, 0.0) and bool((distances == np.round(distances)).all())
        # Each customer is entered once and returns to the depot at most once, so no solution costs this much.
        longest = distances[:, 1:].max(axis=0).sum() + distances[:, 0].sum()
        dearest_rate = instance.rates[0] + instance.rates[1] * min(instance.load_limit, instance.demands.sum())
        self._ceiling = 1.01 * longest * dearest_rate or 1.0

    def offer(self, routes: Routes | None) -> None:
        if routes is None:
            return
        try:
            solution = Solution(self._instance, routes)
        except InvalidSolutionError:
            return
        if self.solution is None or solution.objective < self.solution.objective:
            self.solution = solution
            self._run.report(solution.objective)

    @property
    def cutoff(self) -> float:
        """No solution from this value on is of interest."""
        if self.solution is None:
            return self._ceiling
        closed = self.solution.objective * (1 - _CLOSED)
        return min(closed, self.solution.objective - 0.99) if self._whole else closed

    def overall_bound(self, least_open: float) -> float:
        """The bound for the whole problem, given the least bound among the open parts."""
        if self.solution is None and least_open >= self._ceiling:
            return math.inf
        bound = max(0.0, min(least_open, self.cutoff))
        return max(bound, math.ceil(bound * (1 - 1e-12) - 1e-3)) if self._whole else bound
