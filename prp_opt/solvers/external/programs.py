"""A program in any language as a solver. It reads a VRPLIB file, and writes routes in any form that `check` takes."""

import subprocess
import tempfile
import threading
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from prp_opt.files.benchmarks.plainest import beyond_usual_keys, plainest
from prp_opt.files.benchmarks.vrplib_writer import format_for_programs
from prp_opt.files.plans.claims import read_claim, read_routes
from prp_opt.files.plans.depots import ids_with_depots_first
from prp_opt.files.plans.readings import Reading
from prp_opt.problem import rules
from prp_opt.problem.errors import InputError, SolverError
from prp_opt.problem.instance import Instance
from prp_opt.processes.tree import ask_to_end, ending_of, process_tree
from prp_opt.solvers.external.clock import POLL_SECONDS, Clock
from prp_opt.solvers.external.command_line import CommandLine
from prp_opt.solvers.external.functions import Readings

_LAST_WORDS_SECONDS = 0.5  # between being asked to end, and being killed
_TAIL_LINES = 10
_TAIL_CHARACTERS = 1000


def caveats(line: CommandLine, instance: Instance, settings: Mapping[str, Any]) -> list[str]:
    """Why the program may be solving another problem than the one that it is measured on."""
    if "source" in line.placeholders and instance.source is None and "source" not in settings:
        raise InputError(f"The command has {{source}} in it, but {instance.name} was not read from a file as it is.")
    if "instance" in line.placeholders:
        return list(filter(None, [beyond_usual_keys(instance)]))
    if any(vehicle.tariff.per_load for vehicle in instance.data.types):
        return ["It reads the original file, and is measured by a cost that grows with the load."]
    return []


class ProgramRun:
    """One run of a program, in a scratch folder. ``notes`` has what is to be said of it afterwards."""

    def __init__(self, line: CommandLine, instance: Instance, seed: int, settings: Mapping[str, Any]) -> None:
        self._line = line
        self._instance = instance
        self._values = {"source": instance.source, **settings, "seed": seed % 2**31}
        self._output: deque[bytes] = deque(maxlen=_TAIL_LINES)
        self.notes = caveats(line, instance, settings)

    def readings(self, clock: Clock) -> Readings:
        """Each plan that it leaves in its solution file. Only the program's own time is on the clock."""
        clock.pause()
        self.notes += [f"{path} is not as it was when the runs were planned." for path in self._line.changed_files()]
        with tempfile.TemporaryDirectory(prefix="prp-opt-", ignore_cleanup_errors=True) as folder:
            problem = Path(folder, "instance.vrp")
            solution = Path(folder, "instance.sol")
            if "instance" in self._line.placeholders:
                problem.write_text(format_for_programs(plainest(self._instance)), encoding="utf-8")
            values = {"instance": problem, "solution": solution, "folder": folder}
            words = self._line.filled(self._values | values | {"time_limit": f"{clock.time_limit or 0:.12g}"})
            try:
                yield from self._run(words, solution, clock)
                if not solution.is_file():
                    raise SolverError("It wrote no solution.")
                yield self._read(solution)
            except (SolverError, InputError, OSError) as error:
                text = f"{error} {self._tail()}".replace(f"{folder}/", "")
                if clock.stopped_by == "completed":
                    raise SolverError(text) from None
                self.notes.append(text)

    def _run(self, words: list[str], solution: Path, clock: Clock) -> Iterator[Reading]:
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with process_tree(words, str(solution.parent), env=self._line.environment(), **streams) as process:
            clock.resume()
            listener = threading.Thread(target=self._listen, args=(process.stdout,), daemon=True)
            listener.start()
            yield from self._drafts(process, solution, clock)
            if process.poll() is None:
                ask_to_end(process, _LAST_WORDS_SECONDS)
            clock.pause()
        listener.join(_LAST_WORDS_SECONDS)
        if process.returncode and clock.stopped_by == "completed":
            raise SolverError(f"It ended with {ending_of(process)}.")

    def _drafts(self, process: "subprocess.Popen[bytes]", solution: Path, clock: Clock) -> Iterator[Reading]:
        """What the file holds while the program runs, whenever it has settled and is whole."""
        before = taken = None
        while not _has_ended(process, POLL_SECONDS) and not clock.must_cut_off():
            with suppress(OSError, InputError):
                status = solution.stat()
                if (now := (status.st_mtime_ns, status.st_size)) == before != taken:
                    taken = now
                    if not (reading := self._read(solution)).faults:
                        yield reading
                before = now

    def _read(self, solution: Path) -> Reading:
        """A program knows the stops as the file that it was given calls them, and the times in that file's unit."""
        instance = self._instance
        claim = read_claim(instance, solution)
        if "instance" in self._line.placeholders:
            if instance.names or instance.ids or instance.depots:
                instance = instance.replace(
                    names=None, ids=ids_with_depots_first(instance) if instance.depots else None
                )
            if rules.SPEEDS not in instance.rules:
                claim = claim._replace(driving=None)
        return read_routes(instance, claim)[1]

    def _listen(self, pipe: Any) -> None:
        with pipe:
            self._output.extend(filter(bytes.strip, iter(lambda: pipe.readline(_TAIL_CHARACTERS), b"")))

    def _tail(self) -> str:
        text = " | ".join(line.decode(errors="replace").strip() for line in self._output.copy())
        return f"Its output ends: {text[-_TAIL_CHARACTERS:]}" if text else "It printed nothing."


def _has_ended(process: "subprocess.Popen[bytes]", seconds: float) -> bool:
    with suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
    return process.returncode is not None
