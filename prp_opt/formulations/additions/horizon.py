"""Whether the horizon that we gave a model still leaves room for all that its user asks."""

import math
from collections.abc import Sequence
from typing import Any

from pyomo import core as pyo

from prp_opt.formulations.additions.algebra import Algebra, Terms
from prp_opt.formulations.as_built import ours
from prp_opt.formulations.common import Model
from prp_opt.formulations.rules.schedule import last_return
from prp_opt.problem.instance import Instance

_CLOCKS = ("start", "leaves", "departed", "waits", "departs_by", "returns_by")
_DRIVES = "time_by"


def horizon_doubt(model: Model, stated: Instance, parts: Sequence[Any], algebra: Algebra) -> str:
    """Why the horizon may cut off solutions, and what to do. Empty if it cannot.

    ``parts`` are the user's linear rows, bounds and objective. Each can put off the times in it by a certain delay.
    Delays add up along a chain of rows, which has at most one for each node.
    """
    extra = ours(model, "extra_time")
    if extra is None or stated.data.timing is None:
        return ""
    clocks = _Clocks(model, algebra, len(stated.demands))
    delays = sorted(map(clocks.delay, parts), reverse=True)
    needed = min(stated.data.latest_return + sum(delays[: len(stated.demands)]), last_return(model))
    horizon = model.horizon.value + extra.value
    if needed <= horizon:
        return ""
    if needed == math.inf:
        remedy = "Give the depot a closing time, or bound the variables in your rows on times."
    else:
        remedy = f"Set {extra.name} to {math.ceil(needed - model.horizon.value)} or more."
    return f"In this model no truck is back after {horizon:.10g}, which may be too early for your changes. {remedy}"


class _Clocks:
    """How a user's algebra bears on the variables that hold a time of day."""

    def __init__(self, model: Model, algebra: Algebra, nodes: int) -> None:
        self._algebra = algebra
        self._nodes = nodes
        self._names = {id(ours(model, name)): name for name in (*_CLOCKS, _DRIVES)}

    def _name(self, variable: Any) -> str | None:
        return self._names.get(id(variable.parent_component()))

    def delay(self, part: Any) -> float:
        if part.ctype is pyo.Var:
            earliest = part.value if part.fixed else part.lb
            return float(earliest or 0) if self._name(part) in _CLOCKS else 0.0
        if part.ctype is pyo.Objective:
            terms = self._algebra.terms(part.expr)
            return math.inf if terms and self._rewards_delay(terms.times(int(part.sense))) else 0.0
        low, body, high = part.to_bounded_expression(evaluate_bounds=True)
        terms = self._algebra.terms(body)
        assert terms is not None
        from_below = 0.0 if low is None else self._delay_by(terms, low)
        from_above = 0.0 if high is None else self._delay_by(terms.times(-1), -high)
        return max(from_below, from_above)

    def _weights(self, terms: Terms) -> list[tuple[Any, float]]:
        return [(self._algebra.variables[key], weight) for key, weight in terms.others.items()]

    def _rewards_delay(self, costs: Terms) -> bool:
        """A late departure may earn what a late return costs, as with wages. Any other reward has no end."""
        clocks = [(variable, weight) for variable, weight in self._weights(costs) if self._name(variable) in _CLOCKS]
        return any(-weight > self._cost_of_return(each, clocks) * (1 + 1e-12) for each, weight in clocks if weight < 0)

    def _cost_of_return(self, departure: Any, clocks: list[tuple[Any, float]]) -> float:
        """The least weight on the return of the truck that sets off at this time. 0 if it is no departure."""
        if self._name(departure) == "leaves" and not departure.index()[0]:
            name, last_index = "leaves", 0
        elif self._name(departure) == "departs_by":
            name, last_index = "returns_by", departure.index()[1]
        else:
            return 0.0
        returns = [weight for each, weight in clocks if self._name(each) == name and each.index()[1] == last_index]
        return min(returns) if len(returns) == self._nodes - 1 else 0.0

    def _delay_by(self, terms: Terms, least: float) -> float:
        """Of the row ``terms >= least``, with all that is no clock at its worst."""
        weights = self._weights(terms)
        on_clocks = [weight for variable, weight in weights if self._name(variable) in _CLOCKS]
        pushed = min((weight for weight in on_clocks if weight > 0), default=None)
        if pushed is None:
            return 0.0
        if -min(on_clocks) > pushed * (1 + 1e-12) or min(terms.loads.values(), default=0) < 0:
            return math.inf
        asked = least - terms.constant - sum(min(weight, 0.0) for weight in sorted(terms.arcs.values())[: self._nodes])
        for variable, weight in weights:
            if self._name(variable) is None:
                worst = variable.lb if weight > 0 else variable.ub
                asked += math.inf if worst is None else -weight * worst
        return max(0.0, asked / pushed)
