"""A search of HiGHS in a process of its own.

In presolve, in an LP and in its sub-MIP heuristics HiGHS calls nobody back and seldom reads its clock. On a large
program that lasts from seconds to minutes, and only ending the process stops it.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from prp_opt.exact import highs_search
from prp_opt.exact.highs_search import Finding
from prp_opt.problem.errors import PrpError
from prp_opt.processes.child import Child, ChildDiedError

_POLL_SECONDS = 0.05
_NO_NEWS: Finding = (None, -math.inf)


def search_in_child(task: tuple[Any, ...], tell: Callable[[Finding], bool]) -> Finding | None:
    """The outcome of ``search(*task, tell)``, or None if ``tell`` stopped it."""
    with Child(str(Path(highs_search.__file__).absolute()), one_thread=True) as child:
        child.send(task)
        while True:
            try:
                finding, is_last = child.receive(_POLL_SECONDS) or (_NO_NEWS, False)
            except ChildDiedError as ending:
                message = f"HiGHS's process ended without an answer ({ending}). It may have run out of memory."
                raise PrpError(message) from None
            if is_last:
                return finding
            if tell(finding) and not child.has_message:
                return None
