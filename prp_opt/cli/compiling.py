"""The command compile."""

import time

from prp_opt.problem.errors import PrpError
from prp_opt.solvers.warm_up import PARTS


def compile_all() -> None:
    """Compile all solvers now, for a classroom or a container image. Otherwise each is compiled at its first use."""
    from prp_opt.jit.progress import NOT_KEPT, was_said

    for number, (name, run) in enumerate(PARTS.items(), start=1):
        began = time.perf_counter()
        run()
        if was_said(NOT_KEPT):
            raise PrpError("Nothing is gained by compiling while it cannot be saved.")
        print(f"{number} of {len(PARTS)}: {name}, ready after {time.perf_counter() - began:.1f} s", flush=True)
