"""All contact with Pyomo's solver APIs, written once for every solver."""

import datetime
import logging
import shlex
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.common.config import ConfigValue
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.config import SolverConfig
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import NoSolutionSolutionLoader, SolutionLoader
from pyomo.contrib.solver.common.util import NoOptimalSolutionError, NoSolutionError
from pyomo.core import Var
from pyomo.opt import SolutionStatus as LegacySolutionStatus
from pyomo.opt import SolverStatus
from pyomo.opt import TerminationCondition as LegacyTermination
from pyomo.opt.base.solvers import LegacySolverFactory

from prp_opt.files.text import require_writable
from prp_opt.formulations.common import Model
from prp_opt.problem.errors import InputError, unknown
from prp_opt.solvers.pyomo.answer import ModelAnswer
from prp_opt.solvers.pyomo.built_model import solve_model
from prp_opt.solvers.registry import SOLVERS, Heuristic, Solver
from prp_opt.version import __version__

_logger = logging.getLogger("prp_opt")
_RUN_OPTIONS = {
    "seed": "Seed of the random numbers.",
    "randomness": "pseudo, quantum or quantum-seed.",
    "max_requests": "The most requests that may go to ANU.",
    "warmstart": "Start from the routes that the variables hold.",
}
# Legacy arguments about files and labels, of which these solvers have none.
_IDLE_ARGUMENTS = ("solver_io", "keepfiles", "writer_config", "file_determinism")
_UNMET_ARGUMENTS = {"solnfile": "it writes no solution file", "suffixes": "routes have no duals"}


def register_solver(name: str, function: Heuristic) -> None:
    """Make a function a solver by name, for `solve`, `compare`, `study` and Pyomo's ``SolverFactory``.

    Parameters
    ----------
    name
        Letters, digits, ``_`` and ``-``. It may replace an earlier function, but no other solver.
    function
        Takes an `Instance` and a NumPy ``Generator``, and returns routes (or None for no solution).
        Its further keywords are its options in Pyomo.
    """
    if not isinstance(name, str) or not name.replace("-", "_").isidentifier():
        raise InputError(f"A solver's name has letters, digits, _ and -, and starts with a letter: not {name!r}.")
    if not callable(function):
        raise InputError(f"The solver {name} must be a function (instance, rng) -> routes, not {function!r:.60}.")
    import pyomo.environ  # noqa: F401 (registers the names that must not be taken)

    if SOLVERS[name].is_ours if name in SOLVERS else name in LegacySolverFactory:
        raise InputError(f"The name {name} belongs to another solver. Choose a new one.")
    SOLVERS[name] = Solver(name, "a user's function", function)
    _register(SOLVERS[name])


def register_ours() -> None:
    for name in ("kgaq", "kts", "lns", "bcp"):
        _register(SOLVERS[name])


def _register(solver: Solver) -> None:
    config = SolverConfig()
    config.get("raise_exception_on_nonoptimal_result").set_default_value(False)
    config.get("raise_exception_on_nonoptimal_result").reset()
    config.declare("logfile", ConfigValue(description="A file for what tee shows."))
    explained = _RUN_OPTIONS | {each.name: each.metadata["help"] for each in fields(solver.settings)}
    for name in (*_RUN_OPTIONS, *solver.setting_names()):
        if name not in config:
            config.declare(name, ConfigValue(description=explained.get(name, "A setting of the function.")))
    # Registering overwrites the class's name, so each solver needs classes of its own.
    modern = type(f"{solver.name}Solver", (_Plugin,), {"CONFIG": config, "solver": solver})
    legacy = type(f"{solver.name}LegacySolver", (_LegacyPlugin, modern), {})
    SolverFactory.register(solver.name, doc=f"prp-opt: {solver.summary}")(modern, legacy)


class _Loader(SolutionLoader):
    def __init__(self, values: Any) -> None:
        self._values = values

    def get_number_of_solutions(self) -> int:
        return 1

    def get_vars(self, vars_to_load: Any = None) -> Any:
        return ComponentMap((each, self._values[each]) for each in vars_to_load or self._values)

    def load_import_suffixes(self) -> None:
        """Routes have no duals."""


