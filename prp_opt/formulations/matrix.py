"""A linear Pyomo model as arrays.

Pyomo's own compiler cannot be stopped halfway, and refuses a row of fixed variables that is out by a rounding error.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from pyomo import core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import SumExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from prp_opt.formulations.common import Model


class Program(NamedTuple):
    """Minimise ``costs @ x`` with ``row_low <= matrix @ x <= row_high`` and ``low <= x <= high``."""

    costs: np.ndarray
    matrix: Any
    row_low: np.ndarray
    row_high: np.ndarray
    low: np.ndarray
    high: np.ndarray
    integer: np.ndarray
    sources: Sequence[Any] = ()  # each row's constraint


class NotLinearError(ValueError):
    """An objective or a constraint is not linear in the free variables."""


def program_of(
    model: Model, should_stop: Callable[[], bool], without: Iterable[Any] = ()
) -> tuple[Program, list[Any]] | None:
    """The model's program and the variable of each column, or None if told to stop.

    Fixed variables count as constants. Rows without a free variable are left out, for the caller to check,
    and so are the constraints and the objective in ``without``.
    """
    columns = _Columns()
    sources = []
    omitted = set(map(id, without))

    def active(kind: Any) -> Iterator[Any]:
        return (each for each in model.component_data_objects(kind, active=True) if id(each) not in omitted)

    cost_columns: list[int] = []
    costs: list[float] = []
    starts = [0]
    entries: list[int] = []
    coefficients: list[float] = []
    limits: list[float] = []
    with PauseGC():
        for objective in active(pyo.Objective):
            for summand in _summands(objective.expr):
                if should_stop():
                    return None
                terms = _linear(summand, objective)
                cost_columns += map(columns.number, terms.linear_vars)
                costs += terms.linear_coefs if objective.is_minimizing() else [-each for each in terms.linear_coefs]
        for row in active(pyo.Constraint):
            if should_stop():
                return None
            low, body, high = row.to_bounded_expression(evaluate_bounds=True)
            terms = _linear(body, row)
            if terms.linear_vars:
                entries += map(columns.number, terms.linear_vars)
                coefficients += terms.linear_coefs
                starts.append(len(entries))
                sources.append(row)
                limits += [each - terms.constant for each in _interval(low, high)]
    size = len(columns.variables)
    program = Program(
        np.bincount(np.array(cost_columns, dtype=int), costs, size).astype(float),
        sparse.csr_array((coefficients, entries, starts), shape=(len(starts) - 1, size), dtype=float),
        np.array(limits[::2], dtype=float),
        np.array(limits[1::2], dtype=float),
        np.array(columns.bounds[::2], dtype=float),
        np.array(columns.bounds[1::2], dtype=float),
        np.array(columns.integer, dtype=bool),
        sources,
    )
    return program, columns.variables


class _Columns:
    """Numbers the variables as they are met."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.bounds: list[float] = []
        self.integer: list[bool] = []
        self._numbers: dict[int, int] = {}

    def number(self, variable: Any) -> int:
        number = self._numbers.setdefault(id(variable), len(self.variables))
        if number == len(self.variables):
            self.variables.append(variable)
            self.bounds += _interval(*variable.bounds)
            self.integer.append(variable.is_integer())
        return number


def _interval(low: float | None, high: float | None) -> tuple[float, float]:
    return -np.inf if low is None else low, np.inf if high is None else high


def _summands(expression: Any) -> Iterator[Any]:
    """The terms of a sum. The objective has one for each arc, which is too long a step to take at once."""
    while getattr(expression, "is_named_expression_type", bool)():
        expression = expression.expr
    yield from expression.args if isinstance(expression, SumExpression) else [expression]


def _linear(expression: Any, owner: Any) -> Any:
    terms = generate_standard_repn(expression, quadratic=False)
    if not terms.is_linear():
        raise NotLinearError(f"{owner.name} is not linear")
    return terms
