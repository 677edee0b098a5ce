"""The solver lns: rounds of annealing within a budget, on one or more threads."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from prp_opt.heuristics.clustering import sweep
from prp_opt.heuristics.lns.annealing import Annealer, Cooling
from prp_opt.heuristics.lns.network import network_of
from prp_opt.heuristics.lns.savings import savings_routes
from prp_opt.heuristics.settings import LnsSettings
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import Outcome
from prp_opt.problem.run import Run
from prp_opt.problem.solution import Routes, Solution
from prp_opt.randomness.draws import seeded_stream
from prp_opt.randomness.source import Source

from prp_opt.heuristics.lns.tune import K, PARAMS

_SLICE_SECONDS = 0.004
_STAGES = 8  # threads share their best at the end of each stage of a round


def lns(
    instance: Instance, settings: LnsSettings, source: Source, run: Run, initial: Solution | None
) -> Outcome:
    routes = ruin_and_recreate(
        instance,
        run,
        source.seed or 0,
        iterations=settings.iterations,
        threads=settings.threads,
        initial=initial,
    )
    return Outcome(
        routes, message=str(run.its) if routes else "No routes within the fleet and the capacity were found."
    )


def ruin_and_recreate(
    instance: Instance,
    run: Run,
    seed: int,
    *,
    iterations: int | None = None,
    seconds: float = math.inf,
    threads: int = 1,
    initial: Solution | None = None,
) -> Routes | None:
    """The best feasible routes found. ``seconds`` cuts a budget of iterations short without ending the run."""
    if iterations is None and run.time_limit is None:
        iterations = min(20_000 + 1500 * instance.num_customers, 3_000_000)
    with ThreadPoolExecutor(threads) as pool:
        search = _Search(instance, run, seed, threads, initial, pool.map if threads > 1 else map)
        search.spend(iterations, run.elapsed + seconds)
    return search.best


class _Search:
    def __init__(
        self, instance: Instance, run: Run, seed: int, threads: int, initial: Solution | None, each: Callable
    ) -> None:
        self._instance, self._run, self._each = instance, run, each
        self._network = network_of(instance)
        self._generators = [seeded_stream([seed, thread]).generator for thread in range(threads)]
        self._start = initial.routes if initial else savings_routes(self._network, instance.max_routes)
        self.best: Routes | None = initial.routes if initial else None
        self._best_cost = initial.objective if initial else math.inf
        self._slice = 16  # iterations between two looks at the clock

    def spend(self, iterations: int | None, deadline: float) -> None:
        """Long budgets are split into rounds, since a small instance gains more from a new start than from slower cooling."""
        run, enough = self._run, int(PARAMS[K.ROUND] * self._instance.num_customers**2) + 5000
        if iterations is not None:
            rounds = max(1, iterations // enough)
            for number in range(rounds):
                self._round(iterations // rounds + (number < iterations % rounds), deadline)
                if number + 1 < rounds and (run.should_stop() or run.elapsed > deadline):
                    return
            return
        self._round(None, run.elapsed + run.remaining, enough)
        while not run.should_stop():
            self._round(None, run.elapsed + run.remaining, enough)

    def _round(self, iterations: int | None, deadline: float, enough: int = 0) -> None:
        run = self._run
        annealers = [self._annealer(self._start, generator) for generator in self._generators]
        scale, began = annealers[0].typical_leg_cost(), run.elapsed
        hot, cold = PARAMS[K.T0] * scale, PARAMS[K.T1] * scale
        fall = math.log(PARAMS[K.T1] / PARAMS[K.T0])
        progress, done = 0.0, 0
        end = deadline
        while progress < 1 and not run.should_stop() and run.elapsed < deadline:
            before = run.elapsed
            if iterations is None:
                steps, cooling = self._slice, Cooling(hot * math.exp(fall * progress), 0.0, 0)
            else:
                steps, cooling = min(self._slice, iterations - done), Cooling(hot, fall / iterations, 0)
            done += steps
            list(self._each(lambda annealer: annealer.advance(done, cooling), annealers))
            now = run.elapsed
            self._slice = max(1, min(2 * self._slice, int(steps * _SLICE_SECONDS / max(now - before, 1e-6))))
            if iterations is None:
                rounds = max(1, int((deadline - began) * done / max(now - began, 1e-6) / enough))
                progress += (now - before) * rounds / (deadline - began)
            else:
                progress = done / iterations
            run.report(min(annealer.best_cost for annealer in annealers))
        winner = min(annealers, key=lambda annealer: annealer.best_cost)
        if winner.best_cost < self._best_cost:
            self.best, self._best_cost = winner.best_routes(), winner.best_cost
        run.its = getattr(run, "its", 0) + done

    def _annealer(self, start: Routes, generator: np.ndarray) -> Annealer:
        return Annealer(self._network, self._instance.max_routes, start, generator)
