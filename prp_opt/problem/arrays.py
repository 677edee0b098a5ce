"""Users' numbers as checked, read-only arrays."""

from typing import Any

import numpy as np

from prp_opt.problem.errors import InputError

MAX_MAGNITUDE = 1e15
RELATIVE_ALLOWANCE = 1e-12
_ABSOLUTE_ALLOWANCE = 1e-9


def as_numbers(name: str, values: Any, shape: tuple[int, ...] | None) -> np.ndarray:
    """A copy in the given shape (None: a flat list)."""
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numbers, in rows of equal length.") from None
    if array.shape != (shape or (array.size,)):
        raise InputError(f"{name} has shape {array.shape}; expected {shape or 'one number a node'}.")
    return array


def checked_array(name: str, values: Any, shape: tuple[int, ...] | None, *, signed: bool = False) -> np.ndarray:
    """A read-only copy of finite numbers."""
    return _sealed(name, as_numbers(name, values, shape), signed)


def checked_matrix(name: str, values: Any, size: int) -> np.ndarray:
    array = as_numbers(name, values, (size, size))
    np.fill_diagonal(array, 0.0)  # files often mark the diagonal with a huge number
    return _sealed(name, array, False)


def _sealed(name: str, array: np.ndarray, signed: bool) -> np.ndarray:
    low = -MAX_MAGNITUDE if signed else 0
    bad = ~((array >= low) & (array <= MAX_MAGNITUDE))
    if bad.any():
        where = np.argwhere(bad)[0].tolist()
        raise InputError(f"{name}{where} is {array[tuple(where)]:g}; use a number from {low:g} to {MAX_MAGNITUDE:g}.")
    array.flags.writeable = False
    return array


def forgiving(limit: Any) -> Any:
    """A due time or a limit, plus an allowance for rounding: sums of tenths land exactly on such values.

    The evaluator and every solver compare with this.
    """
    return limit + RELATIVE_ALLOWANCE * np.abs(limit) + _ABSOLUTE_ALLOWANCE


def rounding_error(size: Any) -> Any:
    """The most by which two ways to add up a route can differ, where the numbers have this size.

    It is a tenth of what `forgiving` allows. A proof adds it to each limit, so that it never rules out a route that
    the evaluator accepts. An infinite size is a limit that is not there, and has no error.
    """
    return RELATIVE_ALLOWANCE / 10 * np.where(np.isfinite(size), np.abs(size), 0.0)[()]
