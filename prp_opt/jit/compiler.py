"""Functions that only compiled code calls. Built on numba's private classes, they compile much sooner than its own."""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba.core import codegen, compiler, registry, types
from numba.core.types.misc import VarArg, unliteral
from numba.core.typing import templates
from numba.extending import lower_builtin


class _Part(codegen.JITCodeLibrary):
    """Code that only ever runs as a part of its callers.

    numba would optimise it and make machine code of it, and do both again in each caller up the chain.
    """

    def _optimize_final_module(self) -> None:
        """Left to the outermost caller."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _widened(argument: Any) -> Any:
    """Constants and narrow whole numbers are passed as int64, or each would have the function compiled anew."""
    argument = unliteral(argument)
    return types.int64 if isinstance(argument, types.Integer) and argument != types.uint64 else argument


def register(function: Callable[..., Any], *, inline: bool) -> None:
    """Let compiled code call a function that allocates nothing."""
    target = registry.cpu_target

    @cache
    def built(arguments: tuple[types.Type, ...]) -> compiler.CompileResult:
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.forceinline, flags.error_model = False, inline, "numpy"
        part = _Part(target.target_context.codegen(), function.__name__)
        return compiler.compile_extra(
            target.typing_context, target.target_context, function, arguments, None, flags, {}, part
        )

    class Typing(templates.AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: tuple[types.Type, ...], keywords: object) -> object:
            return None if keywords else built(tuple(map(_widened, arguments))).signature

    @lower_builtin(function, VarArg(types.Any))
    def call(context: Any, builder: object, signature: Any, values: object) -> object:
        callee = built(signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, values)

    templates.infer_global(function, types.Function(Typing))
