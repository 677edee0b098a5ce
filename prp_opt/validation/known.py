"""Solutions that are known beforehand, such as the published one that lies beside an instance's file."""

from pathlib import Path
from typing import Any, NamedTuple

from prp_opt.files.benchmarks.named import locate
from prp_opt.files.plans.claims import read_routes, solution_of
from prp_opt.files.text import PathLike, is_path
from prp_opt.problem.errors import InputError, InvalidSolutionError
from prp_opt.problem.instance import Instance
from prp_opt.problem.solution import Solution


class Known(NamedTuple):
    """A plan that counts towards the best known and has no row, or why it does not count."""

    name: str = ""
    solution: Solution | None = None
    notes: tuple[str, ...] = ()


def solution_beside(source: PathLike) -> Path | None:
    """The ``.sol`` file with the name of an instance's file."""
    files = (locate(source).with_suffix(suffix) for suffix in (".sol", ".SOL"))
    return next(filter(Path.is_file, files), None)


def as_known(instance: Instance, given: Any) -> Known:
    """Only the routes are taken, and they are checked and costed for the problem as it is now posed."""
    if given is None:
        return Known()
    name = Path(given).name if is_path(given) else "the known solution"
    try:
        return Known(name, solution_of(instance, read_routes(instance, given)[1]))
    except InputError as error:
        cause = f"for this problem, {error.violations[0]}." if isinstance(error, InvalidSolutionError) else error
        return Known(name, None, (f"{name} does not count as a known solution: {cause}",))
