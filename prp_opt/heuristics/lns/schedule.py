"""How a budget is split into rounds, and how the temperature falls in each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from prp_opt.heuristics.lns.annealing import Cooling
from prp_opt.problem.run import Run

STAGES = 8  # threads share their best at the end of each stage of a round
_HOT, _COLD = 4.0, 0.02  # in typical leg costs
_AMPLE = 500  # iterations a customer. With fewer, full heat does more damage than there is time to mend.
_ROUNDS_TO_BREED = 8


def _temperatures(per_customer: float, warmth: float) -> tuple[float, float]:
    """A round's first temperature, and the logarithm of its fall."""
    hot = warmth * _HOT * min(1.0, per_customer / _AMPLE)
    return hot, math.log(min(_COLD / hot, 0.1))


def _round_length(budget: float, customers: int, routes: int) -> float:
    """Short rounds pay only if there are enough to breed from. More budget makes them both more and longer."""
    short = 30 * customers * max(routes, 8) + 2000
    if budget < _ROUNDS_TO_BREED * short:
        return max(1.0, min(budget, max(short, customers * min(6 * customers, 100 * routes))))
    return short * math.sqrt(max(1.0, budget / short / (2 * _ROUNDS_TO_BREED)))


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

    def __init__(self, customers: int, routes: int, seconds: float, run: Run) -> None:
        self._customers, self._routes, self._seconds, self._run = customers, routes, seconds, run
        self._began: float | None = None
        self._looked, self._progress, self._iterations = 0.0, 0.0, 1.0

    def steps_left(self, stage: int, done: int, most: int) -> int:
        now = self._run.elapsed
        if self._began is None:
            self._began = now
        else:
            pace = done / max(now - self._began, 1e-6)
            left = max(now + self._run.remaining - self._began, 1e-9)
            shares = max(1, round(pace * left / _round_length(pace * self._seconds, self._customers, self._routes)))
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
    if iterations is None:
        seconds = run.remaining
        yield TimedRound(customers, routes, seconds, run)
        while not run.should_stop():
            yield TimedRound(customers, routes, seconds, run)
        return
    number = round(iterations / _round_length(iterations, customers, routes))
    for index in range(number):
        yield CountedRound(customers, iterations // number + (index < iterations % number))
