"""How compiling is announced, and kept off the clock."""

import gc
import sys
import time
from functools import cache

from numba.core import event

from prp_opt.problem.run import exclude_from_clock


@cache
def _say_once(message: str) -> None:
    print(f"prp-opt: {message}", file=sys.stderr)


def say_not_kept() -> None:
    _say_once(
        "the compiled solver cannot be saved, so every start compiles it. Set NUMBA_CACHE_DIR to a writable folder."
    )


class _Stopwatch(event.Listener):
    """Times numba's compiler lock, which is held both to compile and to load from the cache."""

    depth = 0
    started = 0.0

    def on_start(self, _: event.Event) -> None:
        if self.depth == 0:
            self.started = time.perf_counter()
            gc.disable()
        self.depth += 1

    def on_end(self, _: event.Event) -> None:
        if self.depth == 1:
            exclude_from_clock(time.perf_counter() - self.started)
            gc.enable()
        self.depth = max(0, self.depth - 1)  # another thread may have taken the lock before we listened


class _Announcer(event.Listener):
    """Explains the wait, once in each process, when one of our functions is not in the cache."""

    def on_start(self, compilation: event.Event) -> None:
        # numba tells of everyone's functions, and generated ones, such as a jitclass's, have no module.
        function = getattr(compilation.data["dispatcher"], "py_func", None)
        if str(getattr(function, "__module__", None)).startswith("prp_opt."):
            _say_once("compiling the solver for this machine, once for each solver and kind of problem.")

    def on_end(self, _: event.Event) -> None:
        """Nothing to say."""


event.register("numba:compiler_lock", _Stopwatch())
event.register("numba:compile", _Announcer())
