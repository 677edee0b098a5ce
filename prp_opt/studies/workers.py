"""Run tasks in other processes, on this machine or on a Dask cluster, and survive their deaths."""

import inspect
import pickle
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from prp_opt.problem.errors import InputError, PrpError, import_extra, warn
from prp_opt.problem.run import interrupted
from prp_opt.processes.channel import Channel
from prp_opt.processes.child import Child, ChildDiedError, parcel
from prp_opt.solvers.external.functions import describe_failure
from prp_opt.studies.ownership import is_users
from prp_opt.studies.store import Record
from prp_opt.validation.measure import Attempt

Task = Callable[[], Attempt]
Finished = Generator[tuple[str, Record], None, None]
_POLL_SECONDS = 0.2
_CONNECT_SECONDS = 15
_UNSTAFFED_SECONDS = 120  # for which a cluster may have no workers


def _perform(task: bytes) -> Record:
    return Record.of(pickle.loads(task)())


@contextmanager
def _by_value(modules: set[Any]) -> Iterator[None]:
    """Send these modules' code and values as they are in memory, which is what a run's key describes."""
    import cloudpickle

    added = [each for each in modules if each.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def _failure(text: str) -> Record:
    return Record(None, (text,), {})


def serve(channel: Channel) -> None:
    """A local worker's side."""
    while True:
        task = channel.receive()
        try:
            record = _perform(task)
        except (Exception, SystemExit, KeyboardInterrupt) as error:
            record = _failure(describe_failure(error))
        channel.send(record)


def run_locally(tasks: Mapping[str, Task], workers: int | None, functions: Sequence[object]) -> Finished:
    """A worker has one task at a time, so that its death costs one run and no other."""
    import loky

    modules = _sendable_modules(functions)
    most = workers or loky.cpu_count()
    waiting = list(tasks)[::-1]
    news = threading.Event()
    idle: list[Child] = []
    busy: dict[Child, str] = {}

    def hand_out() -> None:
        """New workers start side by side, before any of them is sent its task."""
        for _ in range(min(most - len(busy), len(waiting)) - len(idle)):
            idle.append(Child(__name__, one_thread=True, news=news))
        while idle and waiting:
            with _by_value(modules):
                task = parcel(tasks[waiting[-1]])
            worker = idle.pop()
            busy[worker] = waiting.pop()
            worker.send(task)

    try:
        hand_out()
        while busy and not interrupted():
            news.wait(_POLL_SECONDS)
            news.clear()
            for worker, key in list(busy.items()):
                try:
                    if (record := worker.receive(0)) is None:
                        continue
                    idle.append(worker)
                except ChildDiedError:
                    worker.close()
                    record = _failure("The worker process died during this run.")
                del busy[worker]
                hand_out()
                yield key, record
    finally:
        for worker in (*busy, *idle):
            worker.close()


def _sendable_modules(functions: Sequence[object]) -> set[Any]:
    """The user's modules, unless one holds what cannot be sent, such as a handle of a C library."""
    modules = _users_modules(functions)
    try:
        with _by_value(modules):
            parcel(functions)
    except InputError as obstacle:
        warn(f"{obstacle}. Workers will import your files instead, and not see changes made to them in memory.")
        return set()
    return modules


def run_on_cluster(tasks: Mapping[str, Task], address: str, functions: Iterable[object]) -> Finished:
    """The user's functions travel with the tasks, so workers need prp-opt but no shared disk."""
    distributed = import_extra("distributed", "cluster")
    with _by_value(_users_modules(functions)):
        parcels = {key: parcel(task) for key, task in tasks.items()}
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {address}. Start one with: dask scheduler") from None
    with client:
        futures = {client.submit(_perform, task, pure=False): key for key, task in parcels.items()}
        ready = distributed.as_completed(futures, loop=client.loop)
        staffed = time.monotonic()
        while not ready.is_empty() and not interrupted():
            if not ready.has_ready():
                time.sleep(_POLL_SECONDS)
                if client.status != "running":
                    raise PrpError(f"The scheduler at {address} was lost. Finished runs are in the store.")
                staffed = time.monotonic() if client.nthreads() else staffed
                if time.monotonic() - staffed > _UNSTAFFED_SECONDS:
                    raise PrpError(f"The scheduler has no workers. Start some with: dask worker {address}")
                continue
            future = next(ready)
            try:
                record = future.result()
            except distributed.KilledWorker:
                record = _failure("Each worker that tried this run died.")
            except Exception as error:
                record = _failure(describe_failure(error))
            yield futures.pop(future), record


def _users_modules(functions: Iterable[object]) -> set[Any]:
    """The user's modules that hold the functions, and the user's modules that those use."""
    found: set[Any] = set()
    waiting = [getattr(each, "func", each) for each in functions]
    while waiting:
        module = inspect.getmodule(waiting.pop())
        if module is not None and module not in found and is_users(module):
            found.add(module)
            waiting += [each for each in vars(module).values() if callable(each) or inspect.ismodule(each)]
    return found
