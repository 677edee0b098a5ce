"""Optional stops. For a customer with a penalty, these rows take the place of ``leave_once`` and ``enter_once``."""

from pyomo import core as pyo

from prp_opt.formulations.common import Model, Rule, others
from prp_opt.formulations.rules.parameters import has_penalties


def declare(m: Model) -> None:
    if not has_penalties(m):
        return
    m.optional_stops = pyo.Set(initialize=sorted(m.stop_penalty))
    m.unserved = pyo.Var(m.optional_stops, within=pyo.Binary, doc="the customer is left out")
    m.leave_or_skip = pyo.Constraint(m.optional_stops, rule=leave_or_skip)
    m.enter_or_skip = pyo.Constraint(m.optional_stops, rule=enter_or_skip)
    m.total_penalty = pyo.Expression(rule=total_penalty)


def leave_or_skip(m: Model, i: int) -> Rule:
    """One truck leaves an optional customer, unless that customer is left out."""
    return sum(m.driven[i, j] for j in others(m, i)) + m.unserved[i] == 1


def enter_or_skip(m: Model, j: int) -> Rule:
    """One truck arrives at an optional customer, unless that customer is left out."""
    return sum(m.driven[i, j] for i in others(m, j)) + m.unserved[j] == 1


def total_penalty(m: Model) -> Rule:
    """The penalties of the customers who are left out."""
    return sum(m.stop_penalty[i] * m.unserved[i] for i in m.optional_stops)
