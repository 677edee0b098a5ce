"""How kernels and their subroutines are compiled. It builds on numba's private classes, to compile much sooner.

numba would optimise each function and make machine code of it, and do both again in every caller up the chain. Here a
subroutine is only translated. The kernel that calls it is optimised once, as a whole.
"""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen, compiler, registry, types
from numba.core.types.misc import VarArg, unliteral
from numba.core.typing import templates
from numba.extending import lower_builtin

from prp_opt.jit.references import by_reference

_TARGET = registry.cpu_target
_PYTHON_WRAPPER = "_ZN7cpython"  # how the name starts of the function that unpacks Python's arguments


class _Subroutine(codegen.JITCodeLibrary):
    """Code that only ever runs as a part of its callers."""

    def _optimize_functions(self, module: Any) -> None:
        """Only move variables from the stack into registers, which leaves much less to link."""
        module.data_layout = self._codegen._data_layout
        builder = self._codegen._pass_builder()
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, builder)

    def _optimize_final_module(self) -> None:
        """Left to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Kernel(_Subroutine):
    """Code that Python calls."""

    def add_ir_module(self, module: Any) -> None:
        """Unpacking the arguments takes more code than most kernels do, and none of their time."""
        for function in module.functions:
            if function.name.startswith(_PYTHON_WRAPPER):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)

    _finalize_final_module = codegen.JITCodeLibrary._finalize_final_module


class _KernelCompiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _Kernel(_TARGET.target_context.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def entry_point(function: Callable[..., Any]) -> Any:
    """The dispatcher by which Python calls a function that allocates nothing."""
    register(function, inline=True)

    @wraps(function, assigned=("__module__", "__name__", "__qualname__"), updated=())
    def entry(*arguments: Any) -> Any:
        return function(*arguments)

    del entry.__wrapped__  # numba would take the signature from it
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}
    return numba.njit(_nrt=False, pipeline_class=_KernelCompiler, **options)(entry)


def _passed_as(argument: Any) -> Any:
    """Constants and narrow whole numbers are passed as int64, or each would have the function compiled anew."""
    argument = by_reference(unliteral(argument))
    return types.int64 if isinstance(argument, types.Integer) and argument != types.uint64 else argument


@cache
def register(function: Callable[..., Any], *, inline: bool) -> None:
    """Let compiled code call a function that allocates nothing."""

    @cache
    def built(arguments: tuple[types.Type, ...]) -> compiler.CompileResult:
        flags = compiler.Flags()
        flags.no_compile = True
        flags.no_cpython_wrapper = True
        flags.no_cfunc_wrapper = True
        flags.nrt = False
        flags.forceinline = inline
        flags.error_model = "numpy"
        library = _Subroutine(_TARGET.target_context.codegen(), function.__name__)
        return compiler.compile_extra(
            _TARGET.typing_context, _TARGET.target_context, function, arguments, None, flags, {}, library
        )

    class Typing(templates.AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: tuple[types.Type, ...], keywords: object) -> object:
            return None if keywords else built(tuple(map(_passed_as, arguments))).signature

    @lower_builtin(function, VarArg(types.Any))
    def call(context: Any, builder: object, signature: Any, values: object) -> object:
        callee = built(signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, values)

    templates.infer_global(function, types.Function(Typing))