class _Plugin(SolverBase):
    """A solver in Pyomo's newer API."""

    solver: Solver

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in __version__.split("."))

    def solve(self, model: Model, **options: Any) -> Any:
        results, config = self._run(
            model, options.pop("options_string", None), options.pop("solver_options", None), options
        )
        if config["raise_exception_on_nonoptimal_result"] and results.solution_status != SolutionStatus.optimal:
            raise NoOptimalSolutionError
        if config["load_solutions"]:
            if results.solution_status == SolutionStatus.noSolution:
                raise NoSolutionError(f"{results.extra_info.message} Pass load_solutions=False to get the results.")
            results.solution_loader.load_solution()
        return results

    def _run(self, model: Model, *options: Any) -> tuple[Any, dict[str, Any]]:
        """Solve with the stored options, overridden for this call only. The model is left as it was."""
        config = {name: self.config[name] for name in self.config}
        for layer in (self.config.solver_options, *options):
            config |= _with_time_limit(layer if type(layer) is dict else _parsed(layer))
        own = self.solver.setting_names()
        undeclared = [name for name in config if name not in self.CONFIG]
        if undeclared and not self.solver.takes_any_setting():
            raise unknown(f"{self.name} option", undeclared[0], ["time_limit", *_RUN_OPTIONS, *own])
        given = {name: value for name, value in config.items() if value is not None}
        if config["logfile"]:
            require_writable(config["logfile"])
        streams = self.CONFIG({"tee": config["tee"]}).tee
        started = datetime.datetime.now(datetime.UTC)
        timer = config["timer"] or HierarchicalTimer()
        timer.start("optimize")
        try:
            answer = solve_model(
                model,
                self.solver,
                {name: given[name] for name in (*own, *undeclared) if name in given},
                **{name: given[name] for name in ("time_limit", *_RUN_OPTIONS) if name in given},
            )
        finally:
            timer.stop("optimize")
        log = f"{answer.result}\n{answer.message}\n"
        for stream in streams:
            stream.write(log)
        if config["logfile"]:
            _write_log(config["logfile"], log)

        results = Results()
        results.solver_name, results.solver_version = self.name, self.version()
        results.termination_condition = _termination(answer)
        results.solution_status = {"optimal": SolutionStatus.optimal, "feasible": SolutionStatus.feasible}.get(
            answer.status, SolutionStatus.noSolution
        )
        results.incumbent_objective = answer.objective
        results.objective_bound = answer.bound
        results.timing_info.start_timestamp = started
        results.timing_info.wall_time = answer.result.seconds
        results.timing_info.timer = timer
        results.solver_log = log
        # Without tee's streams, which cannot be pickled.
        used = given | dict(answer.result.settings) | {"seed": answer.result.seed, "timer": timer, "tee": False}
        results.solver_config = self.CONFIG({name: used[name] for name in used if name in self.CONFIG})
        results.extra_info.message = answer.message
        results.extra_info.result = answer.result
        found = answer.values is not None
        results.solution_loader = _Loader(answer.values) if found else NoSolutionSolutionLoader(model, answer.message)
        for lazy in (results, results.solver_config):
            lazy.value()  # Pyomo fills in defaults when they are first read, and cannot pickle them before
        return results, config


def _write_log(path: Any, log: str) -> None:
    try:
        Path(path).write_text(log, encoding="utf-8", errors="replace")
    except OSError as error:  # the answer is worth more than its log
        _logger.warning("%s: the log cannot be written: %s.", path, error.strerror)


def _termination(answer: ModelAnswer) -> Any:
    if answer.status == "optimal":
        return TerminationCondition.convergenceCriteriaSatisfied  # the legacy API calls this optimal
    if answer.status == "infeasible":
        return TerminationCondition.provenInfeasible
    if answer.status == "unbounded":
        return TerminationCondition.unbounded
    return {
        "time_limit": TerminationCondition.maxTimeLimit,
        "interrupt": TerminationCondition.interrupted,
        "completed": TerminationCondition.iterationLimit,
    }[answer.result.stopped_by]


