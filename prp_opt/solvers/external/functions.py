"""A user's function as a solver: where it is found, what it takes, and the plans that it returns or yields."""

import ast
import functools
import hashlib
import importlib
import importlib.util
import inspect
import numbers
import random
import sys
import traceback
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from prp_opt.files.plans.claims import read_routes
from prp_opt.files.plans.readings import Reading, as_python, faults_of, is_list
from prp_opt.problem.errors import InputError, InvalidSolutionError, PrpError
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import Result
from prp_opt.problem.settings import SWITCH
from prp_opt.problem.solution import Solution

Heuristic = Callable[..., Any]  # (instance, rng, ...) -> routes
Readings = Generator[Reading, None, None]
Parameter = inspect.Parameter


def import_function(path: str) -> Heuristic:
    """The function at ``module:name`` or ``file.py:name``."""
    home, _, name = path.rpartition(":")
    try:
        module = _import_file(Path(home).expanduser()) if home.endswith(".py") else None
        function = getattr(module or importlib.import_module(home), name)
    except (Exception, SystemExit) as error:  # importing runs the user's code
        raise InputError(f"Cannot load the solver {path}: {type(error).__name__}: {error}") from error
    if not callable(function):
        raise InputError(f"{path} is not a function.")
    return function


def _import_file(file: Path) -> ModuleType | None:
    """It may import the files beside it. None where the name is rather that of a module ``py`` in a package."""
    if not file.is_file():
        if file.stem in sys.modules or Path(file.stem).is_dir():
            return None
        raise FileNotFoundError(f"there is no file {file}")
    file = file.resolve()
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))  # last, so that it hides no library
    importlib.invalidate_caches()
    if file.stem.isidentifier():
        found = sys.modules[file.stem].__spec__ if file.stem in sys.modules else importlib.util.find_spec(file.stem)
        if found and found.origin and Path(found.origin).resolve() == file:
            return importlib.import_module(file.stem)
    return _import_renamed(file)


def _import_renamed(file: Path) -> ModuleType:
    """Its own name is taken or unusable. No other process could import the new one, so it travels by value."""
    import cloudpickle

    spec = importlib.util.spec_from_file_location(f"file_{hashlib.sha256(bytes(file)).hexdigest()[:8]}", file)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    cloudpickle.register_pickle_by_value(module)
    return module


def keywords_of(function: Heuristic) -> dict[str, Parameter]:
    """The parameters after the instance and the generator that can be given by name, ``**others`` included."""
    for follow_wrapped in (False, True):  # a decorator's own signature counts, unless it passes keywords on
        try:
            parameters = list(inspect.signature(function, follow_wrapped=follow_wrapped).parameters.values())
        except (TypeError, ValueError):
            parameters = []
        else:
            if all(each.kind != each.VAR_KEYWORD for each in parameters):
                break
    leading = [each.name for each in parameters[:2] if each.kind == each.POSITIONAL_OR_KEYWORD]
    unnamed = (Parameter.POSITIONAL_ONLY, Parameter.VAR_POSITIONAL)
    return {each.name: each for each in parameters if each.name not in leading and each.kind not in unnamed}


def setting_value(name: str, value: Any, parameter: Parameter | None) -> Any:
    """Text, as from a command line, is read as a Python literal, unless the parameter is one of text."""
    default = parameter.default if parameter else None
    if not isinstance(value, str) or isinstance(default, str) or (parameter and parameter.annotation in (str, "str")):
        return value
    if isinstance(default, bool):
        return SWITCH.check(name, value)
    words = {"true": True, "false": False, "none": None, "inf": float("inf")}
    try:
        return words[value.lower()] if value.lower() in words else ast.literal_eval(value.strip())
    except (ValueError, TypeError, SyntaxError):
        if isinstance(default, numbers.Real):
            raise InputError(f"{name} must be a number, as its default is, not {value!r}.") from None
        return value


def describe_failure(error: BaseException) -> str:
    """An exception in one line, with the place where it was raised."""
    if isinstance(error, PrpError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


class Call(NamedTuple):
    """One run of a function."""

    function: Heuristic
    instance: Instance
    seed: int
    time_limit: float | None
    settings: Mapping[str, Any]

    def readings(self, should_stop: Callable[[], bool]) -> Readings:
        """Each plan that it hands back. ``should_stop`` is asked whenever it has yielded one, or None."""
        with _seeded(self.seed):
            returned = self.function(self.instance, np.random.default_rng(self.seed), **self._keywords())
            plans = _yielded(self.instance, returned, should_stop) if isinstance(returned, Generator) else [returned]
            for plan in plans:
                if isinstance(plan, str):  # which is no path here
                    raise InvalidSolutionError(
                        [f"expected a list of routes, each a list of customers, but got {plan!r:.80}"]
                    )
                if plan is not None:
                    yield read_routes(self.instance, plan)[1]

    def _keywords(self) -> dict[str, Any]:
        limit = keywords_of(self.function).get("time_limit")
        is_bound = isinstance(self.function, functools.partial) and "time_limit" in self.function.keywords
        if limit is None or is_bound or (self.time_limit is None and limit.default is not Parameter.empty):
            return dict(self.settings)
        return {**self.settings, "time_limit": self.time_limit}


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seed the global generators, and afterwards leave them as the caller had them."""
    python = random.getstate()
    numpy = np.random.get_state(legacy=False)
    random.seed(seed)
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)


def _yielded(
    instance: Instance, generator: Generator[Any, None, Any], should_stop: Callable[[], bool]
) -> Iterator[Any]:
    """Whole plans pass as they come. A generator may also be one plan, which it gives route by route."""
    parts = []
    with closing(generator):
        while True:
            try:
                item = next(generator)
            except StopIteration as end:
                yield end.value
                break
            item = list(item) if isinstance(item, Iterator) else item
            if item is not None and not _is_plan(instance, item):
                parts.append(item)
                if len(parts) <= 2 * len(instance.demands):  # more could not be one plan
                    continue
            else:
                yield item
            if should_stop():
                break
    if any(np.size(part) for part in parts):
        yield parts


def _is_plan(instance: Instance, item: Any) -> bool:
    if isinstance(item, Solution | Result | Mapping) or hasattr(item, "columns"):
        return True
    if not is_list(item := as_python(item)):
        return False
    stops = list(map(as_python, item))
    if any(map(is_list, stops)):
        return True
    return len(stops) >= instance.num_customers and not faults_of(instance, stops)  # a giant tour
