"""How compiled pricing accounts for its time, and hands control back to Python.

A unit of *work* is about a nanosecond. It is counted and not measured, so that a search takes the same decisions on
every machine.
"""

from typing import NamedTuple

import numpy as np

from prp_opt.exact.bcp.master import StoppedError
from prp_opt.problem.run import Run

DONE, PAUSED, NO_ROOM = range(3)  # why a kernel returned
PER_CALL = 30_000_000  # before a kernel pauses

# The work of each operation.
LOOK_AT_ARC = 3
LOOK_AT_STEP = 5
LOOK_AT_ENTRY = 2
EXTEND = 25
EXTEND_PATH = 30  # in enumeration
SETTLE = 80
START_COMPLETION = 20
JOIN_TWO_LABELS = 6


class TooManyLabelsError(Exception):
    """Labeling went past the work that its caller thought worth while."""


class Budget(NamedTuple):
    run: Run
    most_bytes: float
    most_work: float = np.inf

    def check(self, work: float) -> None:
        if self.run.should_stop():
            raise StoppedError
        if work > self.most_work:
            raise TooManyLabelsError
