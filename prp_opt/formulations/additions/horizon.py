"""Whether the horizon that we gave a model still leaves room for all that its user asks."""

from collections.abc import Sequence
from typing import Any

from pyomo import core as pyo

from prp_opt.formulations.additions.algebra import Algebra
from prp_opt.formulations.as_built import ours
from prp_opt.formulations.common import Model
from prp_opt.problem.instance import Instance

_CLOCKS = ("start", "leaves", "departed")


def horizon_needed(model: Model, stated: Instance, rows: Sequence[Any], algebra: Algebra) -> float | None:
    """A horizon that would do, or None if the model's own does. ``rows`` are the user's rows and bounds.

    A row can put off the times in it by about its largest constant. Delays of several rows add up along a chain, which
    has at most one for each node.
    """
    horizon = ours(model, "horizon")
    if horizon is None or not horizon.mutable or stated.timing is None:
        return None
    clocks = {id(ours(model, name)) for name in _CLOCKS}
    delays = sorted((_delay(row, clocks, algebra) for row in rows), reverse=True)
    needed = min(stated.latest_return + sum(delays[: len(stated.demands)]), float(stated.timing.closes[0]))
    return needed if needed > horizon.value else None


def _delay(row: Any, clocks: set[int], algebra: Algebra) -> float:
    if row.ctype is pyo.Var:
        earliest = row.value if row.fixed else row.lb
        return float(earliest or 0) if id(row.parent_component()) in clocks else 0.0
    low, body, high = row.to_bounded_expression(evaluate_bounds=True)
    terms = algebra.terms(body)
    assert terms is not None
    delay = 0.0
    for sign, limit in ((1, low), (-1, high)):  # as ``sign * body >= sign * limit``
        weights = {key: sign * weight for key, weight in terms.others.items()}
        later = [w for key, w in weights.items() if w > 0 and id(algebra.variables[key].parent_component()) in clocks]
        if limit is not None and later:
            on_binaries = [weight for key, weight in weights.items() if algebra.variables[key].is_binary()]
            on_binaries += [sign * weight for weight in terms.arcs.values()]
            asked = sign * (limit - terms.constant) - min([0.0, *on_binaries])
            pushing = (weight * (algebra.variables[key].lb or 0) for key, weight in weights.items() if weight < 0)
            asked -= sum(pushing)
            delay = max(delay, asked / min(later))
    return delay
