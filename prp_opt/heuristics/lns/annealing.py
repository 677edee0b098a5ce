"""One search: ruin, recreate, accept or undo, with constraints broken on the way at a penalty."""

import itertools
import math
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from prp_opt.heuristics.lns.candidate import Draft, change, draft_of, file_by_use, forget_step
from prp_opt.heuristics.lns.constraints import Rules
from prp_opt.heuristics.lns.evaluation import lay_routes, scratch_for
from prp_opt.heuristics.lns.penalties import PERIOD, adapt, violation, weighted
from prp_opt.heuristics.lns.plan import Plan, Route, copy_route, empty_plan, routes_of
from prp_opt.heuristics.lns.recreate import recreate
from prp_opt.heuristics.lns.ruin import ruin
from prp_opt.heuristics.lns.stops import Network
from prp_opt.jit import inlined, kernel
from prp_opt.problem.arrays import rounding_error
from prp_opt.randomness.draws import uniform

_STRICT = 1e30  # taken as the cost of a start without routes, so that the first ones break as little as they can
_STATE = np.dtype(
    [(name, np.float64) for name in ("cost", "best_cost")]
    + [(name, np.int64) for name in ("iteration", "breaches", "feasible_steps", "unsaved")]
)


class Model(NamedTuple):
    """What all searches of one instance share."""

    network: Network
    rules: Rules | None
    penalties: np.ndarray
    counts: list[int]  # the trucks of each type

    def with_limits_moved(self, errors: int) -> "Model":
        """With every limit raised by so many times its rounding error, or lowered if that is negative."""
        limit = self.network.limit + errors * float(rounding_error(self.network.limit))
        network = self.network._replace(limit=limit)
        if self.rules is None:
            return self._replace(network=network)
        trucks = self.rules.trucks.copy()
        stops = self.rules.stops.copy()
        sums = self.rules.sums.copy()
        trucks["load_limit"] += errors * rounding_error(trucks["load_limit"])
        trucks["duration_ceiling"] += errors * rounding_error(trucks["longest"] + stops["opens"].max())
        stops["due"] += errors * rounding_error(stops["due"])
        sums["ceiling"] += errors * rounding_error(sums["ceiling"])
        return self._replace(network=network, rules=self.rules._replace(trucks=trucks, stops=stops, sums=sums))


class Ledger(NamedTuple):
    """The best feasible plan, and the routes in which the accepted one differs from it."""

    best: Plan
    unsaved: np.ndarray
    is_unsaved: np.ndarray
    state: np.ndarray  # one record


class Cooling(NamedTuple):
    """The temperature at iteration i is ``start * exp(rate * i)``."""

    start: float
    rate: float


class Annealer:
    """A search that starts from routes, which may leave customers out."""

    def __init__(self, model: Model, start: list[Route], generator: np.ndarray, iteration: int) -> None:
        self._network, self._rules = network, rules = model.network, model.rules
        plan, scratch = empty_plan(network, rules, model.counts), scratch_for(network, rules)
        plan.routes["kind"][: len(start)] = [route.kind for route in start]
        stops = np.array([stop for route in start for stop in (*route.stops, 0)], np.int64)
        lay_routes(network, rules, plan, scratch, stops)
        cost, fleet = plan.routes["cost"].sum(), len(plan.routes)
        scale = (cost or 1.0) if start else _STRICT
        penalties = weighted(model.penalties, scale, len(network.demands), plan.excess)
        self._draft = draft_of(plan, penalties, scratch, generator)
        self._ledger = Ledger(plan.copy(), np.zeros(fleet, np.int64), np.zeros(fleet, bool), np.zeros(1, _STATE))
        self._state = state = self._ledger.state[0]
        state["cost"], state["best_cost"], state["breaches"] = cost, np.inf, penalties["breaches"].sum()
        self.advance(1, Cooling(np.inf if self._draft.counts[0]["removed"] else 0.0, 0.0))
        state["iteration"] = max(1, iteration)

    def advance(self, until: int, cooling: Cooling) -> None:
        _anneal(self._network, self._rules, self._draft, self._ledger, cooling, until)

    def follow(self, leader: "Annealer") -> None:
        """Go on from the leader's state, with this search's own random numbers."""
        if leader is not self:
            self._draft = deepcopy(leader._draft)._replace(generator=self._draft.generator)
            self._ledger = deepcopy(leader._ledger)
            self._state = self._ledger.state[0]

    @property
    def standing(self) -> tuple[float, float]:
        """Lower is better."""
        return self.best_cost, float(self._state["cost"])

    @property
    def iteration(self) -> int:
        return int(self._state["iteration"])

    @property
    def best_cost(self) -> float:
        """Infinite until a feasible plan has been seen."""
        return float(self._state["best_cost"])

    @property
    def penalties(self) -> np.ndarray:
        return self._draft.penalties

    @property
    def violation(self) -> float:
        """How far the accepted plan is from feasible."""
        return violation(self.penalties, self._draft.accepted.excess)

    def best_routes(self) -> list[Route]:
        """The best feasible routes, or the accepted ones while there are none."""
        return routes_of(self._ledger.best if self.best_cost < math.inf else self._draft.accepted)

    def valid_routes(self, *, of_best: bool = False) -> list[tuple[float, Route]]:
        """Those of the accepted plan, or of the best, that break no rule, each with its cost."""
        plan = self._ledger.best if of_best else self._draft.accepted
        used = plan.routes["size"] > 0
        routes = zip(plan.routes["cost"][used].tolist(), routes_of(plan), strict=True)
        return list(itertools.compress(routes, plan.excess[used].max(axis=1) <= 0))

    def typical_leg_cost(self) -> float:
        """What a leg between two customers costs: the scale of the changes that a step makes."""
        network, (nodes, routes, *_) = self._network, self._draft.accepted
        customers = nodes[1 : len(network.demands)]
        inner = customers[customers["next"] < len(network.demands)]
        rates = network.empty_rate + network.load_rate * (routes["load"][inner["route"]] - inner["served"])
        if self._rules is not None:
            used = routes[routes["size"] > 0]
            rates = (used["cost"] - self._rules.trucks["fixed"][used["kind"]]).sum() / (used["length"].sum() or 1.0)
        costs = inner["leg"] * rates
        if not (costs > 0).any():
            return float(self._state["cost"]) / len(customers) / 10
        # Capped, since matrices mark closed roads with huge numbers.
        return float(np.minimum(costs, 20 * np.median(costs[costs > 0])).mean())


