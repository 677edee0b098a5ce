"""The one door to HiGHS, with the two modules behind it.

It talks to highspy directly: Pyomo's interface raises at a time limit, loses the incumbent on
Ctrl-C and keeps options between solves.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from prp_opt.exact import highs_process
from prp_opt.exact.highs_search import Finding, configure, fresh_highs, search
from prp_opt.formulations.matrix import Program
from prp_opt.problem.run import Run
from prp_opt.processes.child import can_start

_Status = highspy.HighsModelStatus
_PRIMAL_SIMPLEX = 4
_DUAL_SIMPLEX = 1
_LEAST_GAIN = 1e-6  # along a direction, as a share of its gains and losses. Less may come from HiGHS's tolerances.
_MOST_ENTRIES_HERE = 4000  # a larger program is searched in another process


class Answer(NamedTuple):
    """The best point, if any, and a bound: -inf where none is known, +inf where the program is infeasible."""

    values: np.ndarray | None
    bound: float


def _run(highs: Any, run: Run) -> Any:
    configure(highs, time_limit=highs.getRunTime() + run.remaining + 0.01)  # its clock adds up over runs
    highs.run()
    return highs.getModelStatus()


def _packed(matrix: Any) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    return (matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data.astype(float))


def solve_milp(
    program: Program,
    run: Run,
    *,
    start: np.ndarray | None = None,
    watch: Callable[[float], None] | None = None,
    **options: object,
) -> Answer:
    """Solve to a proof, or until the run must stop. ``watch`` gets the bound as it moves."""
    if run.should_stop():
        return Answer(start, -math.inf)
    tight = {"mip_rel_gap": 1e-7, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": 1e-7}
    rows = sparse.csr_array(program.matrix)
    task = (
        (program.costs, program.low, program.high, program.integer),
        (rows.shape[0], program.row_low, program.row_high, *_packed(rows)),
        start,
        tight | options | {"time_limit": run.remaining + 0.01},
    )
    best = start
    heard = -math.inf

    def keep(values: np.ndarray | None) -> None:
        nonlocal best
        if values is not None and (best is None or program.costs @ values <= program.costs @ best):
            best = values

    def tell(finding: Finding) -> bool:
        nonlocal heard
        keep(finding[0])
        heard = max(heard, finding[1])
        if watch is not None:
            watch(heard)
        return run.should_stop()

    in_child = rows.nnz > _MOST_ENTRIES_HERE and can_start()
    values, bound = (highs_process.search_in_child(task, tell) if in_child else search(*task, tell)) or (None, heard)
    if values is not None:
        best = start  # HiGHS's last word stands above what it said on the way
    keep(values)
    if best is None and bound == math.inf:
        return Answer(None, bound)
    run.should_stop()  # records the reason, if HiGHS met the limit by itself
    rounded = None if best is None else np.where(program.integer, np.round(best), best)
    return Answer(rounded, bound if bound < math.inf else -math.inf)


def endless_direction(program: Program, run: Run) -> list[int]:
    """The columns of a direction in which any feasible point can move without end, at ever less cost. Empty if none."""
    low = np.where(np.isfinite(program.low), 0.0, -1.0)
    high = np.where(np.isfinite(program.high), 0.0, 1.0)
    could_gain = (program.costs * low < 0) | (program.costs * high < 0)
    if not could_gain.any():
        return []
    costs = program.costs / max(
        np.abs(program.costs[could_gain]).min(), _LEAST_GAIN * np.abs(program.costs[could_gain]).max() / 1000
    )
    row_low = np.where(np.isfinite(program.row_low), 0.0, -np.inf)
    row_high = np.where(np.isfinite(program.row_high), 0.0, np.inf)
    cone = Program(costs, program.matrix, row_low, row_high, low, high, np.zeros(len(costs), bool))
    direction = solve_milp(cone, run).values
    if direction is None:
        return []
    direction = np.where(np.abs(direction) < _LEAST_GAIN, 0.0, direction)
    if costs @ direction >= -_LEAST_GAIN * np.abs(costs * direction).sum():
        return []
    return list(np.flatnonzero(costs * direction < 0).tolist())


class LinearProgram:
    """A minimisation over non-negative columns that grows and shrinks, keeping its simplex basis."""

    def __init__(self, highs: Any) -> None:
        self._highs = highs

    def clear(self) -> None:
        self._highs.clearModel()

    def add_columns(self, costs: np.ndarray, coefficients: np.ndarray) -> None:
        """``coefficients`` has one row for each new column."""
        size = len(costs)
        self._highs.addCols(size, costs, np.zeros(size), np.full(size, np.inf), *_packed_dense(coefficients))

    def add_rows(self, low: np.ndarray, high: np.ndarray, coefficients: np.ndarray) -> None:
        self._highs.addRows(len(low), low, high, *_packed_dense(coefficients))

    def delete_columns(self, columns: np.ndarray) -> None:
        self._highs.deleteCols(len(columns), columns.astype(np.int32))

    def delete_rows(self, rows: np.ndarray) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def set_costs(self, columns: np.ndarray, costs: np.ndarray) -> None:
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), costs)

    def set_ceilings(self, columns: np.ndarray, ceiling: float) -> None:
        size = len(columns)
        self._highs.changeColsBounds(size, columns.astype(np.int32), np.zeros(size), np.full(size, ceiling))

    def basis(self) -> Any:
        return self._highs.getBasis()

    def restore(self, basis: Any) -> None:
        self._highs.setBasis(basis)

    def solve(self, run: Run, *, primal: bool) -> float | None:
        """The optimal value; +inf if infeasible; None if the run must stop or HiGHS gives up."""
        for method in (_PRIMAL_SIMPLEX if primal else _DUAL_SIMPLEX, _DUAL_SIMPLEX, _PRIMAL_SIMPLEX):
            configure(self._highs, simplex_strategy=method)
            status = _run(self._highs, run)
            if status == _Status.kOptimal:
                return float(self._highs.getObjectiveValue())
            if status == _Status.kInfeasible:
                return math.inf
            if run.should_stop():
                break
            self._highs.clearSolver()
        return None

    def solution(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The columns' values, their reduced costs, and the rows' duals."""
        found = self._highs.getSolution()
        return np.array(found.col_value), np.array(found.col_dual), np.array(found.row_dual)


def _packed_dense(matrix: np.ndarray) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    major, minor = np.nonzero(matrix)
    starts = np.searchsorted(major, np.arange(len(matrix)))
    return len(minor), starts.astype(np.int32), minor.astype(np.int32), matrix[major, minor].astype(float)


@contextmanager
def linear_program() -> Iterator[LinearProgram]:
    with fresh_highs(presolve="off", solver="simplex") as highs:
        yield LinearProgram(highs)
