"""How a budget is split into rounds, and how the temperature falls in each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from prp_opt.heuristics.lns.annealing import Cooling
from prp_opt.problem.run import Run

STAGES = 8  # threads share their best at the end of each stage of a round
_HOT, _COLD = 4.0, 0.02  # in typical leg costs
_AMPLE = 500  # iterations a customer. With fewer, full heat does more damage than there is time to mend.
_FEWEST_ROUNDS = 8  # fewer would leave none for breeding, and one slow cooling is then better


def _temperatures(per_customer: float, warmth: float) -> tuple[float, float]:
    """A round's first temperature, and the logarithm of its fall."""
    hot = warmth * _HOT * min(1.0, per_customer / _AMPLE)
    return hot, math.log(min(_COLD / hot, 0.1))


def _round_length(budget: float, shortest: int) -> float:
    """Large budgets go half into more rounds and half into longer ones."""
    if budget < _FEWEST_ROUNDS * shortest:
        return max(budget, 1.0)
    return shortest * math.sqrt(max(1.0, budget / shortest / (2 * _FEWEST_ROUNDS)))


@dataclass
class CountedRound:
    """A round of so many iterations. It never reads the clock, so a seed repeats exactly."""

    customers: int
    iterations: int

    def steps_left(self, stage: int, done: int, most: int) -> int:
        return max(0, min(most, self.iterations * stage // STAGES - done))

    def cooling(self, scale: float, warmth: float) -> Cooling:
        hot, fall = _temperatures(self.iterations / self.customers, warmth)
        return Cooling(hot * scale, fall / self.iterations)


class TimedRound:
    """An equal share of the time left, with the number of shares judged by the pace so far."""

    def __init__(self, customers: int, shortest: int, seconds: float, run: Run) -> None:
        self._customers, self._shortest, self._seconds, self._run = customers, shortest, seconds, run
        self._began: float | None = None
        self._looked, self._progress, self._iterations = 0.0, 0.0, 1.0

    def steps_left(self, stage: int, done: int, most: int) -> int:
        now = self._run.elapsed
        if self._began is None:
            self._began = now
        else:
            pace = done / max(now - self._began, 1e-6)
            left = max(now + self._run.remaining - self._began, 1e-9)
            shares = max(1, round(pace * left / _round_length(pace * self._seconds, self._shortest)))
            self._progress += (now - self._looked) * shares / left
            self._iterations = pace * left / shares
        self._looked = now
        return most if self._progress < stage / STAGES else 0

    def cooling(self, scale: float, warmth: float) -> Cooling:
        hot, fall = _temperatures(self._iterations / self._customers, warmth)
        return Cooling(hot * scale * math.exp(fall * self._progress), 0.0)


Round = CountedRound | TimedRound


def rounds(customers: int, routes: int, iterations: int | None, run: Run) -> Iterator[Round]:
    """The rounds of a budget of iterations or, without one, of the run's time limit. At least one."""
    shortest = 30 * customers * routes + 2000
    if iterations is None:
        seconds = run.remaining
        yield TimedRound(customers, shortest, seconds, run)
        while not run.should_stop():
            yield TimedRound(customers, shortest, seconds, run)
        return
    number = round(iterations / _round_length(iterations, shortest))
    for index in range(number):
        yield CountedRound(customers, iterations // number + (index < iterations % number))
