"""HiGHS's branch and bound, as a function and as a program that its parent can end at any moment.

This file imports nothing of the package, so that the program starts in a fraction of a second.
"""

import math
import os
import pickle
import signal
import sys
import threading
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
    size, numbers = len(costs), np.arange(len(costs), dtype=np.int32)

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
        status, info = highs.getModelStatus(), highs.getInfo()
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        values = np.array(highs.getSolution().col_value) if found else None

    if status == _Status.kInfeasible and values is None:
        return None, math.inf
    ended = (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)
    trusted = status in ended and integer.any() and info.mip_dual_bound < math.inf
    return values, info.mip_dual_bound if trusted else -math.inf


def _serve() -> None:
    """Read the arguments of `search` from standard input, and write each finding, and whether it is the last."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    columns, rows, start, options = pickle.load(sys.stdin.buffer)
    told = -math.inf

    def end_with_parent() -> None:
        os.read(0, 1)  # returns when the parent's end closes
        os._exit(1)

    def tell(finding: Finding, last: bool = False) -> bool:
        nonlocal told
        if last or finding[0] is not None or finding[1] > told:
            told = max(told, finding[1])
            pickle.dump((finding, last), replies)
            replies.flush()
        return False

    threading.Thread(target=end_with_parent, daemon=True).start()
    tell(search(columns, rows, start, options, tell), last=True)


if __name__ == "__main__":
    _serve()
