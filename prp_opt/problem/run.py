"""The clock, Ctrl-C and the progress of one solver run."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple


class Progress(NamedTuple):
    """The best objective and bound known at one moment of a run. Either may be None."""

    seconds: float
    objective: float | None
    lower_bound: float | None


class _Process:
    """State that all runs in this process share."""

    compiling_seconds = 0.0
    interrupted = False
    catching = False


def exclude_from_clock(seconds: float) -> None:
    """Keep time spent on compilation out of every running clock."""
    _Process.compiling_seconds += seconds


def interrupted() -> bool:
    """Whether Ctrl-C was pressed inside the current `catching_interrupts`."""
    return _Process.interrupted


def note_interrupt(*_: object) -> None:
    """Record a Ctrl-C. A second one is raised, for whoever will not wait."""
    if _Process.interrupted:
        raise KeyboardInterrupt
    _Process.interrupted = _Process.catching


@contextmanager
def catching_interrupts() -> Iterator[None]:
    """Turn Ctrl-C into a flag that solvers poll. Nested uses share the outermost flag."""
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, note_interrupt)
    _Process.catching = True
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _Process.catching = _Process.interrupted = False


@contextmanager
def raising_interrupts() -> Iterator[None]:
    """Let Ctrl-C raise again, for code that does not poll, such as a user's function."""
    if threading.current_thread() is not threading.main_thread() or not _Process.catching:
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


class Run:
    """Tells a solver when to stop, and keeps the history of what it found."""

    def __init__(self, time_limit: float | None = None, progress: Callable[[Progress], object] | None = None) -> None:
        self.time_limit = time_limit
        self.stopped_by = "completed"
        self.history: list[Progress] = []
        self._progress = progress
        self._start = time.perf_counter() - _Process.compiling_seconds

    @property
    def elapsed(self) -> float:
        return max(0.0, time.perf_counter() - _Process.compiling_seconds - self._start)

    @property
    def remaining(self) -> float:
        return math.inf if self.time_limit is None else max(0.0, self.time_limit - self.elapsed)

    def part(self, seconds: float) -> "Run":
        """A shorter run inside this one, which hears of what it finds."""
        return Run(min(seconds, self.remaining), lambda point: self.report(point.objective, point.lower_bound))

    def should_stop(self) -> bool:
        """Whether to stop now. Ask only while there is work left: a yes is recorded as the reason."""
        if _Process.interrupted:
            self.stopped_by = "interrupt"
        elif self.stopped_by == "completed" and self.remaining <= 0:
            self.stopped_by = "time_limit"
        return self.stopped_by != "completed"

    def report(self, objective: float | None = None, lower_bound: float | None = None) -> None:
        """Record a solution's objective or a valid bound, if it beats the best so far."""
        last = self.history[-1] if self.history else Progress(0.0, None, None)
        best = min((float(v) for v in (objective, last.objective) if v is not None and v < math.inf), default=None)
        bound = max((float(v) for v in (lower_bound, last.lower_bound) if v is not None), default=None)
        if best is not None and bound is not None:
            bound = min(bound, best)
        if (best, bound) != last[1:]:
            self.history.append(Progress(self.elapsed, best, bound))
            if self._progress is not None:
                self._progress(self.history[-1])
