"""The solver lns: rounds of annealing within a budget, on one or more threads. See docs/internals/lns.md."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from prp_opt.heuristics.lns import tuning
from prp_opt.heuristics.lns.annealing import Annealer, Cooling, SearchProblem
from prp_opt.heuristics.lns.cooling import CoolingSchedule, Round, Slices, rounds
from prp_opt.heuristics.lns.penalties import penalties_for
from prp_opt.heuristics.lns.plan import Route
from prp_opt.heuristics.lns.pool import RoutePool, can_pool
from prp_opt.heuristics.lns.population import Population
from prp_opt.heuristics.lns.pricing import Pricing, can_price
from prp_opt.heuristics.lns.regions import Sweeps, can_split
from prp_opt.heuristics.lns.reheating import Reheating
from prp_opt.heuristics.lns.rule_data import rule_data
from prp_opt.heuristics.lns.savings import savings_routes
from prp_opt.heuristics.lns.search_data import search_data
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


def lns(instance: Instance, settings: LnsSettings, source: Source, run: Run, initial: Solution | None) -> Outcome:
    search = _Search(instance, run, source.seed or 0, settings.threads, initial)
    search.spend(settings.iterations)
    if search.best is None:
        return Outcome(message=f"No routes that keep to all the rules were found. {search.obstacles()}")
    return Outcome.of(search.best)


def obstacles(instance: Instance, run: Run, seed: int) -> str:
    """What a short search finds to stand in the way of a solution."""
    search = _Search(instance, run, seed, threads=1, initial=None)
    search.spend(tuning.DIAGNOSIS_ITERATIONS_PER_CUSTOMER * instance.num_customers)
    return search.obstacles()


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
    search = _Search(instance, run, seed, threads, initial, deadline=run.elapsed + seconds)
    search.spend(iterations)
    return search.best


def search_problem(instance: Instance) -> SearchProblem:
    data = instance.data
    plain = search_data(instance)
    rules = rule_data(data, has_additions=instance.additions is not None)
    counts = data.counts if rules else [data.max_routes]  # without rules, all types count as one
    return SearchProblem(plain, rules, penalties_for(data, rules, plain.neighbours), counts)


class _Search:
    """What lasts from round to round: the best solution, the population, the pool of routes and the penalties."""

    def __init__(
        self,
        instance: Instance,
        run: Run,
        seed: int,
        threads: int,
        initial: Solution | None,
        deadline: float = math.inf,
    ) -> None:
        self._instance = instance
        self._run = run
        self._deadline = deadline
        self._exact_problem = search_problem(instance)
        self._problem = self._exact_problem.with_limits_moved(+1)  # see `_keep`
        self._is_strict = False
        self._has_rules = self._problem.rules is not None
        self._penalties = self._problem.penalties
        self._generators = [seeded_stream([seed, thread]).generator for thread in range(threads)]
        self._map: Callable = map
        self._slices = Slices()

        self.best = initial
        self._best_cost = initial.objective if initial else math.inf
        self._start = self._routes_of(initial) if initial else self._first_routes()
        self._start_is_unused = True
        self._is_repacked = False
        self._recombined: list[Route] | None = None  # the start of the next round
        self._nearest_miss = self._start
        self._least_infeasibility = math.inf

        size = instance.num_customers
        self._rng = np.random.default_rng(seed)
        counts = self._problem.counts
        pricing = Pricing(instance.data, self._rng) if self._needs_pricing() else None
        has_pool = pricing or (self._has_rules and can_pool(instance.data))
        self._pool = RoutePool(instance.data, counts, self._generators[0], pricing) if has_pool else None
        is_large = size > (tuning.LARGE_IF_LOAD_COSTS if self._problem.data.load_rate else tuning.LARGE)
        regime = tuning.PLAIN_LARGE if is_large else tuning.PLAIN
        if pricing:
            regime = tuning.PRICED
        elif self._has_rules:
            regime = tuning.RULED_LARGE if size > tuning.LARGE else tuning.RULED
        penalty = float(np.median(instance.data.penalties[1:])) if size > tuning.LARGE else math.inf
        self._schedule = CoolingSchedule(regime, size, len(self._start), penalty)
        self._population = Population(instance.data, counts, regime.population, self._rng)

    def _needs_pricing(self) -> bool:
        """Where insertion does badly, and routes are short enough for a beam search to do better."""
        data = self._instance.data
        suits = tuning.PRICED_FROM <= data.num_customers <= tuning.LONGEST_PRICED_ROUTE * len(self._start)
        return self._problem.data.has_shortcuts and suits and can_pool(data) and can_price(data)

    def spend(self, iterations: int | None) -> None:
        """Search for so many iterations, or else for the run's time limit, or else for the default budget."""
        if iterations is None and self._run.time_limit is None:
            wanted = tuning.BASE_ITERATIONS + tuning.ITERATIONS_PER_CUSTOMER * self._instance.num_customers
            iterations = min(wanted, tuning.MOST_ITERATIONS)
        with ThreadPoolExecutor(len(self._generators)) as threads:
            self._map = threads.map if len(self._generators) > 1 else map
            if iterations is None:
                if self._do_rounds(None):
                    self._reheat(None)
                return
            for_rounds = round(iterations * self._schedule.share_of_rounds(iterations))
            if self._do_rounds(for_rounds) and for_rounds < iterations:
                self._reheat(iterations - for_rounds)

    def _do_rounds(self, iterations: int | None) -> bool:
        """So many iterations, or else the rounds' share of the time. False if they were cut short."""
        for budget in rounds(self._schedule, iterations, self._run):
            was_strict = self._is_strict
            is_finished = self._do_round(budget)
            if is_finished and self._is_strict != was_strict and iterations is not None:
                is_finished = self._do_round(budget)  # the round was in vain
            if not is_finished:
                return False
        return True

    def _reheat(self, iterations: int | None) -> None:
        """Spend so many iterations, or else the time left, on parts of the best plan. Without one, do more rounds."""
        if self._should_stop():
            return
        start = Annealer(self._problem, self._routes_of(self.best), self._generators[0], 0) if self.best else None
        if start is None or start.best_cost == math.inf:
            self._schedule = self._schedule._replace(regime=self._schedule.regime._replace(reheating_share=0.0))
            self._do_rounds(iterations)
            return
        reheating = Reheating(self._instance.data.distances, self._problem, start, self._rng)
        left = iterations or math.inf
        while left and not self._should_stop():
            left -= reheating.step(left, self._generators, self._map, self._should_stop)
            self._run.report(reheating.best_cost)
        self._keep(reheating.best_cost, reheating.best_routes)

    def obstacles(self) -> str:
        return in_the_way(self._instance, *self._for_evaluator(self._nearest_miss))

    def _routes_of(self, solution: Solution) -> list[Route]:
        type_indices = solution.type_indices if self._has_rules else [0] * len(solution.trips)
        return list(map(Route, type_indices, solution.routes))

    def _for_evaluator(self, routes: list[Route]) -> tuple[list[list[int]], list[int] | None]:
        """The stops and the types. Where the search has not told the types apart, the evaluator chooses."""
        type_indices = [route.type_index for route in routes] if self._has_rules else None
        return [route.stops for route in routes], type_indices

    def _first_routes(self) -> list[Route]:
        """Savings know only the load. So with rules, insertion builds all routes, or those that savings get wrong."""
        instance = self._instance
        problem = self._problem
        if problem.rules is None:
            return [Route(0, stops) for stops in savings_routes(problem.data, instance.max_routes)]
        kept = []
        is_large = instance.num_customers >= tuning.SAVINGS_FROM
        is_simple = not (problem.rules.has_windows or problem.rules.tracks_cargo or problem.rules.has_optional)
        if is_large and is_simple and len(instance.trucks) == 1:
            routes = savings_routes(problem.data, instance.max_routes)
            trips = trips_of(instance, routes, [0] * len(routes))
            kept = [Route(0, stops) for stops, trip in zip(routes, trips, strict=True) if not trip.breaches]
        return Annealer(problem, kept, self._generators[0], 0, is_strict=not kept).best_routes()

    def _fresh_start(self) -> list[Route]:
        """Insertion gives other routes each time, which short rounds need. A bin packing is too rare to give up."""
        keeps_start = self._start_is_unused or self._is_repacked or not self._has_rules
        self._start_is_unused = False
        return self._start if keeps_start else self._first_routes()

    def _do_round(self, budget: Round) -> bool:
        """Cool down once, from a fresh start or from a child of earlier rounds. False if that was cut short."""
        child = self._recombined or self._population.child()
        self._recombined = None
        annealers = self._annealers(child or self._fresh_start(), 0)
        cooling = partial(budget.cooling, annealers[0].typical_leg_cost(), tuning.CHILD_WARMTH if child else 1.0)
        for stage in range(1, tuning.STAGES + 1):
            if can_split(self._instance.data) and annealers[0].best_cost < math.inf:
                return self._sweep_regions(annealers[0], budget, cooling)
            is_finished = self._do_stage(annealers, budget, stage, cooling)
            leader = min(annealers, key=lambda annealer: annealer.standing)
            has_nothing_feasible = self.best is None and leader.best_cost == math.inf
            is_late = 2 * stage >= tuning.STAGES or not is_finished
            if has_nothing_feasible and is_late and self._repack(leader.best_routes()):
                annealers = self._annealers(self._start, leader.iteration)
                leader = annealers[0]
            if not is_finished:
                break
            for annealer in annealers:
                annealer.follow(leader)
        self._learn_from(leader)
        if is_finished and self.best and self._pool and self._pool.ends_round():
            self._recombine(self._pool)
        return is_finished

    def _sweep_regions(self, start: Annealer, budget: Round, cooling: Callable[[], Cooling]) -> bool:
        """The rest of a round, once a large plan is feasible. False if it was cut short."""
        sweeps = Sweeps(self._instance.data, self._problem, start, len(self._generators), self._rng)
        self._run.report(sweeps.best_cost)
        done = start.iteration
        while iterations := budget.next_slice(tuning.STAGES, done, sweeps.length(budget.iterations)):
            if self._should_stop():
                break
            first, rate = cooling()
            sweeps.sweep(iterations, first * math.exp(rate * (done + iterations / 2)), self._map, self._should_stop)
            self._run.report(sweeps.best_cost)
            done += iterations
        self._keep(sweeps.best_cost, sweeps.best_routes)
        return iterations == 0

    def _should_stop(self) -> bool:
        return self._run.should_stop() or self._run.elapsed > self._deadline

    def _annealers(self, start: list[Route], iteration: int) -> list[Annealer]:
        problem = self._problem._replace(penalties=self._penalties)
        return [Annealer(problem, start, generator, iteration) for generator in self._generators]

    def _do_stage(self, annealers: list[Annealer], budget: Round, stage: int, cooling: Callable[[], Cooling]) -> bool:
        """Run in slices, between which the clock is read and the pool is fed. False if that was cut short."""
        run = self._run
        pool = self._pool if stage > tuning.HOT_STAGES else None
        while iterations := budget.next_slice(stage, annealers[0].iteration, self._slices.length):
            done = annealers[0].iteration
            if pool:
                iterations = min(iterations, tuning.POOLED_EVERY - done % tuning.POOLED_EVERY)
            if self._should_stop():
                return False
            with self._slices.timing(iterations):
                list(self._map(partial(Annealer.advance, until=done + iterations, cooling=cooling()), annealers))
            run.report(min(annealer.best_cost for annealer in annealers))
            if pool and (done + iterations) % tuning.POOLED_EVERY == 0:
                pool.add([route for annealer in annealers for route in annealer.valid_routes()])
        return True

    def _learn_from(self, leader: Annealer) -> None:
        """At the end of a round."""
        if self._has_rules:  # a short round has no time to learn the weights anew
            self._penalties = leader.penalties
        if leader.best_cost < math.inf:
            if self._keep(leader.best_cost, leader.best_routes()) and self._pool:
                self._pool.add(leader.valid_routes(of_best=True))
        elif leader.infeasibility < self._least_infeasibility:
            self._nearest_miss = leader.best_routes()
            self._least_infeasibility = leader.infeasibility

    def _keep(self, cost: float, routes: list[Route]) -> bool:
        """Remember a solution. False if the evaluator rejects it.

        The two may round a sum that lies on a limit differently. So the search starts with limits that are too wide
        by the rounding error. At the first solution that the evaluator rejects, it makes them too narrow by as much.
        """
        if cost < self._best_cost:
            try:
                self.best = Solution(self._instance, *self._for_evaluator(routes))
            except InvalidSolutionError:
                self._problem = self._exact_problem.with_limits_moved(-1)
                self._pool = None
                self._is_strict = True
                return False
            self._best_cost = cost
        self._population.add(cost, routes)
        return True

    def _recombine(self, pool: RoutePool) -> None:
        found = pool.recombine(self._best_cost, self._should_stop)
        if found and self._keep(*found):
            _, self._recombined = found
            self._run.report(self._best_cost)

    def _repack(self, routes: list[Route]) -> bool:
        """Where penalties have left an overload, try once to start from a bin packing of the routes."""
        data = self._instance.data
        counts = self._problem.counts
        limits = np.array([vehicle.load_limit for vehicle in data.types])
        if data.has_reloads or data.has_optional:  # a bin packing knows neither
            return False
        if self._is_repacked or all(data.demands[route.stops].sum() <= limits[route.type_index] for route in routes):
            return False
        self._is_repacked = True
        stops = np.concatenate([route.stops for route in routes])
        bins = np.repeat(np.arange(len(routes)), [len(route.stops) for route in routes])
        bin_types = [route.type_index for route in routes]
        idle = np.repeat(np.arange(len(counts)), counts - np.bincount(bin_types, minlength=len(counts)))
        bin_types += sorted(idle.tolist(), key=lambda index: -limits[index])[: data.max_routes - len(bin_types)]
        grace = Run(max(self._run.remaining / 2, tuning.GRACE_SECONDS))
        packed = repack(data.demands[stops], bins, limits[bin_types], grace)
        if packed is not None:
            self._start = [Route(bin_types[each], stops[packed == each].tolist()) for each in np.unique(packed)]
        return packed is not None
