"""The decorators that compile inner loops.

`cache`, `compiler` and `references` build on parts of numba that are not public. Where those are missing, or numba is
of an untested release, its public interface serves instead. That gives the same results, after a longer compilation.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic, register_jitable

from prp_opt.jit.progress import say_not_kept

_TESTED_RELEASE = ["0", "68"]  # pyproject.toml asks for the same

try:
    from prp_opt.jit import cache, compiler
except (ImportError, AttributeError):
    USES_PRIVATE_PARTS = False
else:
    USES_PRIVATE_PARTS = numba.__version__.split(".")[:2] == _TESTED_RELEASE

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Indexing with an unsigned number needs no test for negative values.
unsigned = cast(Callable[[Any], int], np.uint32)
signed = cast(Callable[[Any], int], np.int64)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It must allocate nothing, as the arrays get no reference counts."""
    if USES_PRIVATE_PARTS:
        if numba.config.DISABLE_JIT:
            return function
        dispatcher = compiler.entry_point(function)
        cache.keep_compiled(dispatcher, function)
        return cast(_Function, dispatcher)
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        say_not_kept()
        return cast(_Function, numba.njit(**options)(function))


def awaits_cache(compiled: Any) -> bool:
    """Whether a kernel is neither compiled nor in the cache, and could be kept there."""
    return USES_PRIVATE_PARTS and not getattr(compiled, "signatures", True) and cache.is_empty(compiled)


def subroutine(function: _Function, *, inline: bool = False) -> _Function:
    """Let compiled code call a function that allocates nothing. To Python it stays the plain function that it was."""
    if USES_PRIVATE_PARTS:
        compiler.register(function, inline=inline)
    else:
        register_jitable(error_model="numpy")(function)
    return function


def inlined(function: _Function) -> _Function:
    """A subroutine that is compiled into its callers, so that passing it a tuple of arrays is free."""
    return subroutine(function, inline=True)


@intrinsic
def trailing_zeros(_: Any, bits: Any) -> Any:
    """The position of the lowest bit that is set. Only compiled code can call this."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.boolean, False))

    return bits(bits), generate
