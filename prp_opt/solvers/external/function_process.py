"""A user's function in a process of its own, since only ending its process stops a function that hangs.

The two take turns, as a generator and its caller do: the host sends a plan, and waits to hear whether to go on.
Starting a host takes about a second, so one that ended its run tidily waits a little for the next.
"""

import atexit
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any

from prp_opt.problem.errors import InputError, PrpError
from prp_opt.processes import SolverError, descendants, ending_of, process_tree
from prp_opt.solvers.external.clock import POLL_SECONDS, Clock
from prp_opt.solvers.external.functions import Call, Readings, describe_failure

_IDLE_SECONDS = 2.0
_idle: dict["_Host", threading.Timer] = {}  # whoever pops a host owns it


def parcel(task: object) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(task))
    except Exception as error:
        raise InputError(f"A solver cannot be sent to a worker process: {describe_failure(error)}") from None


def readings_apart(call: Call, clock: Clock) -> Readings:
    """As `Call.readings`, but over when the clock says so. Starting up and compiling are off the clock."""
    clock.pause()
    task, host, has_ended = parcel(call), _engage(), False
    try:
        host.send(task)
        while not has_ended and not clock.must_cut_off():
            match host.receive():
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
    finally:
        clock.pause()
        if has_ended and not descendants(host.process):
            _keep(host)
        else:
            host.close()


@atexit.register
def dismiss_hosts() -> None:
    for host in list(_idle):
        _dismiss(host)


class _Host:
    def __init__(self) -> None:
        self._stack = ExitStack()
        self.process: Any = self._stack.enter_context(
            process_tree(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            )
        )
        self._messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._relay, daemon=True).start()

    def _relay(self) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError), self.process.stdout as pipe:
            while True:
                self._messages.put(pickle.load(pipe))

    def send(self, message: object) -> None:
        with suppress(OSError):  # receiving tells of its death
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()

    def receive(self) -> Any:
        try:
            return pickle.loads(self._messages.get(timeout=POLL_SECONDS))
        except queue.Empty:
            if self.process.poll() is None:
                return None
        raise SolverError(f"Its process died during this run, with {ending_of(self.process)}.")

    def close(self) -> None:
        self._stack.close()
        with suppress(OSError):
            self.process.stdin.close()


def _engage() -> _Host:
    try:
        host, timer = _idle.popitem()
    except KeyError:
        return _Host()
    timer.cancel()
    return host


def _keep(host: _Host) -> None:
    timer = threading.Timer(_IDLE_SECONDS, _dismiss, [host])
    timer.daemon = True
    _idle[host] = timer
    timer.start()


def _dismiss(host: _Host) -> None:
    if _idle.pop(host, None):
        host.close()


def serve() -> None:
    """The host's side. The function gets no input, and what it prints goes to standard error."""
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    turn, own = threading.Lock(), os.getpid()

    def tell(*message: object) -> None:
        if os.getpid() == own:  # and not a fork that the function made
            with turn:
                pickle.dump(parcel(message), outbox)
                outbox.flush()

    def should_stop() -> bool:
        tell("stop?")
        return bool(pickle.load(inbox))

    _tell_of_compiling(tell)
    while inbox.peek():
        try:
            call = pickle.loads(pickle.load(inbox))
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
