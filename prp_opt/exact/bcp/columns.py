"""Routes as the master's columns."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from prp_opt.jit import compiled, inlined

STOP = np.int16


@dataclass(frozen=True)
class Columns:
    """Routes, each on a type of truck. A route costs its arcs, plus a surcharge for waiting and speeds."""

    stops: np.ndarray  # a row a route, padded with the depot. Every row ends with at least one 0.
    kinds: np.ndarray
    surcharges: np.ndarray
    is_true: np.ndarray  # otherwise the surcharge may be too low

    def __len__(self) -> int:
        return len(self.stops)

    def __getitem__(self, chosen: Any) -> "Columns":
        return Columns(self.stops[chosen], self.kinds[chosen], self.surcharges[chosen], self.is_true[chosen])

    @property
    def nbytes(self) -> int:
        return sum(getattr(self, each.name).nbytes for each in fields(self))

    def routes(self) -> list[list[int]]:
        return [row[: row.index(0)] for row in self.stops.tolist()]

    def identities(self) -> list[tuple[int, bytes]]:
        return [(kind, row.tobytes().rstrip(b"\0")) for kind, row in zip(self.kinds.tolist(), self.stops, strict=True)]


NO_COLUMNS = Columns(np.zeros((0, 1), STOP), np.zeros(0, np.int64), np.zeros(0), np.zeros(0, bool))


def pack(routes: Sequence[Sequence[int]]) -> np.ndarray:
    packed = np.zeros((len(routes), max(map(len, routes), default=0) + 1), STOP)
    for row, route in zip(packed, routes, strict=True):
        row[: len(route)] = route
    return packed


def stack(parts: Sequence[Columns]) -> Columns:
    if len(parts) < 2:
        return parts[0] if parts else NO_COLUMNS
    stops, start = np.zeros((sum(map(len, parts)), max(part.stops.shape[1] for part in parts)), STOP), 0
    for part in parts:
        stops[start : start + len(part), : part.stops.shape[1]] = part.stops
        start += len(part)
    rest = ([getattr(part, each.name) for part in parts] for each in fields(Columns)[1:])
    return Columns(stops, *map(np.concatenate, rest))


@inlined
def stops_of(route: np.ndarray) -> int:
    size = 0
    while route[size]:
        size += 1
    return size


@compiled
def sums_along(
    routes: np.ndarray, kinds: np.ndarray, per_arc: np.ndarray, per_load: np.ndarray, demands: np.ndarray
) -> np.ndarray:
    """Each route's sum of ``per_arc[kind, i, j] + per_load[kind, i, j] * load``."""
    sums = np.zeros(len(routes))
    for index, route in enumerate(routes):
        load = total = 0.0
        for position in range(stops_of(route), -1, -1):
            arc = kinds[index], route[position - 1] if position else 0, route[position]
            load += demands[route[position]]
            total += per_arc[arc] + per_load[arc] * load
        sums[index] = total
    return sums


@compiled
def visits(routes: np.ndarray, size: int) -> np.ndarray:
    """How often each route visits each customer."""
    counts = np.zeros((len(routes), size), np.int16)
    for index, route in enumerate(routes):
        for position in range(stops_of(route)):
            counts[index, route[position]] += 1
    return counts


def arc_flows(columns: Columns, weights: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """By type, tail and head."""
    flows, heads = np.zeros(shape), columns.stops
    tails = np.roll(heads, 1, axis=1)
    routes, legs = np.nonzero(tails | heads)
    np.add.at(flows, (columns.kinds[routes], tails[routes, legs], heads[routes, legs]), weights[routes])
    return flows
