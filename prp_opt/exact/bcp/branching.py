"""Choose a branch: on an edge, an arc, or the trucks that enter a set of customers."""

import math

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from prp_opt.exact.bcp.graph import Graph, arc_flows
from prp_opt.exact.bcp.master import Master
from prp_opt.exact.bcp.rows import AT_LEAST, AT_MOST, ArcRow

Arcs = tuple[np.ndarray, np.ndarray]  # tails and heads
Branch = tuple[ArcRow, ArcRow]


class Brancher:
    """Strong branching: tries candidates on the master, and remembers how they did."""

    def __init__(self, graph: Graph) -> None:
        self._size = size = len(graph.demands)
        spans = graph.empty + graph.per_load * graph.limit / 2
        self._spans = np.minimum(spans, spans.T)
        self._singles = np.eye(size, dtype=bool)
        self._scores: dict[bytes, float] = {}
        # Branching on whole clusters moves the bound where an edge would only be swapped for its neighbour.
        groups = list(self._singles[1:])
        if size > 2:
            for left, right, *_ in hierarchy.linkage(squareform(self._spans[1:, 1:], checks=False), "average"):
                groups.append(groups[int(left)] | groups[int(right)])
        self._clusters = groups[size - 1 :]

    def ranked(self, master: Master, cutoff: float, tries: int) -> list[Branch]:
        """Branches, the most promising first. None if the flows are whole."""
        flows = arc_flows(*master.support(), self._size)
        gap = cutoff - master.value
        scored = []
        for tails, heads in self._candidates(flows, tries):
            flow = flows[np.ix_(tails, heads)].sum()
            branch = (ArcRow(tails, heads, AT_MOST, math.floor(flow)), ArcRow(tails, heads, AT_LEAST, math.ceil(flow)))
            value = score([master.value_with(row) - master.value for row in branch], gap)
            self._scores[_key((tails, heads))] = value
            scored.append((value, branch))
        return [branch for _, branch in sorted(scored, key=lambda pair: -pair[0])]

    def _candidates(self, flows: np.ndarray, tries: int) -> list[Arcs]:
        singles, edges = self._singles, np.triu(flows + flows.T)
        on_edges = [
            (_doubt(edges[i, j]) * math.sqrt(self._spans[i, j] + 1e-9), (singles[i] | singles[j],) * 2)
            for i, j in np.argwhere(_doubt(edges) > 0.05)
        ]
        on_sets = []
        for inside in self._clusters:
            apart = math.sqrt(self._spans[np.ix_(~inside, inside)].min() + 1e-9)
            for tails in (~inside, singles[0]):
                if (doubt := _doubt(flows[np.ix_(tails, inside)].sum())) > 0.05:
                    on_sets.append((doubt * apart, (tails, inside)))
        kinds = [[arcs for _, arcs in sorted(kind, key=lambda pair: -pair[0])] for kind in (on_sets, on_edges)]
        tried = [arcs for kind in kinds for arcs in kind if _key(arcs) in self._scores]
        kinds.append(sorted(tried, key=lambda arcs: -self._scores[_key(arcs)]))
        chosen = {_key(kind[rank]): kind[rank] for rank in range(tries) for kind in kinds if rank < len(kind)}
        if chosen:
            return list(chosen.values())[:tries]
        i, j = np.unravel_index(_doubt(flows).argmax(), flows.shape)
        return [(singles[i], singles[j])] if _doubt(flows[i, j]) > 1e-7 else []


def score(gains: list[float], gap: float) -> float:
    """The product rule. A gain past the gap is worth no more than the gap."""
    return math.prod(min(max(gain, 1e-4), gap) for gain in gains)


def _doubt(flow: np.ndarray) -> np.ndarray:
    return np.abs(flow - np.round(flow))


def _key(arcs: Arcs) -> bytes:
    return np.packbits(arcs).tobytes()
