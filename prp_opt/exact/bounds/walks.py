"""The walks on a sparse graph, each weighted by exp(-reduced cost / temperature), and the flows that they make."""

import numpy as np

from prp_opt.exact.bounds import sweeps
from prp_opt.exact.bounds.edges import ends_of
from prp_opt.exact.bounds.pausable import Steps
from prp_opt.exact.bounds.relaxed_arcs import RelaxedArcs, lengths_and_tolls

_WORK = 5_000_000  # arcs times levels between two pauses


class Walks:
    """On the arcs ``tails`` to ``heads``, which are both directions of some edges between customers."""

    def __init__(self, arcs: RelaxedArcs, edges: np.ndarray) -> None:
        self._arcs = arcs
        levels = arcs.levels
        ends = ends_of(edges)
        ends = ends[:, (levels[ends] > 0).all(axis=0)]
        tails = ends.ravel()
        heads = ends[::-1].ravel()
        count = len(tails)
        degrees = np.bincount(tails, minlength=len(levels))
        served = np.flatnonzero(levels)
        self._stops = stops = served[np.argsort(-degrees[served], kind="stable")]
        ranks = np.zeros(len(levels), np.int64)
        ranks[stops] = np.arange(len(stops))

        by_tail = np.argsort(tails, kind="stable")
        slots = np.empty(count, np.int64)
        slots[by_tail] = np.arange(count) - (np.cumsum(degrees) - degrees)[tails[by_tail]]
        widths = np.bincount(slots)
        starts = np.cumsum(widths) - widths
        places = starts[slots] + ranks[tails]
        order = np.empty(count, np.int64)
        order[places] = np.arange(count)
        self.tails = tails[order]
        self.heads = heads[order]
        opposite = np.roll(places, count // 2)[order]

        self._graph = sweeps.Diagonals(
            levels[stops],
            starts.astype(np.uint32),
            widths.astype(np.uint32),
            ranks[self.heads].astype(np.uint32),
            opposite - levels[self.heads] * count,
            opposite + levels[self.tails] * count,
        )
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
        (lengths, tolls) = self._between
        (first_lengths, first_tolls) = self._outward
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
