"""The instance in bcp's own units, and routes as rows of an array."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prp_opt.jit import compiled, inlined
from prp_opt.problem.instance import Instance

MAX_NEIGHBOURS = 32
STOP = np.int16


class Graph(NamedTuple):
    """An arc costs ``empty[i, j] + per_load[i, j] * load``."""

    empty: np.ndarray
    per_load: np.ndarray
    demands: np.ndarray
    limit: float
    # The capacity cannot end a cycle among customers of almost no demand, so their visits are counted.
    light: np.ndarray
    lights: int
    least_per_load: np.ndarray  # along the cheapest path from the depot


def graph_of(instance: Instance, unit: float) -> Graph:
    distances = instance.matrix() / unit
    empty_rate, load_rate = instance.rates
    limit = min(instance.load_limit, math.fsum(instance.demands) * (1 + 1e-9)) or 1.0
    light = (instance.demands < limit / (3 * len(distances) + 50)).astype(np.int64)
    light[0] = 0
    nearest = distances[0]
    while ((shorter := (nearest[:, None] + distances).min(axis=0)) < nearest).any():
        nearest = shorter
    return Graph(
        distances * empty_rate,
        distances * load_rate,
        np.array(instance.demands),
        limit,
        light,
        int(light.sum()),
        nearest * load_rate,
    )


class Memory(NamedTuple):
    """The ng-sets: at customer j a route remembers only its earlier visits to ``members[j]``."""

    members: np.ndarray  # j itself first; padded with 0
    bit: np.ndarray  # bit[j, k] is k's flag in j's set, or 0


def memory_of(nearest: np.ndarray) -> Memory:
    size = len(nearest)
    memory = Memory(np.zeros((size, MAX_NEIGHBOURS), np.int64), np.zeros((size, size), np.int64))
    for customer in range(1, size):
        for other in nearest[customer]:
            remember(memory, customer, int(other))
    return memory


def remember(memory: Memory, customer: int, other: int) -> bool:
    """Add ``other`` to the customer's set. False if it is there already or the set is full."""
    used = np.count_nonzero(memory.members[customer])
    if memory.bit[customer, other] or used == MAX_NEIGHBOURS:
        return False
    memory.members[customer, used], memory.bit[customer, other] = other, 1 << used
    return True


def pack(routes: Sequence[Sequence[int]]) -> np.ndarray:
    """Routes as rows, padded with the depot. Every row ends with at least one 0."""
    packed = np.zeros((len(routes), max(map(len, routes), default=0) + 1), STOP)
    for row, route in zip(packed, routes, strict=True):
        row[: len(route)] = route
    return packed


def unpack(routes: np.ndarray) -> list[list[int]]:
    return [row[row > 0].tolist() for row in routes]


def stack(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    both = np.zeros((len(first) + len(second), max(first.shape[1], second.shape[1])), STOP)
    both[: len(first), : first.shape[1]] = first
    both[len(first) :, : second.shape[1]] = second
    return both


@inlined
def stops_of(route: np.ndarray) -> int:
    size = 0
    while route[size]:
        size += 1
    return size


@compiled
def costs_along(routes: np.ndarray, fixed: np.ndarray, graph: Graph) -> np.ndarray:
    """Each route's cost, with ``fixed`` as the part of each arc that does not depend on the load."""
    costs = np.zeros(len(routes))
    for index, route in enumerate(routes):
        load = cost = 0.0
        for position in range(stops_of(route), -1, -1):
            origin, destination = route[position - 1] if position else 0, route[position]
            load += graph.demands[destination]
            cost += fixed[origin, destination] + graph.per_load[origin, destination] * load
        costs[index] = cost
    return costs


@compiled
def visits(routes: np.ndarray, size: int) -> np.ndarray:
    """How often each route visits each customer."""
    counts = np.zeros((len(routes), size), np.int16)
    for index, route in enumerate(routes):
        for position in range(stops_of(route)):
            counts[index, route[position]] += 1
    return counts


@compiled
def arc_flows(routes: np.ndarray, weights: np.ndarray, size: int) -> np.ndarray:
    flows = np.zeros((size, size))
    for index, route in enumerate(routes):
        for position in range(stops_of(route) + 1):
            flows[route[position - 1] if position else 0, route[position]] += weights[index]
    return flows


@compiled
def obeys(routes: np.ndarray, allowed: np.ndarray, memory: Memory) -> np.ndarray:
    """Whether each route keeps to the allowed arcs and returns to no customer that it remembers."""
    valid = np.ones(len(routes), np.bool_)
    for index, route in enumerate(routes):
        for position in range(stops_of(route) + 1):
            stop = route[position]
            valid[index] &= allowed[route[position - 1] if position else 0, stop]
            earlier = position - 1
            while earlier >= 0 and memory.bit[route[earlier], stop]:
                valid[index] &= route[earlier] != stop
                earlier -= 1
    return valid
