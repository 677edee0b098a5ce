"""Why a program is infeasible: a few rows and bounds that cannot all hold (QuickXplain; Junker, 2004)."""

import math
from collections.abc import Sequence

import numpy as np

from prp_opt.exact.highs import solve_milp
from prp_opt.formulations.matrix import Program
from prp_opt.problem.run import Run


def conflict(program: Program, certain: Sequence[int], run: Run) -> tuple[list[int], list[int]]:
    """The rows, and the columns whose bounds take part. The ``certain`` rows and binaries' bounds are beyond doubt.

    None of them can be spared, unless the run had to stop.
    """
    rows = len(program.row_low)
    binary = program.integer & (program.low == 0) & (program.high == 1)
    bounded = np.flatnonzero(~binary & (np.isfinite(program.low) | np.isfinite(program.high)))

    def infeasible(items: list[int]) -> bool:
        if run.should_stop():
            return False
        kept = [*certain, *(each for each in items if each < rows)]
        held = binary.copy()
        held[[each - rows for each in items if each >= rows]] = True
        low = np.where(held, program.low, -np.inf)
        high = np.where(held, program.high, np.inf)
        limits = program.row_low[kept], program.row_high[kept]
        part = Program(program.costs * 0, program.matrix[kept], *limits, low, high, program.integer)
        return solve_milp(part, run).bound == math.inf

    def needed(given: list[int], suspects: list[int], *, grown: bool) -> list[int]:
        if grown and infeasible(given):
            return []
        if len(suspects) <= 1 or run.should_stop():
            return suspects
        first = suspects[: len(suspects) // 2]
        second = suspects[len(suspects) // 2 :]
        second = needed(given + first, second, grown=True)
        return needed(given + second, first, grown=bool(second)) + second

    items = needed([], [*sorted(set(range(rows)).difference(certain)), *(rows + bounded).tolist()], grown=False)
    return [each for each in items if each < rows], [each - rows for each in items if each >= rows]
