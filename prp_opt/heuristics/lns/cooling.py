"""How a budget is split into rounds, and how the temperature falls in each."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from prp_opt.heuristics.lns import tuning
from prp_opt.heuristics.lns.annealing import Annealer, Cooling
from prp_opt.heuristics.lns.tuning import Regime
from prp_opt.problem.run import Run

_SHORTEST_SECONDS = 1e-6  # that a measured time is taken to be


class Slices:
    """The iterations between two looks at the clock: as many as take a few milliseconds."""

    def __init__(self) -> None:
        self.length = tuning.FIRST_SLICE

    @contextmanager
    def timing(self, iterations: int) -> Iterator[None]:
        """Time one slice, and set the length of the next."""
        began = time.perf_counter()
        yield
        rate = iterations / max(time.perf_counter() - began, _SHORTEST_SECONDS)
        self.length = max(1, min(2 * self.length, int(rate * tuning.SLICE_SECONDS)))

    def advance(self, annealer: Annealer, until: int, cooling: Cooling, should_stop: Callable[[], bool]) -> None:
        """Anneal up to this iteration. The clock decides only whether that ends early."""
        while annealer.iteration < until and not should_stop():
            length = min(self.length, until - annealer.iteration)
            with self.timing(length):
                annealer.advance(annealer.iteration + length, cooling)


class CoolingSchedule(NamedTuple):
    regime: Regime
    customers: int
    routes: int
    penalty: float = math.inf  # for leaving out a typical customer, where that should limit the heat

    def temperatures(self, iterations: float, warmth: float, leg_cost: float) -> tuple[float, float]:
        """A round's first temperature, and the logarithm of the factor by which it falls.

        Heat far above the penalty empties whole routes of optional stops, and a large plan builds few of them again.
        """
        regime = self.regime
        first = warmth * regime.hot * min(1.0, iterations / self.customers / regime.ample_iterations)
        if self.penalty < first * leg_cost:
            first = min(first, max(self.penalty / leg_cost, tuning.HEAT_AT_ANY_PENALTY))
        return first * leg_cost, math.log(min(regime.cold / first, tuning.LEAST_COOLING))

    def share_of_rounds(self, budget: float) -> float:
        """The share of a budget of iterations that goes to rounds. The rest is for reheating."""
        kept = tuning.REHEATING_FROM * self.customers
        if budget <= kept or self.customers >= tuning.REGIONS_FROM:
            return 1.0
        return max(kept / budget, 1 - self.regime.reheating_share)

    def round_length(self, budget: float) -> float:
        """In iterations. Short rounds pay only if there are enough to cross. More budget makes them more and longer."""
        regime = self.regime
        pairs = self.customers * max(self.routes, tuning.LEAST_ROUTES_COUNTED)
        short = regime.iterations_per_pair * pairs + regime.base_iterations
        if budget >= regime.rounds_for_crossover * short:
            return short * math.sqrt(max(1.0, budget / short / (2 * regime.rounds_for_crossover)))
        per_customer = min(
            tuning.LONG_ROUND_PER_PAIR_OF_CUSTOMERS * self.customers,
            tuning.LONG_ROUND_PER_CUSTOMER_AND_ROUTE * self.routes,
        )
        return max(1.0, min(budget, max(short, self.customers * per_customer)))


@dataclass
class CountedRound:
    """A round of so many iterations. It never reads the clock, so a seed repeats exactly."""

    schedule: CoolingSchedule
    iterations: int

    def next_slice(self, stage: int, done: int, most: int) -> int:
        """The iterations to do next, of at most ``most``. It is 0 when the stage is over."""
        return max(0, min(most, self.iterations * stage // tuning.STAGES - done))

    def cooling(self, leg_cost: float, warmth: float) -> Cooling:
        first, fall = self.schedule.temperatures(self.iterations, warmth, leg_cost)
        return Cooling(first, fall / self.iterations)


class TimedRound:
    """An equal share of the time left for rounds. The number of shares is judged by the iterations a second so far."""

    def __init__(self, schedule: CoolingSchedule, total_seconds: float, run: Run) -> None:
        self._schedule = schedule
        self._total_seconds = total_seconds
        self._run = run
        self._began: float | None = None
        self._last_look = 0.0
        self._progress = 0.0  # from 0 to 1
        self.iterations = 1.0  # that the round is expected to have
        self.leads_to_reheating = False

    def next_slice(self, stage: int, done: int, most: int) -> int:
        """The iterations to do next, of at most ``most``. It is 0 when the stage is over."""
        now = self._run.elapsed
        if self._began is None:
            self._began = now
        else:
            rate = done / max(now - self._began, _SHORTEST_SECONDS)
            for_rounds = self._schedule.share_of_rounds(rate * self._total_seconds)
            for_reheating = self._total_seconds * (1 - for_rounds) if for_rounds < 1 else 0.0
            seconds = max(now + self._run.remaining - for_reheating - self._began, _SHORTEST_SECONDS)
            length = self._schedule.round_length(rate * self._total_seconds * for_rounds)
            shares = max(1, round(rate * seconds / length))
            self.leads_to_reheating = shares == 1 and for_rounds < 1
            self._progress += (now - self._last_look) * shares / seconds
            self.iterations = rate * seconds / shares
        self._last_look = now
        return most if self._progress < stage / tuning.STAGES else 0

    def cooling(self, leg_cost: float, warmth: float) -> Cooling:
        """The temperature stays the same for a slice."""
        first, fall = self._schedule.temperatures(self.iterations, warmth, leg_cost)
        return Cooling(first * math.exp(fall * self._progress), 0.0)


Round = CountedRound | TimedRound


def rounds(schedule: CoolingSchedule, iterations: int | None, run: Run) -> Iterator[Round]:
    """The rounds of so many iterations or, without those, of the run's time limit. There is at least one."""
    if iterations is None:
        seconds = run.remaining
        while True:
            latest = TimedRound(schedule, seconds, run)
            yield latest
            if latest.leads_to_reheating or run.should_stop():
                return
    number = round(iterations / schedule.round_length(iterations))
    each, left_over = divmod(iterations, number)
    for index in range(number):
        yield CountedRound(schedule, each + 1 if index < left_over else each)
