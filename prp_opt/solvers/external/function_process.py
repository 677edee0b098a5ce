"""A user's function in a process of its own, since only ending its process stops a function that hangs.

The two take turns, as a generator and its caller do: the host sends a plan, and waits to hear whether to go on.
Starting a host takes about a second, so one that ended its run tidily waits a little for the next.
"""

import atexit
import pickle
import threading
from collections.abc import Callable

from prp_opt.problem.errors import PrpError, SolverError
from prp_opt.processes.channel import Channel
from prp_opt.processes.child import Child, ChildDiedError, parcel
from prp_opt.solvers.external.clock import POLL_SECONDS, Clock
from prp_opt.solvers.external.functions import Call, Readings, describe_failure

_IDLE_SECONDS = 2.0
_idle: dict[Child, threading.Timer] = {}  # whoever pops a host owns it


def readings_in_host(call: Call, clock: Clock) -> Readings:
    """As `Call.readings`, but over when the clock says so. Starting up and compiling are off the clock."""
    clock.pause()
    task = parcel(call)
    host = _engage()
    has_ended = False
    try:
        host.send(task)
        while not has_ended and not clock.must_cut_off():
            message = host.receive(POLL_SECONDS)
            match message and pickle.loads(message):
                case ("pause",):
                    clock.pause()
                case ("resume",):
                    clock.resume()
                case ("plan", reading):
                    yield reading
                case ("stop?",):
                    host.send(clock.should_stop())
                case ("end", error):
                    has_ended = True
                    if error is not None:
                        raise error
    except ChildDiedError as ending:
        raise SolverError(f"Its process died during this run, with {ending}.") from None
    finally:
        clock.pause()
        if has_ended and not host.has_descendants:
            _keep(host)
        else:
            host.close()


@atexit.register
def dismiss_hosts() -> None:
    for host in list(_idle):
        _dismiss(host)


def _engage() -> Child:
    try:
        host, timer = _idle.popitem()
    except KeyError:
        return Child(__name__)
    timer.cancel()
    return host


def _keep(host: Child) -> None:
    timer = threading.Timer(_IDLE_SECONDS, _dismiss, [host])
    timer.daemon = True
    _idle[host] = timer
    timer.start()


def _dismiss(host: Child) -> None:
    if _idle.pop(host, None):
        host.close()


def serve(channel: Channel) -> None:
    """The host's side."""

    def tell(*message: object) -> None:
        channel.send(parcel(message))

    def should_stop() -> bool:
        tell("stop?")
        return bool(channel.receive())

    _tell_of_compiling(tell)
    while True:
        try:
            call = pickle.loads(channel.receive())
            tell("resume")
            for reading in call.readings(should_stop):
                tell("plan", reading)
        except (Exception, SystemExit) as error:
            tell("end", error if isinstance(error, PrpError) else SolverError(describe_failure(error)))
        else:
            tell("end", None)


def _tell_of_compiling(tell: Callable[[str], None]) -> None:
    from numba.core import event

    class Compiling(event.Listener):
        depth = 0

        def on_start(self, _: object) -> None:
            self.depth += 1
            if self.depth == 1:
                tell("pause")

        def on_end(self, _: object) -> None:
            self.depth -= 1
            if self.depth == 0:
                tell("resume")

    event.register("numba:compiler_lock", Compiling())
