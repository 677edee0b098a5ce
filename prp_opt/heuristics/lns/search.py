"""The solver lns: rounds of annealing within a budget, on one or more threads."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from prp_opt.heuristics.lns.annealing import Annealer, Cooling, Model
from prp_opt.heuristics.lns.constraints import rules_for
from prp_opt.heuristics.lns.cooling import LARGE, PLAIN, RULED, RULED_LARGE, STAGES, Round, Schedule, rounds
from prp_opt.heuristics.lns.penalties import penalties_for
from prp_opt.heuristics.lns.plan import Route
from prp_opt.heuristics.lns.pool import RoutePool
from prp_opt.heuristics.lns.population import Population
from prp_opt.heuristics.lns.savings import savings_routes
from prp_opt.heuristics.lns.stops import network_of
from prp_opt.heuristics.packing import repack
from prp_opt.heuristics.settings import LnsSettings
from prp_opt.problem.errors import InvalidSolutionError
from prp_opt.problem.instance import Instance
from prp_opt.problem.obstacles import in_the_way
from prp_opt.problem.result import Outcome
from prp_opt.problem.run import Run
from prp_opt.problem.solution import Solution
from prp_opt.problem.trips import trips_of
from prp_opt.randomness.draws import seeded_stream
from prp_opt.randomness.source import Source

_SLICE_SECONDS = 0.004
_GRACE_SECONDS = 0.02  # past the time limit, if that makes the difference between routes and none
_SAVINGS_FROM = 2000  # customers. With fewer, there is time to melt a start that was built by insertion.
_POOLED_UP_TO, _POOLED_EVERY = 400, 100  # customers, and iterations
_HOT_STAGES = 2  # their routes are too poor for the pool
_CHILD_WARMTH = 0.35  # full heat would melt what a child inherited


def lns(instance: Instance, settings: LnsSettings, source: Source, run: Run, initial: Solution | None) -> Outcome:
    search = _searched(instance, run, source.seed or 0, settings.iterations, math.inf, settings.threads, initial)
    if found := search.best:
        return Outcome(found.routes, kinds=found.kinds)
    return Outcome(message=f"No routes that keep to all the rules were found. {search.obstacles()}")


def obstacles(instance: Instance, run: Run, seed: int) -> str:
    """What a short search finds to stand in the way of a solution."""
    return _searched(instance, run, seed, 200 * instance.num_customers, math.inf, 1, None).obstacles()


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
    return _searched(instance, run, seed, iterations, seconds, threads, initial).best


def _searched(
    instance: Instance,
    run: Run,
    seed: int,
    iterations: int | None,
    seconds: float,
    threads: int,
    initial: Solution | None,
) -> "_Search":
    if iterations is None and run.time_limit is None:
        iterations = min(20_000 + 3000 * instance.num_customers, 2_000_000)
    deadline = run.elapsed + seconds
    with ThreadPoolExecutor(threads) as pool:
        search = _Search(instance, run, deadline, seed, threads, initial, pool.map if threads > 1 else map)
        for each in rounds(search.schedule, iterations, run):
            was_strict = search.is_strict
            finished = search.anneal(each)
            if finished and search.is_strict != was_strict and iterations is not None:
                finished = search.anneal(each)  # the round was in vain
            if not finished:
                break
    return search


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
        network, rules = network_of(instance), rules_for(instance)
        counts = instance.counts if rules else [instance.max_routes]  # without rules, all types count as one
        self._exact_model = Model(network, rules, penalties_for(instance, rules, network.neighbours), counts)
        self._model = self._exact_model.with_limits_moved(+1)
        self.is_strict = False  # see `_keep`
        self._generators = [seeded_stream([seed, thread]).generator for thread in range(threads)]
        regime = (RULED_LARGE if instance.num_customers > LARGE else RULED) if rules else PLAIN
        self._population = Population(instance, counts, regime.population, np.random.default_rng(seed))
        self._start = self._routes_of(initial) if initial else self._first_routes()
        self.schedule = Schedule(regime, instance.num_customers, len(self._start))
        self._rounds = 0
        self._penalties = self._model.penalties
        self._nearest_miss, self._least_violation = self._start, math.inf
        self.best = initial
        self._best_cost = initial.objective if initial else math.inf
        self._slice = 16  # iterations between two looks at the clock
        self._repacked = False
        self._recombined: list[Route] | None = None  # the start of the next round
        is_separable = not (instance.additions and instance.additions.rows)
        self._pool = RoutePool(instance) if rules and is_separable and instance.num_customers <= _POOLED_UP_TO else None

    def obstacles(self) -> str:
        return in_the_way(self._instance, *self._stops_and_kinds(self._nearest_miss))

    def _routes_of(self, solution: Solution) -> list[Route]:
        kinds = solution.kinds if self._model.rules else [0] * len(solution.trips)
        return list(map(Route, kinds, solution.routes))

    def _stops_and_kinds(self, routes: list[Route]) -> tuple[list[list[int]], list[int] | None]:
        """Where the search has not told the types apart, the evaluator hands out the trucks."""
        return [route.stops for route in routes], [route.kind for route in routes] if self._model.rules else None

    def _first_routes(self) -> list[Route]:
        """Savings know only the load. So with rules, insertion builds all routes, or those that savings get wrong."""
        instance, model = self._instance, self._model
        if model.rules is None:
            return [Route(0, stops) for stops in savings_routes(model.network, instance.max_routes)]
        kept = []
        if instance.num_customers >= _SAVINGS_FROM and len(instance.trucks) == 1 and not model.rules.has_windows:
            routes = savings_routes(model.network, instance.max_routes)
            trips = trips_of(instance, routes, [0] * len(routes))
            kept = [Route(0, stops) for stops, trip in zip(routes, trips, strict=True) if not trip.breaches]
        return Annealer(model, kept, self._generators[0], 0).best_routes()

    def _fresh_start(self) -> list[Route]:
        """Insertion gives other routes each time, which short rounds need. A bin packing is too rare to give up."""
        self._rounds += 1
        return self._start if self._rounds == 1 or self._repacked or not self._model.rules else self._first_routes()

    def anneal(self, budget: Round) -> bool:
        """Cool down once, from the start or from a child of earlier rounds. False if that was cut short."""
        child, self._recombined = self._recombined or self._population.child(), None
        annealers = self._annealers(child or self._fresh_start(), 0)
        cooling = partial(budget.cooling, annealers[0].typical_leg_cost(), _CHILD_WARMTH if child else 1.0)
        for stage in range(1, STAGES + 1):
            finished = self._advance(annealers, budget, stage, cooling)
            leader = min(annealers, key=lambda each: each.standing)
            stuck = self.best is None and leader.best_cost == math.inf
            if stuck and (2 * stage >= STAGES or not finished) and self._repack(leader.best_routes()):
                annealers = self._annealers(self._start, leader.iteration)
                leader = annealers[0]
            if not finished:
                break
            for annealer in annealers:
                annealer.follow(leader)
        if self._model.rules:  # a short round has no time to learn the weights anew
            self._penalties = leader.penalties
        if leader.best_cost < math.inf:
            if self._keep(leader.best_cost, leader.best_routes()) and self._pool:
                self._pool.add(leader.valid_routes(of_best=True))
        elif leader.violation < self._least_violation:
            self._nearest_miss, self._least_violation = leader.best_routes(), leader.violation
        if finished and self._pool and self._pool.is_due and self.best:
            self._recombine(self._pool)
        return finished

    def _keep(self, cost: float, routes: list[Route]) -> bool:
        """Remember a plan. False if the evaluator rejects it.

        The two may round a sum that lies on a limit differently. So the search starts with limits that are too wide
        by the rounding error, and at the first plan that the evaluator rejects, it makes them too narrow by as much.
        """
        if cost < self._best_cost:
            try:
                self.best = Solution(self._instance, *self._stops_and_kinds(routes))
            except InvalidSolutionError:
                self._model = self._exact_model.with_limits_moved(-1)
                self._pool = None
                self.is_strict = True
                return False
            self._best_cost = cost
        self._population.add(cost, routes)
        return True

    def _recombine(self, pool: RoutePool) -> None:
        if (found := pool.recombine(self._best_cost)) and self._keep(*found):
            self._recombined = found[1]
            self._run.report(self._best_cost)

    def _annealers(self, start: list[Route], iteration: int) -> list[Annealer]:
        model = self._model._replace(penalties=self._penalties)
        return [Annealer(model, start, each, iteration) for each in self._generators]

    def _advance(self, annealers: list[Annealer], budget: Round, stage: int, cooling: Callable[[], Cooling]) -> bool:
        """Run to the end of a stage, in slices between which the clock is read."""
        run, pool = self._run, self._pool if stage > _HOT_STAGES else None
        while steps := budget.steps_left(stage, annealers[0].iteration, self._slice):
            if pool:
                steps = min(steps, _POOLED_EVERY - annealers[0].iteration % _POOLED_EVERY)
            before = run.elapsed
            if run.should_stop() or before > self._deadline:
                return False
            until = annealers[0].iteration + steps
            list(self._each(partial(Annealer.advance, until=until, cooling=cooling()), annealers))
            pace = steps / max(run.elapsed - before, 1e-6)
            self._slice = max(1, min(2 * self._slice, int(pace * _SLICE_SECONDS)))
            run.report(min(annealer.best_cost for annealer in annealers))
            if pool and until % _POOLED_EVERY == 0:
                pool.add([route for annealer in annealers for route in annealer.valid_routes()])
        return True

    def _repack(self, routes: list[Route]) -> bool:
        """Where penalties have left an overload, try once to start from a bin packing of the routes."""
        instance, counts = self._instance, self._model.counts
        limits = np.array([truck.load_limit for truck in instance.trucks])
        if self._repacked or all(instance.demands[stops].sum() <= limits[kind] for kind, stops in routes):
            return False
        self._repacked = True
        stops = np.concatenate([route.stops for route in routes])
        trucks = np.repeat(np.arange(len(routes)), [len(route.stops) for route in routes])
        kinds = [route.kind for route in routes]
        idle = np.repeat(np.arange(len(counts)), counts - np.bincount(kinds, minlength=len(counts)))
        kinds += sorted(idle.tolist(), key=lambda kind: -limits[kind])[: instance.max_routes - len(kinds)]
        grace = Run(max(self._run.remaining / 2, _GRACE_SECONDS))
        packed = repack(instance.demands[stops], trucks, limits[kinds], grace)
        if packed is not None:
            self._start = [Route(kinds[truck], stops[packed == truck].tolist()) for truck in np.unique(packed)]
        return packed is not None
