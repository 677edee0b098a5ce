"""How inner loops are compiled, and how compiling is announced and kept off the clock."""

import contextlib
import hashlib
import re
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from prp_opt.problem.run import exclude_from_clock

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Indexing with an unsigned number needs no test for negative values.
unsigned = cast(Callable[[Any], int], np.uint32)
signed = cast(Callable[[Any], int], np.int64)

_IMPORT = re.compile(rb"^from (prp_opt[\w.]*) import (\w*)", re.MULTILINE)


@cache
def _source_stamp(module: str) -> bytes:
    """A hash of a module's source and of the compiled code that it imports."""
    file = Path(__file__).parents[1].joinpath(*module.split(".")).with_suffix(".py")
    source = file.read_bytes() if file.is_file() else b""
    imported = (name.decode() for match in _IMPORT.findall(source) for name in (match[0], b".".join(match)))
    compiles = b"prp_opt.jit" in source and module != __name__
    return hashlib.sha256(b"".join([source, *map(_source_stamp, imported if compiles else ())])).digest()


def _compile(function: _Function, **options: bool) -> _Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    # Without a writable folder, or with compilation switched off, there is no cache.
    with contextlib.suppress(RuntimeError, AttributeError):
        dispatcher.enable_caching()
        # numba watches only the function's own file, and would run stale code after an edit to a helper.
        dispatcher._cache._cache_file._source_stamp = _source_stamp(function.__module__)
    return cast(_Function, dispatcher)


def compiled(function: _Function) -> _Function:
    """Compile a function that may allocate arrays."""
    return _compile(function)


def kernel(function: _Function) -> _Function:
    """Compile a function that allocates nothing, without reference counts on the arrays that it passes."""
    return _compile(function, _nrt=False)


def inlined(function: _Function) -> _Function:
    """Compile a kernel into its callers, so that passing it a tuple of arrays is free."""
    return _compile(function, _nrt=False, forceinline=True, no_cfunc_wrapper=True)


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
