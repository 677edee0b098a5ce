"""The solver lns: rounds of annealing within a budget, on one or more threads."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from prp_opt.heuristics.lns.annealing import Annealer, Cooling
from prp_opt.heuristics.lns.breeding import Population
from prp_opt.heuristics.lns.network import network_of
from prp_opt.heuristics.lns.savings import savings_routes
from prp_opt.heuristics.lns.schedule import STAGES, Round, rounds
from prp_opt.heuristics.packing import repack
from prp_opt.heuristics.settings import LnsSettings
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import Outcome
from prp_opt.problem.run import Run
from prp_opt.problem.solution import Routes, Solution
from prp_opt.randomness.draws import seeded_stream
from prp_opt.randomness.source import Source

_SLICE_SECONDS = 0.004
_GRACE_SECONDS = 0.02  # past the time limit, if that makes the difference between routes and none
_CHILD_WARMTH = 0.35  # full heat would melt what a child inherited


def lns(instance: Instance, settings: LnsSettings, source: Source, run: Run, initial: Solution | None) -> Outcome:
    found = ruin_and_recreate(
        instance, run, source.seed or 0, iterations=settings.iterations, threads=settings.threads, initial=initial
    )
    if found is None:
        return Outcome(message="No routes within the fleet and the capacity were found.")
    return Outcome(found.routes, kinds=found.kinds)


def ruin_and_recreate(
    instance: Instance,
    run: Run,
    seed: int,
    *,
    iterations: int | None = None,
    seconds: float = math.inf,
    threads: int = 1,
    initial: Solution | None = None,
) -> Solution | None:
    """The best solution found. ``seconds`` cuts a budget of iterations short, but not the run."""
    if iterations is None and run.time_limit is None:
        iterations = min(20_000 + 3000 * instance.num_customers, 2_000_000)
    deadline = run.elapsed + seconds
    with ThreadPoolExecutor(threads) as pool:
        search = _Search(instance, run, deadline, seed, threads, initial, pool.map if threads > 1 else map)
        for each in rounds(instance.num_customers, len(search.start), iterations, run):
            if not search.anneal(each):
                break
    return None if search.best is None else Solution(instance, search.best)


class _Search:
    def __init__(
        self,
        instance: Instance,
        run: Run,
        deadline: float,
        seed: int,
        threads: int,
        initial: Solution | None,
        each: Callable,
    ) -> None:
        self._instance, self._run, self._deadline, self._each = instance, run, deadline, each
        self._network = network_of(instance)
        self._generators = [seeded_stream([seed, thread]).generator for thread in range(threads)]
        self._population = Population(instance, np.random.default_rng(seed))
        self.start = initial.routes if initial else savings_routes(self._network, instance.max_routes)
        self.best: Routes | None = initial.routes if initial else None
        self._best_cost = initial.objective if initial else math.inf
        self._slice = 16  # iterations between two looks at the clock
        self._repacked = False

    def anneal(self, budget: Round) -> bool:
        """Cool down once, from the start or from a child of earlier rounds. False if that was cut short."""
        child = self._population.child()
        annealers = self._annealers(child or self.start, 0)
        cooling = partial(budget.cooling, annealers[0].typical_leg_cost(), _CHILD_WARMTH if child else 1.0)
        for stage in range(1, STAGES + 1):
            finished = self._advance(annealers, budget, stage, cooling)
            leader = min(annealers, key=lambda each: each.standing)
            stuck = self.best is None and leader.best_cost == math.inf
            if stuck and (2 * stage >= STAGES or not finished) and self._repack(leader.best_routes()):
                annealers = self._annealers(self.start, leader.iteration)
                leader = annealers[0]
            if not finished:
                break
            for annealer in annealers:
                annealer.follow(leader)
        if leader.best_cost < math.inf:
            routes = leader.best_routes()
            self._population.add(leader.best_cost, routes)
            if leader.best_cost < self._best_cost:
                self.best, self._best_cost = routes, leader.best_cost
        return finished

    def _annealers(self, start: Routes, iteration: int) -> list[Annealer]:
        fleet = self._instance.max_routes
        return [Annealer(self._network, fleet, start, each, iteration) for each in self._generators]

    def _advance(self, annealers: list[Annealer], budget: Round, stage: int, cooling: Callable[[], Cooling]) -> bool:
        """Run to the end of a stage, in slices between which the clock is read."""
        run = self._run
        while steps := budget.steps_left(stage, annealers[0].iteration, self._slice):
            before = run.elapsed
            if run.should_stop() or before > self._deadline:
                return False
            until = annealers[0].iteration + steps
            list(self._each(partial(Annealer.advance, until=until, cooling=cooling()), annealers))
            pace = steps / max(run.elapsed - before, 1e-6)
            self._slice = max(1, min(2 * self._slice, int(pace * _SLICE_SECONDS)))
            run.report(min(annealer.best_cost for annealer in annealers))
        return True

    def _repack(self, routes: Routes) -> bool:
        """Where penalties have found nothing feasible, try once to start from a bin packing of the routes."""
        if self._repacked:
            return False
        self._repacked = True
        instance, stops = self._instance, np.concatenate(routes)
        trucks = np.repeat(np.arange(len(routes)), list(map(len, routes)))
        grace = Run(max(self._run.remaining / 2, _GRACE_SECONDS))
        packed = repack(instance.demands[stops], trucks, instance.max_routes, instance.load_limit, grace)
        if packed is not None:
            self.start = [stops[packed == truck].tolist() for truck in np.unique(packed)]
        return packed is not None
