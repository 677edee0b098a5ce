"""A lower bound that comes early, rises steadily and holds whenever it is stopped. docs/bounds.md explains it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prp_opt.exact.bounds.cuts import no_cuts, with_violated
from prp_opt.exact.bounds.edges import edges_between, joined
from prp_opt.exact.bounds.grid import Grid, grid_of
from prp_opt.exact.bounds.least_costs import Legs
from prp_opt.exact.bounds.pausable import Steps
from prp_opt.exact.bounds.proof import prove
from prp_opt.exact.bounds.relaxation import Relaxation, relax
from prp_opt.exact.bounds.simple import bound_from_paths, depot_paths
from prp_opt.exact.bounds.smoothed import Duals, SmoothedDual
from prp_opt.heuristics.neighbours import nearest_customers
from prp_opt.problem import rules
from prp_opt.problem.instance import Instance
from prp_opt.problem.run import Run
from prp_opt.problem.words import count


class Phase(NamedTuple):
    """Rounds of climbing and proving on one grid, at temperatures that fall geometrically."""

    levels_per_stop: float
    hottest: float  # as a part of a typical leg's cost
    coldest: float
    rounds: int
    iterations: int  # in each round
    cuts: bool = True


PHASES = (
    Phase(8, 0.25, 0.1, 5, 30, cuts=False),
    Phase(64, 0.06, 0.006, 16, 25),
    Phase(128, 0.02, 0.002, 14, 60),
    Phase(256, 0.01, 0.001, 14, 120),
)
_MOST_LEVELS, _MOST_STATES = 4096, 6_000_000  # the second is customers times levels, at about 130 bytes each
_FIRST_NEIGHBOURS, _LASTING_NEIGHBOURS = 8, 3
_LEAST_FLOW = 1e-3  # that keeps an edge in the graph
_LEAST_GAIN = 1e-5  # of a phase, for another to follow


class DualBound:
    """Call `improve` as often as there is time. It goes on where it left off, and needs no solution.

    Attributes
    ----------
    value
        The best bound so far. It is finite, and starts as `cheap_bound`.
    converged
        Whether more time would bring nothing.
    duals, route_dual, cuts
        The duals of the best proof, in the objective's units: by node, for each route, and for the capacity cuts.
        Before the first proof they are a guess.
    grid
        On which that proof was made, or None.
    """

    def __init__(self, instance: Instance, run: Run, phases: Sequence[Phase] = PHASES) -> None:
        self._instance, self._run, self._legs = instance, run, Legs(instance)
        self._outward, homeward = depot_paths(self._legs, run)
        self.value = bound_from_paths(self._legs, self._outward, homeward)
        run.report(lower_bound=self.value)
        self._guess = self._radial_duals()
        self.duals, self.route_dual, self.cuts = self._guess, 0.0, no_cuts(len(self._guess))
        self.grid: Grid | None = None
        self.converged = not instance.demands.any()
        self._proved, self._rng = -math.inf, np.random.default_rng(0)
        self._current = Duals(self._guess, np.zeros(2), self.cuts)
        self._steps = self._work(phases)

    def improve(self, seconds: float = math.inf) -> None:
        """Work until the time is spent, the run must stop or the bound has converged. Each gain is reported."""
        deadline = self._run.elapsed + seconds
        while not self.converged and self._run.elapsed < deadline and not self._run.should_stop():
            try:
                next(self._steps)
            except StopIteration:
                self.converged = True

    @property
    def note(self) -> str:
        """What the bound relaxes, beyond what it does on every instance."""
        relaxed = [rule for rule in self._instance.rules if rule != rules.FIXED_COSTS]
        sentences = [f"The bound relaxes these rules: {'; '.join(relaxed)}."] if relaxed else []
        if self.grid is not None and self.value == self._proved and len(self.grid.left_out):
            few = count(len(self.grid.left_out), "customer")
            sentences.append(f"The bound leaves out the detours to {few} with a demand under {self.grid.unit:.4g}.")
        return " ".join(sentences)

    def _radial_duals(self) -> np.ndarray:
        """Each customer's part of a full truck's trip there and back."""
        instance, legs, nodes = self._instance, self._legs, np.arange(len(self._outward))
        outward = np.minimum(legs.lengths(0, nodes), 2 * self._outward.max())
        trip = 2 * legs.empty_rate * outward + legs.fixed.min()
        return instance.demands * (trip / instance.load_limit + legs.load_rate * outward)

    def _work(self, phases: Sequence[Phase]) -> Steps[None]:
        instance, size = self._instance, self._instance.num_customers
        nearest, customers = nearest_customers(instance, _FIRST_NEIGHBOURS + 1)[1:, 1:], np.arange(1, size + 1)[:, None]
        yield
        self._edges = edges_between(customers, nearest)
        self._lasting = edges_between(customers, nearest[:, :_LASTING_NEIGHBOURS])
        leg, relaxation = self._typical_leg(customers, nearest[:, :_LASTING_NEIGHBOURS]), None
        for number, phase in enumerate(phases):
            yield
            wanted = math.ceil(phase.levels_per_stop * size / instance.min_routes)
            grid, before = grid_of(instance, min(wanted, _MOST_LEVELS, _MOST_STATES // size)), self._proved
            if not grid.levels.any():
                continue
            if relaxation is None or grid.unit != relaxation.grid.unit:
                relaxation = None  # frees its matrices first
                relaxation = yield from relax(self._legs, grid, self._outward)
                self._move_to(relaxation)
            for heat in np.geomspace(phase.hottest, phase.coldest, phase.rounds):
                yield from self._round(relaxation, heat * leg, phase)
            if number > 1 and self._proved <= before + _LEAST_GAIN * abs(before):
                return

    def _typical_leg(self, tails: np.ndarray, heads: np.ndarray) -> float:
        """The mean cost between neighbours at half load, held near the cost of a customer where that is known."""
        legs, each = self._legs, self.value / self._instance.num_customers
        rate = legs.rates(np.array([min(self._instance.capacity, self._instance.demands.sum()) / 2]))
        costs = rate * legs.lengths(tails, heads) + np.nan_to_num(legs.tolls(tails, heads), posinf=0.0)
        mean = float(np.minimum(costs, 10 * each or math.inf).mean()) if costs.size else 0.0
        return max(mean, each / 50) or 1.0

    def _move_to(self, relaxation: Relaxation) -> None:
        """Customers that are left out have no dual, and are in no cut."""
        (duals, fleet, cuts), absent = self._current, relaxation.grid.levels == 0
        self._current = Duals(np.where(absent, 0.0, duals), fleet, cuts.chosen(cuts.members @ absent == 0))

    def _round(self, relaxation: Relaxation, temperature: float, phase: Phase) -> Steps[None]:
        """Climb on the sparse graph, prove on all arcs, and renew the graph and the cuts."""
        smoothed = SmoothedDual(relaxation, self._edges, self._current, temperature)
        yield
        self._current = duals = yield from smoothed.climb(phase.iterations)
        flows, visits = smoothed.flows()
        del smoothed

        proof = yield from prove(relaxation, duals.customers, duals.cuts)
        if self._proved < proof.value < math.inf:
            self._proved, self.grid, self.value = proof.value, relaxation.grid, max(self.value, proof.value)
            self.duals, self.route_dual, self.cuts = proof.duals, proof.route_dual, duals.cuts
            self._run.report(lower_bound=self.value)

        self._edges = joined(self._lasting, edges_between(*(flows > _LEAST_FLOW).nonzero()), proof.edges)
        if phase.cuts:
            shares = self._instance.demands / self._instance.load_limit
            self._current = duals._replace(
                cuts=(yield from with_violated(duals.cuts, flows, visits, shares, self._rng))
            )
