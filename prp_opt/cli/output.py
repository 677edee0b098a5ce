"""What a command prints and writes."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from prp_opt.files.plans.writers import format_json
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.reporting.terminal import show
from prp_opt.reporting.write import require_output

Output = tuple[Sequence[Path] | None, tuple[str, ...]]  # an option's paths, and the extensions that they may have


def require_outputs(outputs: Sequence[Output], inputs: Sequence[str | Path], instance: Instance | None = None) -> None:
    """Refuse, before the run, any file that could not be written or would replace an input or another output."""
    taken = {Path(each).resolve() for each in inputs}
    for paths, allowed in outputs:
        for path in paths or ():
            require_output(path, allowed, instance)
            if path.resolve() in taken:
                raise InputError(f"{path}: this command also reads or writes that file. Choose another name.")
            taken.add(path.resolve())


def all_of(*options: Sequence[Path] | None) -> list[Path]:
    """The paths of some repeatable options."""
    return [path for paths in options for path in paths or ()]


@contextlib.contextmanager
def quiet_stdout() -> Iterator[None]:
    """Keep whatever a user's function prints out of the command's own output."""
    with contextlib.redirect_stdout(sys.stderr):
        yield


def emit(subject: Any, as_json: bool, writes: Iterable[Callable[[], None]] = ()) -> None:
    """Print a result, then write its files. Whichever of these fails, the others are still done."""
    with contextlib.ExitStack() as afterwards:
        for write in reversed(list(writes)):
            afterwards.callback(write)
        if as_json:
            print(format_json(subject.to_dict()), end="")
        else:
            show(subject._table())
        sys.stdout.flush()
