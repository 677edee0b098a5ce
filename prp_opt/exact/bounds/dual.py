"""A lower bound that comes early, rises steadily and holds whenever it is stopped: docs/internals/bounds.md."""

import math
from collections.abc import Sequence

import numpy as np

from prp_opt.exact.bounds import tuning
from prp_opt.exact.bounds.cuts import no_cuts, with_violated
from prp_opt.exact.bounds.edges import edges_between, union
from prp_opt.exact.bounds.grid import Grid, balanced_grid, grid_of
from prp_opt.exact.bounds.least_costs import RELAXED_RULES, LeastCosts
from prp_opt.exact.bounds.pausable import Steps
from prp_opt.exact.bounds.proof import Proof, prove
from prp_opt.exact.bounds.relaxation import Relaxation, relax
from prp_opt.exact.bounds.simple import bound_from_paths, depot_paths
from prp_opt.exact.bounds.smoothed import Duals, SmoothedDual
from prp_opt.heuristics.neighbours import nearest_customers
from prp_opt.problem import rules
from prp_opt.problem.data import ProblemData
from prp_opt.problem.run import Run
from prp_opt.problem.sizes import MAX_MATRIX_NODES
from prp_opt.problem.words import count


def has_dual_bound(data: ProblemData) -> bool:
    """Whether the bound knows all the problem's rules, and has room for any matrix that it needs."""
    return set(data.rules) <= set(RELAXED_RULES) and (data.size <= MAX_MATRIX_NODES or not LeastCosts(data).tabulated)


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

    def __init__(self, data: ProblemData, run: Run, phases: Sequence[tuning.Phase] = tuning.PHASES) -> None:
        rules.require_known(data, RELAXED_RULES, "The dual bound")
        self._data = data
        self._run = run
        self._least_costs = LeastCosts(data)
        self._outward, homeward = depot_paths(self._least_costs, run)
        self.value = bound_from_paths(self._least_costs, self._outward, homeward)
        run.report(lower_bound=self.value)
        self._load_prices = self._radial_prices()
        self.duals = data.demands * self._load_prices
        self.route_dual = 0.0
        self.cuts = no_cuts(data.size)
        self.grid: Grid | None = None
        self.converged = not data.demands.any()
        self._proved = -math.inf
        self._rng = np.random.default_rng(0)
        self._current = Duals(self.duals, np.zeros(2), self.cuts)
        self._carried = data.demands  # the demands for which the current duals are meant
        self._relaxation: Relaxation | None = None
        self._steps = self._work(phases)

    def improve(self, seconds: float = math.inf) -> None:
        """Work until the time is spent, the run must stop or the bound has converged. Each gain is reported."""
        deadline = self._run.elapsed + seconds
        while not self.converged and self._run.elapsed < deadline and not self._run.should_stop():
            try:
                next(self._steps)
            except StopIteration:
                self.converged = True
                self._relaxation = None  # frees its matrices

    @property
    def note(self) -> str:
        """What the bound relaxes, beyond what it does on every instance."""
        relaxed = [rule for rule in self._data.rules if rule != rules.FIXED_COSTS]
        sentences = [f"The bound relaxes these rules: {'; '.join(relaxed)}."] if relaxed else []
        if self.grid is not None and self.value == self._proved and len(self.grid.left_out):
            few = count(len(self.grid.left_out), "customer")
            sentences.append(f"The bound leaves out the detours to {few} with a demand under {self.grid.unit:.4g}.")
        return " ".join(sentences)

    def _radial_prices(self) -> np.ndarray:
        """By node, a unit of demand's part of a full truck's trip there and back."""
        data = self._data
        least_costs = self._least_costs
        nodes = np.arange(len(self._outward))
        outward = np.minimum(least_costs.lengths(0, nodes), 2 * self._outward.max())
        trip = 2 * least_costs.empty_rate * outward + least_costs.fixed.min()
        return trip / data.load_limit + least_costs.load_rate * outward

    def _work(self, phases: Sequence[tuning.Phase]) -> Steps[None]:
        nearest = nearest_customers(self._data, tuning.FIRST_NEIGHBOURS + 1)[1:, 1:]
        customers = np.arange(1, self._data.num_customers + 1)[:, None]
        yield
        self._edges = edges_between(customers, nearest)
        self._lasting = edges_between(customers, nearest[:, : tuning.LASTING_NEIGHBOURS])
        self._leg = self._typical_leg(customers, nearest[:, : tuning.LASTING_NEIGHBOURS])

        first, *later = phases
        rough = self._rough_grid(phases)
        if rough is None:
            yield from self._do_phase(first, self._grid_for(first))
        else:
            yield from self._do_phase(tuning.ROUGH_PHASE, rough)
            yield from self._try_rough_duals(self._grid_for(later[0]))
        for number, phase in enumerate(later, start=2):
            before = self._proved
            grid = self._grid_for(phase)
            yield from self._do_phase(phase, grid)
            has_stalled = grid.levels.any() and self._proved <= before + tuning.LEAST_GAIN * abs(before)
            if has_stalled and number >= tuning.CERTAIN_PHASES:
                return

    def _do_phase(self, phase: tuning.Phase, grid: Grid) -> Steps[None]:
        """A grid on which every demand rounds to nothing has no routes to price."""
        yield
        if grid.levels.any():
            relaxation = yield from self._relax(grid)
            for heat in np.geomspace(phase.hottest, phase.coldest, phase.rounds):
                yield from self._round(relaxation, heat * self._leg, phase)

    def _relax(self, grid: Grid) -> Steps[Relaxation]:
        """The relaxation on this grid. The last one serves again if its grid is the same."""
        if self._relaxation is None or grid.unit != self._relaxation.grid.unit or self._relaxation.grid.rounds_up:
            self._relaxation = None  # frees its matrices first
            self._relaxation = yield from relax(self._least_costs, grid, self._outward)
            self._move_to(grid)
        return self._relaxation

    def _wanted_levels(self, phase: tuning.Phase) -> int:
        size = self._data.num_customers
        wanted = math.ceil(phase.levels_per_stop * size / self._data.min_routes)
        return min(wanted, tuning.MOST_LEVELS, tuning.MOST_STATES // size)

    def _grid_for(self, phase: tuning.Phase) -> Grid:
        return grid_of(self._data, self._wanted_levels(phase))

    def _rough_grid(self, phases: Sequence[tuning.Phase]) -> Grid | None:
        """Where a fine grid is slow, a coarse one on which to find duals for it.

        Rounding down would not do there. It frees room in every truck, and so misprices the long way from the depot.
        """
        if len(phases) < 2:
            return None
        fine = self._grid_for(phases[1]).top
        coarse = max(self._wanted_levels(tuning.ROUGH_PHASE), tuning.LEAST_ROUGH_LEVELS)
        is_slow = fine * self._data.num_customers >= tuning.ROUGH_FROM_STATES
        return balanced_grid(self._data, coarse) if is_slow and fine >= tuning.ROUGH_FROM_RATIO * coarse else None

    def _typical_leg(self, tails: np.ndarray, heads: np.ndarray) -> float:
        """The mean cost between neighbours at half load, held near the cost of a customer where that is known."""
        least_costs = self._least_costs
        each = self.value / self._data.num_customers
        capacity = max(vehicle.capacity for vehicle in self._data.types)
        rate = least_costs.rates(np.array([min(capacity, self._data.demands.sum()) / 2]))
        costs = rate * least_costs.lengths(tails, heads) + np.nan_to_num(least_costs.tolls(tails, heads), posinf=0.0)
        mean = float(np.minimum(costs, tuning.DEAREST_LEG * each or math.inf).mean()) if costs.size else 0.0
        return max(mean, tuning.CHEAPEST_LEG * each) or 1.0

    def _move_to(self, grid: Grid) -> None:
        """A dual follows its customer's rounded demand. Those who are left out have none, and are in no cut."""
        duals, fleet, cuts = self._current
        carried = grid.unit * grid.levels
        duals = duals + self._load_prices * (carried - self._carried)
        absent = grid.levels == 0
        self._current = Duals(np.where(absent, 0.0, duals), fleet, cuts.chosen(cuts.members @ absent == 0))
        self._carried = carried

    def _try_rough_duals(self, grid: Grid) -> Steps[None]:
        """Prove a first bound at once. A very poor one tells that the rounded demands did not fit the fleet."""
        yield
        if not grid.levels.any():
            return
        relaxation = yield from self._relax(grid)
        proof = yield from self._prove(relaxation)
        self._edges = union(self._edges, proof.edges)
        if proof.value < tuning.LEAST_SHARE_OF_SIMPLE * self.value:
            self._current = self._current._replace(customers=self._load_prices * self._carried, fleet=np.zeros(2))

    def _prove(self, relaxation: Relaxation) -> Steps[Proof]:
        """At the current duals. The best proof is kept."""
        duals = self._current
        proof = yield from prove(relaxation, duals.customers, duals.cuts)
        if self._proved < proof.value < math.inf:
            self._proved = proof.value
            self.grid = relaxation.grid
            self.value = max(self.value, proof.value)
            self.duals = proof.duals
            self.route_dual = proof.route_dual
            self.cuts = duals.cuts
            self._run.report(lower_bound=self.value)
        return proof

    def _round(self, relaxation: Relaxation, temperature: float, phase: tuning.Phase) -> Steps[None]:
        """Climb on the sparse graph, prove on all arcs, and renew the graph and the cuts."""
        smoothed = SmoothedDual(relaxation, self._edges, self._current, temperature)
        yield
        self._current = duals = yield from smoothed.climb(phase.iterations)
        flows, visits = smoothed.flows()
        del smoothed

        proof = yield from self._prove(relaxation)
        self._edges = union(self._lasting, edges_between(*(flows > tuning.LEAST_FLOW).nonzero()), proof.edges)
        if phase.cuts:
            shares = self._data.demands / self._data.load_limit
            self._current = duals._replace(
                cuts=(yield from with_violated(duals.cuts, flows, visits, shares, self._rng))
            )
