"""Run a solver that is not ours, a function or a program, and keep the best plan that it hands back."""

from collections.abc import Mapping
from contextlib import closing
from typing import Any

from prp_opt.problem.instance import Instance
from prp_opt.problem.run import note_interrupt, raising_interrupts
from prp_opt.solvers.external.clock import Clock
from prp_opt.solvers.external.command_line import CommandLine
from prp_opt.solvers.external.function_process import readings_in_host
from prp_opt.solvers.external.functions import Call, Readings
from prp_opt.solvers.external.programs import ProgramRun
from prp_opt.solvers.plans import Plan, best_plan
from prp_opt.solvers.registry import Solver


def run_outside(
    solver: Solver, instance: Instance, settings: Mapping[str, Any], seed: int, clock: Clock
) -> tuple[Plan | None, list[str]]:
    """The plan, and what else is to be said of the run."""
    assert not isinstance(solver.method, str)
    notes: list[str] = []
    if isinstance(solver.method, CommandLine):
        program = ProgramRun(solver.method, instance, seed, settings)
        readings = program.readings(clock)
        notes = program.notes
    else:
        call = Call(solver.method, instance, seed, clock.time_limit, settings)
        readings = (readings_in_host if solver.stoppable and clock.time_limit else _readings_here)(call, clock)
    with closing(readings):
        plan = best_plan(instance, readings, clock)
    if plan is None and clock.stopped_by == "completed":
        notes.append(f"{solver.name} returned None.")
    return plan, [*notes, *clock.notes()]


def _readings_here(call: Call, clock: Clock) -> Readings:
    """Ctrl-C is raised inside the function only, so that the plans before it are kept."""
    with closing(call.readings(clock.should_stop)) as readings:
        try:
            while True:
                with raising_interrupts():
                    reading = next(readings, None)
                if reading is None:
                    return
                yield reading
        except KeyboardInterrupt:
            note_interrupt()
            clock.stopped_by = "interrupt"
