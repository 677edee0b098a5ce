"""How soon mtz and flow stop at a time limit or Ctrl-C, once their model is built."""

import signal
import threading
import time
from unittest import mock

import prp_opt
from benchmarks.common import report
from prp_opt.exact import milp
from prp_opt.files.benchmarks.generate import generate

_CUSTOMERS = {"flow": 300, "mtz": 60}
_ALLOWED_SECONDS = 2.0


def lateness(solver: str, *, after: str, wait: float, interrupt: bool) -> float:
    """Seconds from a stop, ``wait`` seconds after the step ``after`` of the solver, to the result."""
    step = getattr(milp, after)
    runs = []
    due = []

    def timed(*arguments: object, **options: object) -> object:
        outcome = step(*arguments, **options)
        due.append(time.perf_counter() + wait)
        if interrupt:
            threading.Timer(wait, signal.raise_signal, [signal.SIGINT]).start()
        else:
            runs[0].time_limit = runs[0].elapsed + wait
        return outcome

    bound = milp.cheap_bound
    with (
        mock.patch.object(milp, after, timed),
        mock.patch.object(milp, "cheap_bound", lambda instance, run: runs.append(run) or bound(instance, run)),
    ):
        result = prp_opt.solve(generate(_CUSTOMERS[solver]), solver)
    assert result.stopped_by == ("interrupt" if interrupt else "time_limit")
    return time.perf_counter() - due[0]


def main() -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs ignore it
    moments = {"making the matrix": ("build_model", 1.0), "in HiGHS": ("program_of", 3.0)}
    late = {
        (solver, moment): [lateness(solver, after=after, wait=wait, interrupt=each) for each in (False, True)]
        for solver in _CUSTOMERS
        for moment, (after, wait) in moments.items()
    }
    report(
        ["solver", "customers", "stopped", "s after the limit", "s after Ctrl-C"],
        [[name, _CUSTOMERS[name], moment, *(f"{s:.2f}" for s in seconds)] for (name, moment), seconds in late.items()],
    )
    assert max(map(max, late.values())) <= _ALLOWED_SECONDS


if __name__ == "__main__":
    main()
