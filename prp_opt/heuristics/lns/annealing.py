"""One search: ruin, recreate, accept or undo, with overloads allowed at an adaptive penalty."""

import math
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from prp_opt.heuristics.lns.draft import Draft, draft_of, file_by_use, forget_step
from prp_opt.heuristics.lns.network import Network
from prp_opt.heuristics.lns.plan import Plan, copy_route, empty_plan, lay_routes, routes_of
from prp_opt.heuristics.lns.recreate import recreate
from prp_opt.heuristics.lns.ruin import ruin
from prp_opt.jit import inlined, kernel
from prp_opt.problem.solution import Routes
from prp_opt.randomness.draws import uniform

_PENALTY_PERIOD = 200
_FEASIBLE_SHARE = 0.15  # of the steps; the penalty steers towards it
_STATE = np.dtype(
    [(name, np.float64) for name in ("cost", "best_cost", "penalty", "fair_penalty")]
    + [(name, np.int64) for name in ("iteration", "overloaded", "feasible_steps", "unsaved")]
)


class Ledger(NamedTuple):
    """The accepted plan, the best feasible one, and the routes in which they differ."""

    accepted: Plan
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

    def __init__(self, network: Network, fleet: int, start: Routes, generator: np.ndarray, iteration: int) -> None:
        self._network = network
        plan = empty_plan(len(network.demands) - 1, fleet)
        lay_routes(network, plan, np.array([stop for route in start for stop in (*route, 0)], np.int64))
        self._draft = draft_of(plan, generator)
        accepted, best = (Plan(plan.nodes.copy(), plan.routes.copy()) for _ in range(2))
        self._ledger = Ledger(accepted, best, np.zeros(fleet, np.int64), np.zeros(fleet, bool), np.zeros(1, _STATE))
        self._state = state = self._ledger.state[0]
        state["cost"], state["best_cost"] = plan.routes["cost"].sum(), np.inf
        state["penalty"] = state["fair_penalty"] = (state["cost"] or 1.0) / (network.demands.sum() or 1.0)
        state["penalty"] *= 10 if len(network.demands) < 200 else 100
        self.advance(1, Cooling(np.inf if self._draft.counts[0]["removed"] else 0.0, 0.0))
        state["iteration"] = max(1, iteration)

    def advance(self, until: int, cooling: Cooling) -> None:
        _anneal(self._network, self._draft, self._ledger, cooling, until)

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

    def best_routes(self) -> Routes:
        """The best feasible routes, or the accepted ones while there are none."""
        return routes_of(self._ledger.best if self.best_cost < math.inf else self._ledger.accepted)

    def typical_leg_cost(self) -> float:
        """What a leg between two customers costs: the scale of the changes that a step makes."""
        network, (nodes, routes) = self._network, self._ledger.accepted
        customers = nodes[1 : len(network.demands)]
        inner = customers[customers["next"] < len(network.demands)]
        rates = network.empty_rate + network.load_rate * (routes["load"][inner["route"]] - inner["served"])
        costs = inner["leg"] * rates
        if not costs.any():
            return float(self._state["cost"]) / len(customers) / 10
        # Capped, since matrices mark closed roads with huge numbers.
        return float(np.minimum(costs, 20 * np.median(costs[costs > 0])).mean())


@kernel
def _anneal(network: Network, draft: Draft, ledger: Ledger, cooling: Cooling, until: int) -> None:
    state, plan, counts = ledger.state[0], draft.plan, draft.counts[0]
    while state.iteration < until:
        if state.iteration:  # the first step only completes the start
            ruin(network, draft)
        temperature = cooling.start * math.exp(cooling.rate * state.iteration)
        tolerance = -temperature * math.log(uniform(draft.generator) * (1 - 2e-16) + 1e-16)
        allowance = tolerance - _change(network, draft, ledger)
        complete = recreate(network, draft, state.penalty, allowance)
        if complete and _change(network, draft, ledger) <= tolerance:
            _accept(network, draft, ledger)
        else:
            for position in range(counts.touched):
                copy_route(ledger.accepted, plan, draft.touched[position])
        forget_step(draft)
        state.iteration += 1
        state.feasible_steps += state.overloaded == 0
        if state.iteration % _PENALTY_PERIOD == 0:
            factor = 1.15 if state.feasible_steps < _FEASIBLE_SHARE * _PENALTY_PERIOD else 0.9
            state.penalty = min(max(state.penalty * factor, 1e-2 * state.fair_penalty), 1e9 * state.fair_penalty)
            state.feasible_steps = 0


@inlined
def _change(network: Network, draft: Draft, ledger: Ledger) -> float:
    """How much dearer the draft is than the accepted plan, penalties included."""
    cost = overload = 0.0
    for position in range(draft.counts[0].touched):
        new, old = draft.plan.routes[draft.touched[position]], ledger.accepted.routes[draft.touched[position]]
        cost += new.cost - old.cost
        overload += max(0.0, new.load - network.limit) - max(0.0, old.load - network.limit)
    return cost + ledger.state[0].penalty * overload


@inlined
def _accept(network: Network, draft: Draft, ledger: Ledger) -> None:
    state, before = ledger.state[0], ledger.state[0].cost
    for position in range(draft.counts[0].touched):
        route = draft.touched[position]
        new, old = draft.plan.routes[route], ledger.accepted.routes[route]
        state.cost += new.cost - old.cost
        state.overloaded += int(new.load > network.limit) - int(old.load > network.limit)
        copy_route(draft.plan, ledger.accepted, route)
        file_by_use(draft, route)
        if not ledger.is_unsaved[route]:
            ledger.is_unsaved[route] = True
            ledger.unsaved[state.unsaved] = route
            state.unsaved += 1
    if state.cost < before / 2:  # the running sum has lost digits
        state.cost = 0.0
        for route in range(len(draft.plan.routes)):
            state.cost += draft.plan.routes[route].cost
    if state.overloaded == 0 and state.cost < state.best_cost * (1 - 1e-11):
        state.best_cost = state.cost
        for position in range(state.unsaved):
            copy_route(ledger.accepted, ledger.best, ledger.unsaved[position])
            ledger.is_unsaved[ledger.unsaved[position]] = False
        state.unsaved = 0
