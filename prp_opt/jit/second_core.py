"""While this process compiles one solver, a child compiles the next, and leaves it in the cache."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from numba.core import event

from prp_opt import jit
from prp_opt.problem.run import exclude_from_clock, interrupted
from prp_opt.processes.child import Child, ChildDiedError, can_start

_POLL_SECONDS = 0.05


class _Starter(event.Listener):
    """Starts the child at the first compilation, so that a run with a full cache pays nothing."""

    def __init__(self, server: str, witness: Any, stack: ExitStack) -> None:
        self.child: Child | None = None
        self._server = server
        self._witness = witness
        self._stack = stack
        self._has_decided = False

    def on_start(self, _: event.Event) -> None:
        if not self._has_decided:
            import loky

            self._has_decided = True
            if jit.awaits_cache(self._witness) and loky.cpu_count() > 1 and can_start():
                self.child = self._stack.enter_context(Child(self._server, one_thread=True))

    def on_end(self, _: event.Event) -> None:
        """Nothing to do."""


@contextmanager
def compiling_on_second_core(server: str, witness: Any) -> Iterator[None]:
    """If the block compiles anything, and the kernel ``witness`` is not in the cache, a child runs ``server``.

    The block's end waits for the child's message, off the clock. If the child fails, this process compiles later.
    """
    with ExitStack() as stack:
        starter = _Starter(server, witness, stack)
        with event.install_listener("numba:compile", starter):
            yield
        if starter.child is not None:
            began = time.perf_counter()
            with suppress(ChildDiedError):
                while not interrupted() and starter.child.receive(_POLL_SECONDS) is None:
                    pass
            exclude_from_clock(time.perf_counter() - began)
