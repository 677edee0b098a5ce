"""Keys that tell whether a stored run is the run that is asked for."""

import functools
import hashlib
import inspect
import pickle
import sysconfig
import types
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from prp_opt.problem.instance import Instance
from prp_opt.solvers.registry import Solver


def key_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()[:32]


def instance_key(instance: Instance) -> str:
    """The fingerprint, and what steers a heuristic or the reported CO2 without changing the optimum."""
    coords = None if instance.coords is None else hashlib.sha256(instance.coords.astype("<f8").tobytes()).hexdigest()
    return key_of(instance.fingerprint, coords, instance.metric, sorted(asdict(instance.emissions).items()))


def solver_key(solver: Solver) -> str:
    """For a user's function: its code, and the user's code and values that it refers to."""
    return key_of(solver.name, None if solver.is_ours else list(_describe(solver.method, {})))


def is_users(module: types.ModuleType | None) -> bool:
    """Whether a module is a script or a file of the user's, not an installed package."""
    path = getattr(module, "__file__", None)
    if module is None or module.__name__ == "__main__":
        return True
    installed = (sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    return bool(path) and not str(path).startswith(tuple(installed)) and not module.__name__.startswith("prp_opt")


def _describe(value: Any, seen: dict[int, object]) -> Iterator[object]:
    if value is None or isinstance(value, bool | int | float | str | bytes):
        yield value
        return
    if id(value) in seen:
        return
    seen[id(value)] = value  # held, so that its id is not reused
    yield type(value).__name__
    for part in _parts(value):
        yield from _describe(part, seen)


def _parts(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.ModuleType):
        public = {name: each for name, each in vars(value).items() if not name.startswith("__")}
        return [value.__name__, public if is_users(value) else None]
    if isinstance(value, types.FunctionType | type) and not is_users(inspect.getmodule(value)):
        return [value.__module__, value.__qualname__, getattr(value, "__wrapped__", None)]
    if isinstance(value, types.FunctionType):
        used = {name: value.__globals__[name] for name in sorted(_names(value.__code__)) if name in value.__globals__}
        cells = [cell.cell_contents for cell in value.__closure__ or () if cell != types.CellType()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, used]
    if isinstance(value, type):
        return [value.__bases__, {name: each for name, each in vars(value).items() if name != "__module__"}]
    if hasattr(value, "__wrapped__") or isinstance(value, property):
        return [getattr(value, "__wrapped__", None) or value.fget]
    if hasattr(value, "__dict__") and is_users(inspect.getmodule(type(value))):
        return [type(value), vars(value)]
    try:
        return [hashlib.sha256(pickle.dumps(value)).hexdigest()]
    except Exception:  # a lock or an open file says nothing about the method
        return []


def _names(code: types.CodeType) -> set[str]:
    inner = (_names(each) for each in code.co_consts if isinstance(each, types.CodeType))
    return set(code.co_names).union(*inner)
