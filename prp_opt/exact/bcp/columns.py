"""Routes as the master's columns."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from prp_opt.jit import inlined, kernel
from prp_opt.problem.arcs import DEPOT

STOP = np.int16


@dataclass(frozen=True)
class Columns:
    """Routes, each on a type of truck. A route costs its arcs, plus a surcharge for pickups, waiting and speeds."""

    stops: np.ndarray  # a row a route, padded with the depot. Every row ends with the depot.
    type_indices: np.ndarray
    surcharges: np.ndarray
    is_true: np.ndarray  # otherwise the surcharge may be too low

    def __len__(self) -> int:
        return len(self.stops)

    def __getitem__(self, chosen: Any) -> "Columns":
        return Columns(self.stops[chosen], self.type_indices[chosen], self.surcharges[chosen], self.is_true[chosen])

    @property
    def nbytes(self) -> int:
        return sum(getattr(self, each.name).nbytes for each in fields(self))

    def nodes(self) -> list[list[int]]:
        return [row[: row.index(DEPOT)] for row in self.stops.tolist()]

    def routes(self, customers: int) -> list[list[int]]:
        """As the evaluator takes them, with the depot for each reload."""
        return [[node if node <= customers else DEPOT for node in nodes] for nodes in self.nodes()]

    def identities(self) -> list[tuple[int, bytes]]:
        return [
            (type_index, row.tobytes().rstrip(b"\0"))
            for type_index, row in zip(self.type_indices.tolist(), self.stops, strict=True)
        ]


NO_COLUMNS = Columns(np.zeros((0, 1), STOP), np.zeros(0, np.int64), np.zeros(0), np.zeros(0, bool))


def pack(routes: Sequence[Sequence[int]]) -> np.ndarray:
    packed = np.zeros((len(routes), max(map(len, routes), default=0) + 1), STOP)
    for row, route in zip(packed, routes, strict=True):
        row[: len(route)] = route
    return packed


def stack(parts: Sequence[Columns]) -> Columns:
    if len(parts) < 2:
        return parts[0] if parts else NO_COLUMNS
    stops = np.zeros((sum(map(len, parts)), max(part.stops.shape[1] for part in parts)), STOP)
    start = 0
    for part in parts:
        stops[start : start + len(part), : part.stops.shape[1]] = part.stops
        start += len(part)
    rest = ([getattr(part, each.name) for part in parts] for each in fields(Columns)[1:])
    return Columns(stops, *map(np.concatenate, rest))


@inlined
def stops_of(route: np.ndarray) -> int:
    """The number of stops in a padded row."""
    size = 0
    while route[size] != DEPOT:
        size += 1
    return size


def sums_along(columns: Columns, per_arc: np.ndarray, per_load: np.ndarray, demands: np.ndarray) -> np.ndarray:
    """Each route's sum of ``per_arc[type, i, j] + per_load[type, i, j] * load`` over its arcs.

    The load is that of the deliveries. The nodes past the end of ``demands`` are reloads.
    """
    sums = np.zeros(len(columns))
    _add_up(columns.stops, columns.type_indices, per_arc, per_load, demands, sums)
    return sums


@kernel
def _add_up(
    routes: np.ndarray,
    type_indices: np.ndarray,
    per_arc: np.ndarray,
    per_load: np.ndarray,
    demands: np.ndarray,
    sums: np.ndarray,
) -> None:
    for index in range(len(routes)):
        load = 0.0
        total = 0.0
        for position in range(stops_of(routes[index]), -1, -1):
            head = routes[index, position]
            arc = type_indices[index], routes[index, position - 1] if position else DEPOT, head
            load = load + demands[head] if head < len(demands) else 0.0
            total += per_arc[arc] + per_load[arc] * load
        sums[index] = total


def visits(routes: np.ndarray, size: int) -> np.ndarray:
    """By route and node, how often the route visits that customer."""
    cells = np.arange(len(routes))[:, None] * size + routes
    return np.bincount(cells[routes != DEPOT], minlength=len(routes) * size).reshape(-1, size).astype(np.int16)


def arc_flows(columns: Columns, weights: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """By type, tail and head."""
    flows = np.zeros(shape)
    heads = columns.stops
    tails = np.roll(heads, 1, axis=1)
    routes, legs = np.nonzero(tails | heads)
    np.add.at(flows, (columns.type_indices[routes], tails[routes, legs], heads[routes, legs]), weights[routes])
    return flows
