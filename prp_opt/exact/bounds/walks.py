"""The walks on a sparse graph, each weighted by exp(-reduced cost / temperature), and the flows that they make."""

from typing import NamedTuple

import numpy as np

from prp_opt.exact.bounds import sweeps
from prp_opt.exact.bounds.edges import ends_of
from prp_opt.exact.bounds.pausable import Steps
from prp_opt.exact.bounds.relaxed_arcs import Network, arcs

_WORK = 5_000_000  # arcs times levels between two pauses


class Flows(NamedTuple):
    along: np.ndarray  # by arc
    first: np.ndarray  # by node, from the depot


class Walks:
    """On the arcs ``tails`` to ``heads``, which are both directions of some edges between customers."""

    def __init__(self, network: Network, edges: np.ndarray) -> None:
        self._network, levels, ends = network, network.levels, ends_of(edges)
        ends = ends[:, (levels[ends] > 0).all(axis=0)]
        tails, heads = ends.ravel(), ends[::-1].ravel()
        count, degrees = len(tails), np.bincount(tails, minlength=len(levels))
        served = np.flatnonzero(levels)
        self._stops = stops = served[np.argsort(-degrees[served], kind="stable")]
        ranks = np.zeros(len(levels), np.int64)
        ranks[stops] = np.arange(len(stops))

        by_tail, slots = np.argsort(tails, kind="stable"), np.empty(count, np.int64)
        slots[by_tail] = np.arange(count) - (np.cumsum(degrees) - degrees)[tails[by_tail]]
        widths = np.bincount(slots)
        starts = np.cumsum(widths) - widths
        places, order = starts[slots] + ranks[tails], np.empty(count, np.int64)
        order[places] = np.arange(count)
        self.tails, self.heads, opposite = tails[order], heads[order], np.roll(places, count // 2)[order]

        self._graph = sweeps.Graph(
            levels[stops],
            starts.astype(np.uint32),
            widths.astype(np.uint32),
            ranks[self.heads].astype(np.uint32),
            opposite - levels[self.heads] * count,
            opposite + levels[self.tails] * count,
        )
        self._between, self._outward = arcs(network, self.tails, self.heads), arcs(network, 0, stops)
        lengths, tolls = arcs(network, stops, 0)
        self._home = network.rates[0] * lengths + tolls
        self._tables = sweeps.tables_for(len(network.rates), len(stops), count)

    def weigh(
        self, prizes: np.ndarray, penalties: np.ndarray, per_route: float, temperature: float
    ) -> Steps[tuple[float, Flows]]:
        """The sum over first stops of log(1 + the weight of its routes), and the flows, which are its gradient."""
        network, graph, tables, stops = self._network, self._graph, self._tables, self._stops
        (lengths, tolls), (first_lengths, first_tolls) = self._between, self._outward
        parts = network.rates, network.fixed - per_route, tolls + penalties, first_tolls, prizes[stops]
        rates, fixed, tolls, first_tolls, earned = (np.minimum(each / temperature, -sweeps.NEVER) for each in parts)
        costs = sweeps.Costs(rates, fixed, lengths, tolls, first_lengths, first_tolls, earned)
        tables.logs[graph.levels, np.arange(len(stops)), 0] = np.maximum(
            earned - self._home / temperature, sweeps.NEVER
        )

        stride = 1 + _WORK // (len(lengths) + len(stops))
        spans = [(low, min(low + stride, len(rates))) for low in range(0, len(rates), stride)]
        peaks, masses = np.zeros(len(stops)), np.ones(len(stops))
        for low, high in spans:
            sweeps.sum_up(graph, costs, tables, peaks, masses, max(low, 1), high)
            yield
        totals, along, started = peaks + np.log(masses), np.zeros(len(lengths)), np.zeros(len(stops))
        for low, high in reversed(spans):
            sweeps.send_down(graph, costs, tables, totals, along, started, low, high)
            yield
        return float(totals.sum()), Flows(along, np.bincount(stops, started, len(prizes)))
