"""The walks on a sparse graph, each weighted by exp(-reduced cost / temperature), and the flows that they make."""

import numpy as np

from prp_opt.exact.bounds import sweeps
from prp_opt.exact.bounds.edges import ends_of
from prp_opt.exact.bounds.pausable import Steps
from prp_opt.exact.bounds.relaxed_arcs import RelaxedArcs, lengths_and_tolls

_WORK = 5_000_000  # arcs times levels between two pauses


def _jagged_diagonals(
    ends: np.ndarray, levels: np.ndarray
) -> tuple[sweeps.Diagonals, np.ndarray, np.ndarray, np.ndarray]:
    """Both directions of the edges, laid out as `sweeps` explains. Also the customers by rank, tails and heads."""
    tails = ends.ravel()  # so arc a and arc a + count / 2 are opposites
    heads = ends[::-1].ravel()
    count = len(tails)
    degrees = np.bincount(tails, minlength=len(levels))
    served = np.flatnonzero(levels)
    by_rank = served[np.argsort(-degrees[served], kind="stable")]
    ranks = np.zeros(len(levels), np.int64)
    ranks[by_rank] = np.arange(len(by_rank))

    # An arc's diagonal is its position among the arcs of its tail.
    by_tail = np.argsort(tails, kind="stable")
    first_of_tail = np.cumsum(degrees) - degrees
    diagonals = np.empty(count, np.int64)
    diagonals[by_tail] = np.arange(count) - first_of_tail[tails[by_tail]]
    widths = np.bincount(diagonals)
    starts = np.cumsum(widths) - widths

    new_numbers = starts[diagonals] + ranks[tails]
    old_numbers = np.empty(count, np.int64)
    old_numbers[new_numbers] = np.arange(count)
    opposites = np.roll(new_numbers, count // 2)[old_numbers]
    tails = tails[old_numbers]
    heads = heads[old_numbers]
    graph = sweeps.Diagonals(
        levels=levels[by_rank],
        starts=starts.astype(np.uint32),
        widths=widths.astype(np.uint32),
        heads=ranks[heads].astype(np.uint32),
        onward=opposites - levels[heads] * count,
        inward=opposites + levels[tails] * count,
    )
    return graph, by_rank, tails, heads


class Walks:
    """On the arcs ``tails`` to ``heads``, which are both directions of some edges between customers."""

    def __init__(self, arcs: RelaxedArcs, edges: np.ndarray) -> None:
        self._arcs = arcs
        ends = ends_of(edges)
        ends = ends[:, (arcs.levels[ends] > 0).all(axis=0)]
        self._graph, stops, self.tails, self.heads = _jagged_diagonals(ends, arcs.levels)
        self._stops = stops
        count = len(self.tails)
        self._between = lengths_and_tolls(arcs, self.tails, self.heads)
        self._outward = lengths_and_tolls(arcs, 0, stops)
        lengths, tolls = lengths_and_tolls(arcs, stops, 0)
        self._home = arcs.rates[0] * lengths + tolls
        self._tables = sweeps.tables_for(len(arcs.rates), len(stops), count)
        self._scratch = sweeps.scratch_for(len(stops), count)

    def weigh(
        self, prizes: np.ndarray, penalties: np.ndarray, per_route: float, temperature: float
    ) -> Steps[tuple[float, sweeps.Flows]]:
        """The sum over first stops of log(1 + the weight of its routes), and the flows, which are its gradient."""
        arcs = self._arcs
        graph = self._graph
        tables = self._tables
        stops = self._stops
        lengths, tolls = self._between
        first_lengths, first_tolls = self._outward
        parts = arcs.rates, arcs.fixed - per_route, tolls + penalties, first_tolls, prizes[stops]
        rates, fixed, tolls, first_tolls, earned = (np.minimum(each / temperature, -sweeps.NEVER) for each in parts)
        costs = sweeps.Costs(rates, fixed, lengths, tolls, first_lengths, first_tolls, earned)
        tables.logs[graph.levels, np.arange(len(stops)), sweeps.ALL] = np.maximum(
            earned - self._home / temperature, sweeps.NEVER
        )

        stride = 1 + _WORK // (len(lengths) + len(stops))
        spans = [(low, min(low + stride, len(rates))) for low in range(0, len(rates), stride)]
        peaks_and_masses = np.array([np.zeros(len(stops)), np.ones(len(stops))])
        for low, high in spans:
            sweeps.sum_up(graph, costs, tables, self._scratch, peaks_and_masses, max(low, 1), high)
            yield
        peaks, masses = peaks_and_masses
        totals = peaks + np.log(masses)
        flows = sweeps.Flows(along=np.zeros(len(lengths)), first=np.zeros(len(stops)))
        for low, high in reversed(spans):
            sweeps.send_down(graph, costs, tables, self._scratch, totals, flows, low, high)
            yield
        return float(totals.sum()), flows._replace(first=np.bincount(stops, flows.first, len(prizes)))
