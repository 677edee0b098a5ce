"""Every solver by name."""

import importlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from prp_opt.exact.settings import BcpSettings, MtzSettings
from prp_opt.heuristics.settings import GeneticSettings, LnsSettings, TabuSettings
from prp_opt.problem import rules
from prp_opt.problem.errors import InputError, unknown
from prp_opt.problem.instance import Instance
from prp_opt.problem.settings import Settings
from prp_opt.problem.solution import Solution

Heuristic = Callable[[Instance, np.random.Generator], Iterable[Iterable[int]] | Solution | None]


@dataclass(frozen=True)
class Solver:
    """A solver of ours, imported only when it runs, or a user's function."""

    name: str
    summary: str
    method: str | Heuristic
    settings: type[Settings] = Settings
    exact: bool = False
    takes_initial: bool = False
    obeys: tuple[str, ...] = ()  # of `rules.ALL`. A user's function is given any instance, and its routes are checked.
    appetite: str | None = None  # where it can spend pool bytes: the function that says how many

    @property
    def is_ours(self) -> bool:
        return isinstance(self.method, str)

    def unsupported(self, instance: Instance) -> list[str]:
        return [rule for rule in instance.rules if self.is_ours and rule not in self.obeys]

    def require_support(self, instance: Instance) -> None:
        """The one place where a rule is refused, so that no solver ignores one."""
        if lacking := self.unsupported(instance):
            able = [name for name, solver in SOLVERS.items() if solver.is_ours and not solver.unsupported(instance)]
            advice = f" Use {' or '.join(able)}." if able else ""
            raise InputError(f"{self.name} cannot solve {instance.name}, which has {', '.join(lacking)}.{advice}")


def load(path: str) -> Any:
    """The object at ``module:name``."""
    module, _, name = path.partition(":")
    return getattr(importlib.import_module(module), name)


_PAPER, _MILP = "prp_opt.heuristics.paper.solvers", "prp_opt.exact.milp"
_MODELLED = tuple(rule for rule in rules.ALL if rule != rules.ADDITIONS)  # those are in a model already
SOLVERS = {
    solver.name: solver
    for solver in (
        Solver(
            "kgaq",
            "the paper's k-means and genetic algorithm",
            f"{_PAPER}:kgaq",
            GeneticSettings,
            obeys=(rules.CAPACITIES,),
            appetite=f"{_PAPER}:kgaq_appetite",
        ),
        Solver("kts", "the paper's k-means and tabu search", f"{_PAPER}:kts", TabuSettings, obeys=(rules.CAPACITIES,)),
        Solver(
            "lns",
            "ruin and recreate",
            "prp_opt.heuristics.lns.search:lns",
            LnsSettings,
            takes_initial=True,
            obeys=rules.ALL,
        ),
        Solver(
            "mtz",
            "the paper's MILP, by HiGHS",
            f"{_MILP}:mtz",
            MtzSettings,
            exact=True,
            takes_initial=True,
            obeys=_MODELLED,
        ),
        Solver(
            "flow", "the two-index MILP, by HiGHS", f"{_MILP}:flow", exact=True, takes_initial=True, obeys=_MODELLED
        ),
        Solver(
            "bcp",
            "branch-cut-and-price",
            "prp_opt.exact.bcp.solver:bcp",
            BcpSettings,
            exact=True,
            takes_initial=True,
            obeys=rules.ALL,
        ),
    )
}

SolverLike = str | Heuristic | Solver


def resolve(solver: SolverLike) -> Solver:
    """The solver meant by a name, by ``module:function``, or by a function."""
    if isinstance(solver, Solver):
        return solver
    if callable(solver):
        return Solver(getattr(solver, "__name__", type(solver).__name__), "a user's function", solver)
    if not isinstance(solver, str):
        raise InputError(f"A solver is a name or a function, not {solver!r:.60}.")
    if ":" in solver:
        return Solver(solver, "a user's function", _import_function(solver))
    found = SOLVERS.get(solver) or SOLVERS.get(solver.strip().lower())
    if found is None:
        raise unknown("solver", solver, SOLVERS)
    return found


def _import_function(path: str) -> Heuristic:
    try:
        function = load(path)
    except Exception as error:  # importing runs the user's code
        raise InputError(f"Cannot load the solver {path}: {type(error).__name__}: {error}") from error
    if not callable(function):
        raise InputError(f"{path} is not a function.")
    return function
