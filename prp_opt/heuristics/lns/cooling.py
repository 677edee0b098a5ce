"""How a budget is split into rounds, and how the temperature falls in each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from prp_opt.heuristics.lns.annealing import Cooling
from prp_opt.problem.run import Run

STAGES = 8  # threads share their best at the end of each stage of a round
_HOT, _COLD = 4.0, 0.02  # in typical leg costs


class Regime(NamedTuple):
    """How the work is shared between annealing and breeding."""

    round_per_pair: int  # a short round has so many iterations for each pair of a customer and a route
    round_base: int  # and so many more
    rounds_to_breed: int
    population: int
    ample: int  # iterations a customer. With fewer, full heat does more damage than there is time to mend.


PLAIN = Regime(round_per_pair=30, round_base=2000, rounds_to_breed=8, population=5, ample=500)
# Windows and truck types part good plans by higher walls, which many short rounds cross better than a few long ones.
RULED = Regime(round_per_pair=2, round_base=1000, rounds_to_breed=32, population=10, ample=200)
# With more customers there are fewer rounds, so the population must converge sooner, and children keep more.
RULED_LARGE = RULED._replace(population=5, ample=400)
LARGE = 120  # customers


class Schedule(NamedTuple):
    regime: Regime
    customers: int
    routes: int

    def temperatures(self, iterations: float, warmth: float) -> tuple[float, float]:
        """A round's first temperature, and the logarithm of its fall."""
        hot = warmth * _HOT * min(1.0, iterations / self.customers / self.regime.ample)
        return hot, math.log(min(_COLD / hot, 0.1))

    def round_length(self, budget: float) -> float:
        """Short rounds pay only if there are enough to breed from. More budget makes them both more and longer."""
        regime, customers, routes = self
        short = regime.round_per_pair * customers * max(routes, 8) + regime.round_base
        if budget < regime.rounds_to_breed * short:
            return max(1.0, min(budget, max(short, customers * min(6 * customers, 100 * routes))))
        return short * math.sqrt(max(1.0, budget / short / (2 * regime.rounds_to_breed)))


@dataclass
class CountedRound:
    """A round of so many iterations. It never reads the clock, so a seed repeats exactly."""

    schedule: Schedule
    iterations: int

    def steps_left(self, stage: int, done: int, most: int) -> int:
        return max(0, min(most, self.iterations * stage // STAGES - done))

    def cooling(self, scale: float, warmth: float) -> Cooling:
        hot, fall = self.schedule.temperatures(self.iterations, warmth)
        return Cooling(hot * scale, fall / self.iterations)


class TimedRound:
    """An equal share of the time left, with the number of shares judged by the pace so far."""

    def __init__(self, schedule: Schedule, seconds: float, run: Run) -> None:
        self._schedule, self._seconds, self._run = schedule, seconds, run
        self._began: float | None = None
        self._looked, self._progress, self._iterations = 0.0, 0.0, 1.0

    def steps_left(self, stage: int, done: int, most: int) -> int:
        now = self._run.elapsed
        if self._began is None:
            self._began = now
        else:
            pace = done / max(now - self._began, 1e-6)
            left = max(now + self._run.remaining - self._began, 1e-9)
            shares = max(1, round(pace * left / self._schedule.round_length(pace * self._seconds)))
            self._progress += (now - self._looked) * shares / left
            self._iterations = pace * left / shares
        self._looked = now
        return most if self._progress < stage / STAGES else 0

    def cooling(self, scale: float, warmth: float) -> Cooling:
        hot, fall = self._schedule.temperatures(self._iterations, warmth)
        return Cooling(hot * scale * math.exp(fall * self._progress), 0.0)


Round = CountedRound | TimedRound


def rounds(schedule: Schedule, iterations: int | None, run: Run) -> Iterator[Round]:
    """The rounds of a budget of iterations or, without one, of the run's time limit. At least one."""
    if iterations is None:
        seconds = run.remaining
        yield TimedRound(schedule, seconds, run)
        while not run.should_stop():
            yield TimedRound(schedule, seconds, run)
        return
    number = round(iterations / schedule.round_length(iterations))
    for index in range(number):
        yield CountedRound(schedule, iterations // number + (index < iterations % number))