@kernel
def _anneal(network: Network, rules: Rules | None, draft: Draft, ledger: Ledger, cooling: Cooling, until: int) -> None:
    state, counts, penalties = ledger.state[0], draft.counts[0], draft.penalties
    while state.iteration < until:
        if state.iteration:  # the first step only completes the start
            ruin(network, rules, draft)
        temperature = cooling.start * math.exp(cooling.rate * state.iteration)
        tolerance = -temperature * math.log(uniform(draft.generator) * (1 - 2e-16) + 1e-16)
        if recreate(network, rules, draft, tolerance - change(draft)) and change(draft) <= tolerance:
            _accept(draft, ledger)
        else:
            for position in range(counts.touched):
                copy_route(draft.accepted, draft.plan, draft.touched[position])
        forget_step(draft)
        state.iteration += 1
        state.feasible_steps += state.breaches == 0
        for number in range(len(penalties)):
            penalties[number].broken_steps += penalties[number].breaches > 0
        if state.iteration % PERIOD == 0:
            adapt(penalties, state.feasible_steps, state.iteration)
            state.feasible_steps = 0


@inlined
def _count_breaches(draft: Draft) -> int:
    """Those of the draft, which is about to be accepted."""
    plan, total = draft.plan, 0
    for number in range(len(draft.penalties)):
        penalty = draft.penalties[number]
        if penalty.is_row:
            penalty.accepted = -penalty.ceiling
            for route in range(len(plan.routes)):  # a running sum would drift past the row's tolerance
                penalty.accepted += plan.excess[route, number]
            penalty.breaches = penalty.accepted > 0
        else:
            for position in range(draft.counts[0].touched):
                route = draft.touched[position]
                penalty.breaches += int(plan.excess[route, number] > 0) - int(draft.accepted.excess[route, number] > 0)
        total += penalty.breaches
    return total


@inlined
def _accept(draft: Draft, ledger: Ledger) -> None:
    state, before = ledger.state[0], ledger.state[0].cost
    state.breaches = _count_breaches(draft)
    for position in range(draft.counts[0].touched):
        route = draft.touched[position]
        state.cost += draft.plan.routes[route].cost - draft.accepted.routes[route].cost
        copy_route(draft.plan, draft.accepted, route)
        file_by_use(draft, route)
        if not ledger.is_unsaved[route]:
            ledger.is_unsaved[route] = True
            ledger.unsaved[state.unsaved] = route
            state.unsaved += 1
    if state.cost < before / 2:  # the running sum has lost digits
        state.cost = 0.0
        for route in range(len(draft.plan.routes)):
            state.cost += draft.plan.routes[route].cost
    if state.breaches == 0 and state.cost < state.best_cost * (1 - 1e-11):
        state.best_cost = state.cost
        for position in range(state.unsaved):
            copy_route(draft.accepted, ledger.best, ledger.unsaved[position])
            ledger.is_unsaved[ledger.unsaved[position]] = False
        state.unsaved = 0