def _parsed(options: Any) -> dict[str, Any]:
    """Options from a mapping, a Pyomo configuration, or text such as ``"seed=1 iterations=100"``."""
    if isinstance(options, str):
        pairs = [word.partition("=") for word in shlex.split(options)]
        if not all(equals for _, equals, _ in pairs):
            raise InputError(f"Solver options are written NAME=VALUE, with spaces between them: not {options!r}.")
        return {name: value for name, _, value in pairs}
    values = options.value() if hasattr(options, "declare") else options or {}
    return {name: value for name, value in values.items() if value is not None}


def _with_time_limit(options: Mapping[str, Any]) -> dict[str, Any]:
    """One name for the limit, so that the latest wins under either. A ``timelimit`` of 0 sets none, as in Pyomo."""
    named = dict(options)
    if legacy := named.pop("timelimit", None):
        named["time_limit"] = legacy
    if str(named.get("time_limit")).lower() in ("inf", "+inf", "infinity"):
        named["time_limit"] = None
    return named


class _LegacyPlugin(LegacySolverWrapper):
    """The same solver for ``pyomo.environ.SolverFactory`` and the ``pyomo`` command."""

    def set_options(self, options: Any) -> None:
        given = _parsed(options)
        if "time_limit" in given and "timelimit" in self.options:
            del self.options["timelimit"]
        self.options.update(self.options.value() | given)

    def warm_start_capable(self) -> bool:
        return bool(self.solver.takes_initial)

    def solve(self, model: Model, *, options: Any = None, report_timing: bool = False, **arguments: Any) -> Any:
        for name, reason in _UNMET_ARGUMENTS.items():
            if arguments.pop(name, None):
                _logger.warning("%s ignores %s: %s.", self.name, name, reason)
        layers = [arguments.pop("options_string", None), arguments.pop("solver_options", None), options]
        keywords = {name: value for name, value in arguments.items() if name not in _IDLE_ARGUMENTS}
        results, config = self._run(model, *map(_parsed, [*layers, keywords]))
        if config["raise_exception_on_nonoptimal_result"] and results.solution_status != SolutionStatus.optimal:
            raise NoOptimalSolutionError
        legacy, solution = self._map_results(model, results)
        whole = model.model()  # only that holds solutions
        legacy.solver.name = self.name
        legacy.solver.wallclock_time = results.timing_info.wall_time
        legacy.solver.termination_message = results.extra_info.message
        legacy.prp_result = results.extra_info.result
        legacy.timing_info = results.timing_info.value()
        if report_timing:
            print(f"{results.timing_info.wall_time:6.2f} seconds required for {self.name}")
        ending = results.termination_condition
        if results.solution_status == SolutionStatus.noSolution:
            _logger.warning("%s: %s", self.name, results.extra_info.message)
            legacy.solver.status = SolverStatus.warning
            if ending == TerminationCondition.iterationLimit:
                legacy.solver.termination_condition = LegacyTermination.noSolution
            whole.solutions.clear()
            return legacy

        legacy.solver.status = SolverStatus.ok
        if results.solution_status == SolutionStatus.feasible:
            solution.status = LegacySolutionStatus.feasible
            if ending == TerminationCondition.iterationLimit:
                legacy.solver.termination_condition = LegacyTermination.feasible
        # By name, so that results from another process load into this one's model.
        solution._cuid = False
        legacy._smap_id = None
        values = results.solution_loader.get_vars()
        named = ComponentSet(whole.component_data_objects(Var))  # load_from cannot find those in disjuncts
        for variable, value in values.items():
            if variable in named:
                solution.variable[variable.name] = {"Value": value}
        legacy.solution.insert(solution)
        if config["load_solutions"]:
            whole.solutions.load_from(legacy)
            for variable in (each for each in values if each not in named):
                variable.set_value(values[variable], skip_validation=True)
            legacy.solution.clear()
        return legacy
