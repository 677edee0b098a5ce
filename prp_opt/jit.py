"""How inner loops are compiled, and how compiling is announced and kept off the clock."""

import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from prp_opt.problem.run import exclude_from_clock

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy"}


def compiled(function: _Function) -> _Function:
    """Compile a function that may allocate arrays."""
    return cast(_Function, numba.njit(**_OPTIONS)(function))


def kernel(function: _Function) -> _Function:
    """Compile a function that allocates nothing, without reference counts on the arrays that it passes."""
    return cast(_Function, numba.njit(**_OPTIONS, _nrt=False)(function))


def inlined(function: _Function) -> _Function:
    """Compile a kernel into its callers, so that passing it a tuple of arrays is free."""
    options = {"_nrt": False, "forceinline": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(**_OPTIONS, **options)(function))


class _Stopwatch(event.Listener):
    """Times numba's compiler lock, which is held both to compile and to load from the cache."""

    depth = 0
    started = 0.0

    def on_start(self, _: event.Event) -> None:
        if self.depth == 0:
            self.started = time.perf_counter()
        self.depth += 1

    def on_end(self, _: event.Event) -> None:
        self.depth -= 1
        if self.depth == 0:
            exclude_from_clock(time.perf_counter() - self.started)


class _Announcer(event.Listener):
    """Explains the wait, once, when one of our functions is not in the cache."""

    announced = False

    def on_start(self, compilation: event.Event) -> None:
        if not self.announced and compilation.data["dispatcher"].py_func.__module__.startswith("prp_opt"):
            self.announced = True
            print("prp-opt: compiling the solver for this machine. This happens once.", file=sys.stderr)

    def on_end(self, _: event.Event) -> None:
        """Nothing to say."""


event.register("numba:compiler_lock", _Stopwatch())
event.register("numba:compile", _Announcer())
