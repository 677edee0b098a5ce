"""HiGHS's branch and bound, as a function and as a child process that can be ended at any moment.

This file imports nothing of the package, so that the child starts in a fraction of a second.
"""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np

_Status = highspy.HighsModelStatus
# A better point or None, and a bound: -inf where none is known, +inf where the program is infeasible.
Finding = tuple[np.ndarray | None, float]


@contextmanager
def fresh_highs(**options: object) -> Iterator[Any]:
    """A new one-thread solver.

    The first solve fixes HiGHS's thread count, and a later one with another count fails. So the
    scheduler is reset before, against the user's earlier solves, and after, for their later ones.
    """
    highspy.Highs.resetGlobalScheduler(True)
    highs = highspy.Highs()
    try:
        configure(highs, output_flag=False, threads=1, **options)
        yield highs
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def configure(highs: Any, **options: object) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refused the option {name}={value!r}")


def search(
    columns: tuple[np.ndarray, ...],
    rows: tuple[Any, ...],
    start: np.ndarray | None,
    options: dict[str, object],
    tell: Callable[[Finding], bool],
) -> Finding:
    """Minimise. ``tell`` hears of points and finite bounds on the way, and answers whether to stop.

    ``columns`` holds costs, lower and upper bounds and integrality, and ``rows`` the arguments of ``addRows``.
    """
    costs, low, high, integer = columns
    size = len(costs)
    numbers = np.arange(len(costs), dtype=np.int32)

    def poll(event: Any) -> None:
        bound = event.data_out.mip_dual_bound
        if tell((None, bound if bound < math.inf else -math.inf)):
            event.interrupt()

    with fresh_highs(**options) as highs:
        highs.addVars(size, low, high)
        highs.changeColsCost(size, numbers, costs)
        highs.changeColsIntegrality(size, numbers, integer.astype(np.uint8))
        if highs.addRows(*rows) == highspy.HighsStatus.kError:
            return None, -math.inf
        if start is not None:
            highs.setSolution(size, numbers, start)
        highs.cbMipInterrupt.subscribe(poll)
        highs.cbMipImprovingSolution.subscribe(lambda event: tell((np.array(event.data_out.mip_solution), -math.inf)))
        highs.run()
        status = highs.getModelStatus()
        info = highs.getInfo()
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        values = np.array(highs.getSolution().col_value) if found else None

    if status == _Status.kInfeasible and values is None:
        return None, math.inf
    ended = (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)
    trusted = status in ended and integer.any() and info.mip_dual_bound < math.inf
    return values, info.mip_dual_bound if trusted else -math.inf


def serve(channel: Any) -> None:
    """Receive the arguments of `search`. Send each new finding, and whether it is the last."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    told = -math.inf

    def tell(finding: Finding) -> bool:
        nonlocal told
        point, bound = finding
        if point is not None or bound > told:
            told = max(told, bound)
            channel.send((finding, False))
        return False

    columns, rows, start, options = channel.receive()
    channel.send((search(columns, rows, start, options, tell), True))
    channel.receive()  # waits to be ended
