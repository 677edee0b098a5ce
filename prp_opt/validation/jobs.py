"""Which solvers run with which settings and seeds, checked before anything starts."""

import functools
import traceback
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from prp_opt.files.claims import read_routes
from prp_opt.problem.errors import InputError, InvalidSolutionError, PrpError, unknown
from prp_opt.problem.instance import Instance
from prp_opt.problem.settings import POSITIVE, WHOLE, Rule
from prp_opt.randomness.source import DEFAULT_SEED, SEED_BYTES, Source, quantum_seed, stock_pool
from prp_opt.solvers.registry import Solver, SolverLike, load, resolve
from prp_opt.solvers.solve import require_randomness, solve_with
from prp_opt.validation.gaps import Attempt
from prp_opt.validation.given import at_stated_speeds
from prp_opt.validation.reference import DEFAULT_SECONDS

PAPER_SOLVERS = ("kgaq", "kts")
_RUNS = Rule(int, low=1, high=100_000)


@dataclass(frozen=True)
class Job:
    """One run, with all that it needs, so that any process can make it."""

    instance: Instance
    solver: Solver
    settings: Mapping[str, Any]
    seed: int
    time_limit: float | None
    randomness: str
    source: Source | None = None

    def __call__(self) -> Attempt:
        plans: list[Mapping[str, Any]] = []
        solver = _keeping_plans(self.solver, plans)
        try:
            result = solve_with(
                self.instance, solver, self.settings, seed=self.seed, time_limit=self.time_limit,
                randomness=self.randomness, max_requests=0, source=self.source,
            )  # fmt: skip
        except InvalidSolutionError as error:
            return Attempt(self.seed, None, tuple(error.violations), tuple(getattr(error, "__notes__", ())))
        except (Exception, SystemExit) as error:
            return Attempt(self.seed, None, (describe_failure(error),))
        attempt = Attempt(result.seed, result)
        return at_stated_speeds(attempt, read_routes(self.instance, plans[-1])[1]) if plans else attempt


def _keeping_plans(solver: Solver, plans: list[Mapping[str, Any]]) -> Solver:
    """A result has the best speeds. So keep what a user's function returns, if that may state its own."""
    function = solver.method
    if isinstance(function, str):
        return solver

    @functools.wraps(function)
    def keeping(*arguments: Any, **keywords: Any) -> Any:
        returned = function(*arguments, **keywords)
        if isinstance(returned, Mapping) and returned.keys() & {"speeds", "schedule"}:
            plans.append(returned)
        return returned

    return replace(solver, method=keeping)


def describe_failure(error: BaseException) -> str:
    """An exception in one line, with the place where it was raised."""
    if isinstance(error, PrpError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def plan_jobs(
    instances: Sequence[Instance],
    solvers: Iterable[SolverLike] | SolverLike | None,
    settings: Mapping[str, Any] | None,
    runs: int,
    seed: int | None,
    time_limit: float | None,
    randomness: str,
) -> list[Job]:
    """Instances by solvers by seeds. A setting goes to every solver that has it, or with ``solver.name`` to one."""
    solvers = _default_solvers(instances) if solvers is None else solvers
    chosen = [
        resolve(each)
        for each in (solvers if isinstance(solvers, Iterable) and not isinstance(solvers, str) else [solvers])
    ]
    names = distinct(solver.name for solver in chosen)
    given = dict(settings or {})
    usable = [name for solver in chosen for own in solver.settings.names() for name in (own, f"{solver.name}.{own}")]
    for name in given:
        if name not in usable:
            raise unknown("setting", name, dict.fromkeys(name for name in usable if "." not in name))
    first = DEFAULT_SEED if seed is None else WHOLE.check("seed", seed)
    seeds = range(first, first + _RUNS.check("runs", runs))
    time_limit = None if time_limit is None else POSITIVE.check("time_limit", time_limit)
    entries = []
    for solver, name in zip(chosen, names, strict=True):
        for instance in instances:
            solver.require_support(instance)
        require_randomness(solver, randomness)
        own = {
            key: given[prefix + key]
            for prefix in ("", f"{solver.name}.")
            for key in solver.settings.names()
            if prefix + key in given
        }
        entries.append((replace(solver, name=name), asdict(solver.settings.from_mapping(own, solver.name))))
    return [Job(i, solver, own, s, time_limit, randomness) for i in instances for solver, own in entries for s in seeds]


def _default_solvers(instances: Sequence[Instance]) -> tuple[str, ...]:
    refused = any(resolve(name).unsupported(instance) for name in PAPER_SOLVERS for instance in instances)
    return ("lns",) if refused else PAPER_SOLVERS


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with a number after each repeat."""
    result: list[str] = []
    for name in names:
        options = (name if number == 1 else f"{name} ({number})" for number in range(1, len(result) + 2))
        result.append(next(option for option in options if option not in result))
    return result


def reference_seconds(reference_time_limit: float | None, time_limit: float | None) -> float:
    limits = (reference_time_limit, time_limit, DEFAULT_SECONDS)
    return float(POSITIVE.check("reference_time_limit", next(each for each in limits if each is not None)))


def provide_randomness(jobs: list[Job], max_requests: int) -> list[Job]:
    """Fetch the bytes of all the runs under one limit on requests, and hand out quantum seeds."""
    max_requests = WHOLE.check("max_requests", max_requests)
    if not jobs or jobs[0].randomness == "pseudo":
        return jobs
    if jobs[0].randomness == "quantum-seed":
        stock_pool(SEED_BYTES * len(jobs), max_requests)
        return [replace(job, source=quantum_seed(0)) for job in jobs]
    needs: dict[tuple[int, str], int] = {}
    for job in jobs:
        if (id(job.instance), job.solver.name) not in needs:
            appetite = load(job.solver.appetite or "")
            needs[id(job.instance), job.solver.name] = appetite(job.instance, job.solver.settings(**job.settings))
    stock_pool(sum(needs[id(job.instance), job.solver.name] for job in jobs), max_requests)
    return jobs


def require_some(things: Sequence[object], what: str) -> None:
    if not things:
        raise InputError(f"Give at least one {what}.")
