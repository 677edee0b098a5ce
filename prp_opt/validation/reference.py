"""The ground truth that gaps are measured against."""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

from prp_opt.files.named import shipped
from prp_opt.problem.errors import InputError, unknown
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import Result, status_of
from prp_opt.problem.run import Progress
from prp_opt.problem.solution import Solution
from prp_opt.solvers.registry import SOLVERS
from prp_opt.solvers.solve import solve

DEFAULT_SECONDS = 60.0
_MTZ_CUSTOMERS, _MTZ_TRUCKS, _MTZ_SECONDS = 10, 4, 15.0


def require_reference(choice: object) -> None:
    if not isinstance(choice, Result) and choice not in ("auto", "none", *SOLVERS):
        raise unknown("reference", choice, ["auto", "none", *SOLVERS])


@cache
def _optima() -> dict[str, Any]:
    entries = json.loads(shipped("optima.json").read_text(encoding="utf-8"))["instances"]
    return {entry["fingerprint"]: entry for entry in entries}


def stored_reference(instance: Instance) -> Result | None:
    """What bcp found earlier for exactly this problem. The routes go through the evaluator again."""
    entry = _optima().get(instance.fingerprint)
    if entry is None:
        return None
    solution = Solution(instance, entry["routes"])
    bound = min(entry["lower_bound"], solution.objective)
    note = "From the table of optima shipped with prp-opt; --reference bcp computes it again."
    return Result(instance, "bcp", status_of(solution, bound), entry["stopped_by"], solution, bound, message=note)


def find_reference(
    instance: Instance, choice: str | Result, time_limit: float, progress: Callable[[Progress], object] | None = None
) -> Result | None:
    """For ``"auto"``: the shipped table, else mtz where that is quick, else bcp."""
    if isinstance(choice, Result):
        if choice.instance.fingerprint != instance.fingerprint:
            raise InputError(f"The reference is a result for another problem: {choice.instance}.")
        return choice
    if choice != "auto":
        return None if choice == "none" else solve(instance, choice, time_limit=time_limit, progress=progress)
    if (stored := stored_reference(instance)) is not None:
        return stored
    spent = 0.0
    if instance.num_customers <= _MTZ_CUSTOMERS and instance.max_routes <= _MTZ_TRUCKS:
        first = solve(instance, "mtz", time_limit=min(_MTZ_SECONDS, time_limit / 2), progress=progress)
        if first.stopped_by != "time_limit":
            return first
        spent = first.seconds
    second = solve(instance, "bcp", time_limit=max(time_limit - spent, time_limit / 4), progress=progress)
    return replace(second, seconds=second.seconds + spent)
