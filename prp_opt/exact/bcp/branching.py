"""Choose a branch: on an edge, an arc, the trucks that enter a set of customers, or those of one type."""

import math
from typing import NamedTuple

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from prp_opt.exact.bcp.graph import Graph
from prp_opt.exact.bcp.master import Master
from prp_opt.exact.bcp.rows import AT_LEAST, AT_MOST, ArcRow

Branch = tuple[ArcRow, ArcRow]


class Candidate(NamedTuple):
    """The arcs from ``tails`` to ``heads``, driven by one type of truck or by any."""

    tails: np.ndarray
    heads: np.ndarray
    kind: int | None = None

    def flow(self, flows: np.ndarray) -> float:
        return float(flows[slice(None) if self.kind is None else [self.kind]][:, self.tails][:, :, self.heads].sum())

    def key(self) -> tuple[bytes, int | None]:
        return np.packbits([self.tails, self.heads]).tobytes(), self.kind


class Brancher:
    """Strong branching: tries candidates on the master, and remembers how they did."""

    def __init__(self, graph: Graph) -> None:
        size, self._spans = graph.size, graph.spans
        self._singles = np.eye(size, dtype=bool)
        self._scores: dict[tuple[bytes, int | None], float] = {}
        # Branching on whole clusters moves the bound where an edge would only be swapped for its neighbour.
        groups = list(self._singles[1:])
        if size > 2:
            for left, right, *_ in hierarchy.linkage(squareform(self._spans[1:, 1:], checks=False), "average"):
                groups.append(groups[int(left)] | groups[int(right)])
        self._clusters = groups[size - 1 :]

    def ranked(self, master: Master, cutoff: float, tries: int) -> list[Branch]:
        """Branches, the most promising first. None if the flows are whole."""
        flows, gap = master.flows(), cutoff - master.value
        scored = []
        for candidate in self._candidates(flows, tries):
            (tails, heads, kind), flow = candidate, candidate.flow(flows)
            branch = (
                ArcRow(tails, heads, AT_MOST, math.floor(flow), kind=kind),
                ArcRow(tails, heads, AT_LEAST, math.ceil(flow), kind=kind),
            )
            value = score([master.value_with(row) - master.value for row in branch], gap)
            self._scores[candidate.key()] = value
            scored.append((value, branch))
        return [branch for _, branch in sorted(scored, key=lambda pair: -pair[0])]

    def _candidates(self, by_type: np.ndarray, tries: int) -> list[Candidate]:
        flows, singles = by_type.sum(axis=0), self._singles
        edges = np.triu(flows + flows.T)
        on_edges = [
            (_doubt(edges[i, j]) * math.sqrt(self._spans[i, j] + 1e-9), Candidate(*[singles[i] | singles[j]] * 2))
            for i, j in np.argwhere(_doubt(edges) > 0.05)
        ]
        on_sets = []
        for inside in self._clusters:
            apart = math.sqrt(self._spans[np.ix_(~inside, inside)].min() + 1e-9)
            for tails in (~inside, singles[0]):
                if (doubt := _doubt(flows[np.ix_(tails, inside)].sum())) > 0.05:
                    on_sets.append((doubt * apart, Candidate(tails, inside)))
        # The trucks of a type that enter the depot are those in use; those that enter a customer serve it.
        entries = _doubt(by_type.sum(axis=1))
        on_types = [
            (entries[kind, node] + (node == 0), Candidate(~singles[node], singles[node], int(kind)))
            for kind, node in (np.argwhere(entries > 0.05) if len(by_type) > 1 else ())
        ]
        families = [
            [each for _, each in sorted(family, key=lambda pair: -pair[0])] for family in (on_types, on_sets, on_edges)
        ]
        tried = [each for family in families for each in family if each.key() in self._scores]
        families.append(sorted(tried, key=lambda each: -self._scores[each.key()]))
        chosen = {
            family[rank].key(): family[rank] for rank in range(tries) for family in families if rank < len(family)
        }
        if chosen:
            return list(chosen.values())[:tries]
        kind, i, j = map(int, np.unravel_index(_doubt(by_type).argmax(), by_type.shape))
        return [Candidate(singles[i], singles[j], kind)] if _doubt(by_type[kind, i, j]) > 1e-6 else []


def score(gains: list[float], gap: float) -> float:
    """The product rule. A gain past the gap is worth no more than the gap."""
    return math.prod(min(max(gain, 1e-4), gap) for gain in gains)


def _doubt(flow: np.ndarray) -> np.ndarray:
    return np.abs(flow - np.round(flow))
