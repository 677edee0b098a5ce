"""How compiling is announced, and kept off the clock."""

import gc
import sys
import time

from numba.core import event

from prp_opt.problem.run import exclude_from_clock

_SECONDS_BETWEEN_LINES = 3
_PARTS = {
    ".lns.": "lns",
    ".bcp.pricing.": "bcp's pricing",
    ".bcp.": "bcp's master and cuts",
    ".bounds.": "the lower bound",
    ".paper.": "kgaq and kts",
}


NOT_KEPT = "the compiled solver cannot be saved, so every start compiles it. Set NUMBA_CACHE_DIR to a writable folder."
_said: set[str] = set()


def _say_once(message: str) -> None:
    if message not in _said:
        _said.add(message)
        print(f"prp-opt: {message}", file=sys.stderr, flush=True)


def was_said(message: str) -> bool:
    return message in _said


def say_not_kept() -> None:
    _say_once(NOT_KEPT)


class _Stopwatch(event.Listener):
    """Times numba's compiler lock, which is held both to compile and to load from the cache.

    Meanwhile the garbage collector rests. It would scan the compiler's many objects again and again.
    """

    depth = 0
    started = 0.0
    earlier_seconds = 0.0
    collects_garbage = True

    def on_start(self, _: event.Event) -> None:
        if self.depth == 0:
            self.started = time.perf_counter()
            self.collects_garbage = gc.isenabled()
            gc.disable()
        self.depth += 1

    def on_end(self, _: event.Event) -> None:
        if self.depth == 1:
            seconds = time.perf_counter() - self.started
            self.earlier_seconds += seconds
            exclude_from_clock(seconds)
            if self.collects_garbage:
                gc.enable()
        self.depth = max(0, self.depth - 1)  # another thread may have taken the lock before we listened

    @property
    def seconds(self) -> float:
        """In all, while the lock is held."""
        return self.earlier_seconds + time.perf_counter() - self.started


class _Announcer(event.Listener):
    """Explains the wait when one of our functions is not in the cache, and says every few seconds how far it is.

    It prints whole lines, which a terminal, a notebook and a log all show at once.
    """

    def __init__(self, stopwatch: _Stopwatch) -> None:
        self._stopwatch = stopwatch
        self._part = ""
        self._said_at = 0.0

    def on_start(self, compilation: event.Event) -> None:
        if compilation.kind == "numba:compile":
            if module := _our_module(compilation):
                self._part = next((part for name, part in _PARTS.items() if name in module), "a solver")
                _say_once(
                    "compiling for this machine, once for each solver. The command prp-opt compile does it for all."
                )
        elif self._part and (seconds := self._stopwatch.seconds) >= self._said_at + _SECONDS_BETWEEN_LINES:
            self._said_at = seconds
            _say_once(f"compiling {self._part}, {seconds:.0f} s so far")

    def on_end(self, compilation: event.Event) -> None:
        if compilation.kind == "numba:compile" and _our_module(compilation):
            self._part = ""


def _our_module(compilation: event.Event) -> str:
    """Empty if the function is not ours. numba tells of everyone's, and generated ones have no module."""
    function = getattr(compilation.data["dispatcher"], "py_func", None)
    module = str(getattr(function, "__module__", None))
    return module if module.startswith("prp_opt.") else ""


_stopwatch = _Stopwatch()
_announcer = _Announcer(_stopwatch)
event.register("numba:compiler_lock", _stopwatch)
event.register("numba:compile", _announcer)
event.register("numba:run_pass", _announcer)
