"""The one door to HiGHS.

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

from prp_opt.problem.run import Run

_Status = highspy.HighsModelStatus
_PRIMAL_SIMPLEX, _DUAL_SIMPLEX = 4, 1


class Program(NamedTuple):
    """Minimise ``costs @ x`` with ``row_low <= matrix @ x <= row_high`` and ``low <= x <= high``."""

    costs: np.ndarray
    matrix: Any
    row_low: np.ndarray
    row_high: np.ndarray
    low: np.ndarray
    high: np.ndarray
    integer: np.ndarray


class Answer(NamedTuple):
    """The best point, if any, and a bound: -inf where none is known, +inf where the program is infeasible."""

    values: np.ndarray | None
    bound: float


@contextmanager
def _fresh_highs(**options: object) -> Iterator[Any]:
    """A new one-thread solver.

    The first solve fixes HiGHS's thread count, and a later one with another count fails. So the
    scheduler is reset before, against the user's earlier solves, and after, for their later ones.
    """
    highspy.Highs.resetGlobalScheduler(True)
    highs = highspy.Highs()
    try:
        _configure(highs, output_flag=False, threads=1, **options)
        yield highs
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def _configure(highs: Any, **options: object) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refused the option {name}={value!r}")


def _run(highs: Any, run: Run) -> Any:
    _configure(highs, time_limit=highs.getRunTime() + run.remaining + 0.01)  # its clock adds up over runs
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
    with _fresh_highs(**tight | options) as highs:
        size = len(program.costs)
        highs.addVars(size, program.low, program.high)
        columns = np.arange(size, dtype=np.int32)
        highs.changeColsCost(size, columns, program.costs)
        highs.changeColsIntegrality(size, columns, program.integer.astype(np.uint8))
        rows = sparse.csr_array(program.matrix)
        if (
            highs.addRows(rows.shape[0], program.row_low, program.row_high, *_packed(rows))
            == highspy.HighsStatus.kError
        ):
            return Answer(start, -math.inf)
        if start is not None:
            highs.setSolution(size, columns, start)

        def poll(event: Any) -> None:
            if watch is not None:
                watch(event.data_out.mip_dual_bound)
            if run.should_stop():
                event.interrupt()

        highs.cbMipInterrupt.subscribe(poll)
        status = _run(highs, run)
        info = highs.getInfo()
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        values = np.array(highs.getSolution().col_value) if found else None

    if start is not None and (values is None or program.costs @ start < program.costs @ values):
        values = start  # a very short time limit loses the start
    if values is not None:
        values = np.where(program.integer, np.round(values), values)
    if status == _Status.kInfeasible and values is None:
        return Answer(None, math.inf)
    if status != _Status.kOptimal:
        run.should_stop()
    ended = (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)
    trusted = status in ended and program.integer.any() and info.mip_dual_bound < math.inf
    return Answer(values, info.mip_dual_bound if trusted else -math.inf)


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

    def basis(self) -> Any:
        return self._highs.getBasis()

    def restore(self, basis: Any) -> None:
        self._highs.setBasis(basis)

    def solve(self, run: Run, *, primal: bool) -> float | None:
        """The optimal value; +inf if infeasible; None if the run must stop or HiGHS gives up."""
        for method in (_PRIMAL_SIMPLEX if primal else _DUAL_SIMPLEX, _DUAL_SIMPLEX, _PRIMAL_SIMPLEX):
            _configure(self._highs, simplex_strategy=method)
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
    with _fresh_highs(presolve="off", solver="simplex") as highs:
        yield LinearProgram(highs)
