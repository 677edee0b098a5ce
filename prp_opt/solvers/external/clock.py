"""Fair time for solvers that are not ours, and so may not stop by themselves."""

import math

from prp_opt.problem.run import Run, interrupted

POLL_SECONDS = 0.02


def grace(time_limit: float) -> float:
    """The seconds past its limit in which a solver may still wind up."""
    return max(2.0, 0.05 * time_limit)


def is_late(seconds: float, time_limit: float | None) -> bool:
    """Whether a run took longer than one that minds its limit would."""
    return time_limit is not None and seconds > 1.05 * time_limit + 0.1


class Clock(Run):
    """A run whose time can stand still, while another process starts or compiles."""

    was_cut_off = False
    _excluded = 0.0
    _paused_at = math.inf

    @property
    def elapsed(self) -> float:
        return max(0.0, min(super().elapsed, self._paused_at) - self._excluded)

    def pause(self) -> None:
        self._paused_at = min(super().elapsed, self._paused_at)

    def resume(self) -> None:
        self._excluded += max(0.0, super().elapsed - self._paused_at)
        self._paused_at = math.inf

    def must_cut_off(self) -> bool:
        """Whether the grace is over, or Ctrl-C was pressed. A yes is recorded as the reason."""
        if self.time_limit is not None and self.elapsed > self.time_limit + grace(self.time_limit):
            self.was_cut_off = True
        return (self.was_cut_off or interrupted()) and self.should_stop()

    def notes(self) -> list[str]:
        if self.time_limit is None or not is_late(self.elapsed, self.time_limit):
            return []
        late = f"Late: it ran past the time limit of {self.time_limit:g} s"
        return [f"{late}, and was stopped {grace(self.time_limit):g} s later." if self.was_cut_off else f"{late}."]
