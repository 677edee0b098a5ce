"""Starts for later rounds, bred from the results of earlier ones."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from prp_opt.heuristics.lns.plan import Route
from prp_opt.problem.instance import Instance

_FRESH_SHARE = 0.1


class _Member(NamedTuple):
    cost: float
    routes: list[Route]
    edges: frozenset[frozenset[int]]


class Population:
    """A few good solutions. A newcomer competes with the one most like it, which keeps them varied."""

    def __init__(self, instance: Instance, counts: list[int], size: int, rng: np.random.Generator) -> None:
        self._instance, self._counts, self._size, self._rng = instance, counts, size, rng
        self._members: list[_Member] = []

    def add(self, cost: float, routes: list[Route]) -> None:
        edges = frozenset(frozenset(leg) for _, stops in routes for leg in pairwise((0, *stops, 0)))
        members, newcomer = self._members, _Member(cost, routes, edges)
        twin = max(range(len(members)), key=lambda index: len(members[index].edges & edges), default=None)
        if twin is None or (len(members) < self._size and members[twin].edges != edges):
            members.append(newcomer)
        elif cost < members[twin].cost:
            members[twin] = newcomer

    def child(self) -> list[Route] | None:
        """One parent's routes round a random customer, and the other's elsewhere. It may leave customers out.

        None while the population is still filling, and now and then afterwards: time for a fresh start.
        """
        instance, rng = self._instance, self._rng
        if len(self._members) < self._size or rng.random() < _FRESH_SHARE:
            return None
        first, second = (self._members[index].routes for index in rng.permutation(self._size)[:2])
        away = instance.distance(rng.integers(1, len(instance.demands)), np.arange(len(instance.demands)))
        nearest = sorted(first, key=lambda route: away[route.stops].mean())
        given = nearest[: rng.integers(1, len(first) // 2 + 2)]
        taken = {stop for route in given for stop in route.stops}
        rests = [(Route(kind, [stop for stop in stops if stop not in taken]), len(stops)) for kind, stops in second]
        rests.sort(key=lambda pair: -len(pair[0].stops) / pair[1])
        idle = self._counts - np.bincount([kind for kind, _ in given], minlength=len(self._counts))
        for rest, _ in rests[: max(0, len(second) - len(given))]:
            if rest.stops and idle[rest.kind]:
                idle[rest.kind] -= 1
                given.append(rest)
        return given
