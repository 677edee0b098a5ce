"""Rows that do no more than close arcs."""

import numpy as np

from prp_opt.formulations.additions.algebra import Terms
from prp_opt.problem.arrays import forgiving


def close_arcs(closed: np.ndarray, terms: Terms, most: float, is_required: np.ndarray) -> bool:
    """Mark the arcs that ``terms <= most`` rules out, and tell whether that is all that it says."""
    arcs = terms.arcs
    ceiling = float(forgiving(most))
    if not terms.loads and _decide_at_one_customer(closed, terms, ceiling, is_required):
        return True
    if min([*arcs.values(), *terms.loads.values()], default=0) >= 0 and ceiling >= 0:
        for arc in [arc for arc, weight in arcs.items() if weight > ceiling]:
            closed[arc] = True
    highest = sum(weight for arc, weight in arcs.items() if weight > 0 and not closed[arc])
    return highest <= ceiling and max(terms.loads.values(), default=0) <= 0


def _decide_at_one_customer(closed: np.ndarray, terms: Terms, ceiling: float, is_required: np.ndarray) -> bool:
    """Exactly one arc leaves a customer, and one enters. So a row over either kind is a test of each arc alone.

    For an optional customer there may be none, so the row says more if it rules that out.
    """
    for end, view in ((1, closed), (2, closed.transpose(0, 2, 1))):
        nodes = {arc[end] for arc in terms.arcs}
        if len(nodes) == 1 and (customer := nodes.pop()):
            weights = np.zeros(view[:, customer].shape)
            for arc, weight in terms.arcs.items():
                weights[arc[0], arc[3 - end]] = weight
            view[:, customer] |= weights > ceiling
            return bool(is_required[customer]) or ceiling >= 0
    return False


def close_rivals(closed: np.ndarray, is_required: np.ndarray) -> None:
    """Close what follows: all arcs at a customer whom a driver cannot leave or reach, and a forced arc's rivals."""
    nodes = np.arange(closed.shape[1])
    before = -1
    closed[:, nodes, nodes] = True
    while before < (before := int(closed.sum())):
        for view in (closed, closed.transpose(0, 2, 1)):
            drivers, dead_ends = np.nonzero(view[:, 1:].all(axis=2))
            view[drivers, :, dead_ends + 1] = True
            ways = np.asarray(~view.all(axis=0))
            for tail in np.flatnonzero(is_required & (ways.sum(axis=1) == 1)):
                if head := ways[tail].argmax():
                    view[:, nodes != tail, head] = view[:, head, tail] = True
    closed[:, nodes, nodes] = False
