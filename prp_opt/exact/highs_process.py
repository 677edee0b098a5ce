"""A search of HiGHS in a process of its own.

In presolve, in an LP and in its sub-MIP heuristics HiGHS calls nobody back and seldom reads its clock. On a large
program that lasts from seconds to minutes, and only ending the process stops it.
"""

import contextlib
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from prp_opt.exact import highs_search
from prp_opt.exact.highs_search import Finding
from prp_opt.problem.errors import PrpError

_POLL_SECONDS = 0.05
_NO_NEWS: Finding = (None, -math.inf)


def can_start() -> bool:
    """False in a frozen or embedded application, which has no Python to start."""
    return bool(sys.executable) and not getattr(sys, "frozen", False) and Path(highs_search.__file__).is_file()


def search_apart(task: tuple[Any, ...], tell: Callable[[Finding], bool]) -> Finding | None:
    """The outcome of ``search(*task, tell)``, or None if ``tell`` stopped it."""
    child = subprocess.Popen(
        [sys.executable, "-P", highs_search.__file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,  # Ctrl-C is for this process to handle
    )
    replies: queue.SimpleQueue[tuple[Finding, bool] | None] = queue.SimpleQueue()
    relay = threading.Thread(target=_relay, args=(child, task, replies), daemon=True)
    try:
        relay.start()
        while (reply := _next(replies)) is not None:
            finding, last = reply
            if last:
                return finding
            if tell(finding) and replies.empty():
                return None
    finally:
        child.kill()
        child.wait()
    raise PrpError(f"HiGHS's process ended without an answer (code {child.returncode}). It may have run out of memory.")


def _next(replies: queue.SimpleQueue[tuple[Finding, bool] | None]) -> tuple[Finding, bool] | None:
    try:
        return replies.get(timeout=_POLL_SECONDS)
    except queue.Empty:
        return _NO_NEWS, False


def _relay(child: Any, task: tuple[Any, ...], replies: queue.SimpleQueue[Any]) -> None:
    """Send the task and pass the replies on, then None when the process is gone."""
    try:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), child.stdin, child.stdout:
            pickle.dump(task, child.stdin)
            child.stdin.flush()
            while True:
                replies.put(pickle.load(child.stdout))
    finally:
        replies.put(None)
