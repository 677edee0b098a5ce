"""Run tasks in other processes, on this machine or on a Dask cluster, and survive their deaths."""

import concurrent.futures
import inspect
import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from prp_opt.problem.errors import InputError, PrpError, import_extra, warn
from prp_opt.problem.run import interrupted
from prp_opt.solvers.external.function_process import parcel
from prp_opt.solvers.external.functions import describe_failure
from prp_opt.studies.ownership import is_users
from prp_opt.studies.store import Record
from prp_opt.validation.measure import Attempt

Task = Callable[[], Attempt]
Finished = Generator[tuple[str, Record], None, None]
_POLL_SECONDS = 0.2
_CONNECT_SECONDS = 15
_TIDYING_SECONDS = 0.5
# loky would take a compiled solver for a memory leak, and replace its worker by one whose process id we do not know.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}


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


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C and standard output to the parent, and do not outlive it."""
    import psutil

    def watch() -> None:
        # Not os.getppid(): on Windows it goes on naming a parent that has died.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)
    threading.Thread(target=watch, daemon=True).start()


def run_locally(tasks: Mapping[str, Task], workers: int | None, functions: Sequence[object]) -> Finished:
    """Each worker is a pool of its own, so that its death costs one run and no other."""
    import loky

    if tasks and multiprocessing.current_process().daemon:
        raise InputError(
            "A study starts worker processes, which Python forbids in a daemonic process such as a worker of "
            "multiprocessing.Pool. Call study from the main process, or from a concurrent.futures worker. "
            "Or call compare here, which needs no workers."
        )
    pids: dict[Any, Any] = {}

    def new_worker() -> Any:
        worker = loky.ProcessPoolExecutor(1, initializer=_start_worker, initargs=(os.getpid(),), env=_ENVIRONMENT)
        pids[worker] = worker.submit(os.getpid)
        return worker

    modules = _users_modules(functions)
    try:
        with _by_value(modules):
            parcel(functions)
    except InputError as obstacle:  # such as a handle of a C library
        warn(f"{obstacle}. Workers will import your files instead, and not see changes made to them in memory.")
        modules = set()
    waiting = list(tasks)[::-1]
    idle = [new_worker() for _ in range(min(workers or loky.cpu_count(), len(tasks)))]
    busy: dict[Any, tuple[str, Any]] = {}

    def hand_out() -> None:
        while idle and waiting:
            key, worker = waiting.pop(), idle[-1]
            with _by_value(modules):
                task = parcel(tasks[key])
            busy[worker.submit(_perform, task)] = key, idle.pop()

    try:
        hand_out()
        while busy and not interrupted():
            for future in concurrent.futures.wait(busy, _POLL_SECONDS, concurrent.futures.FIRST_COMPLETED).done:
                key, worker = busy.pop(future)
                error = future.exception()
                if isinstance(error, concurrent.futures.BrokenExecutor):
                    worker.shutdown(kill_workers=True)
                    record, worker = _failure("The worker process died during this run."), new_worker()
                else:
                    record = _failure(describe_failure(error)) if error else future.result()
                idle.append(worker)
                hand_out()
                yield key, record
    finally:
        started = [pids[worker] for _, worker in busy.values()]
        _end([pid.result() for pid in started if pid.done() and not pid.exception()])
        for worker in (*idle, *(worker for _, worker in busy.values())):
            worker.shutdown(kill_workers=True)


def _end(workers: Sequence[int]) -> None:
    """The workers go first, so that the guards of their programs have a moment to tidy up, and then their children."""
    import psutil

    children = []
    for pid in workers:
        with suppress(psutil.Error):
            children += (worker := psutil.Process(pid)).children(recursive=True)
            worker.kill()
    for child in psutil.wait_procs(children, _TIDYING_SECONDS)[1]:
        with suppress(psutil.Error):
            child.kill()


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
                if time.monotonic() - staffed > 8 * _CONNECT_SECONDS:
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
