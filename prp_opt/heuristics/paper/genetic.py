"""The genetic algorithm that orders one route (section 2.3)."""

import math
from typing import NamedTuple

import numpy as np

from prp_opt.heuristics.paper import crossovers
from prp_opt.heuristics.paper.tour import GENE, Tour, copy_order, order_cost, random_order
from prp_opt.heuristics.settings import GeneticSettings
from prp_opt.jit import inlined, kernel
from prp_opt.randomness.draws import Stream, below, chance, distinct_pair, ran_dry, spin
from prp_opt.randomness.source import Source


class Rates(NamedTuple):
    crossover: float
    mutation: float
    pressure: float


class Population(NamedTuple):
    """Generation g is in half ``g % 2`` of the arrays. A spare row takes the last child of an odd size."""

    genes: np.ndarray
    costs: np.ndarray
    generation: np.ndarray  # one number; -1 before the start
    best: np.ndarray
    best_cost: np.ndarray
    wheel: np.ndarray


class Brood(NamedTuple):
    """Scratch space for the four pairs of children of one couple."""

    genes: np.ndarray
    costs: np.ndarray
    pair_costs: np.ndarray
    wheel: np.ndarray
    place: np.ndarray


class GeneticSearch:
    """One route's population, evolved a few generations at a time."""

    def __init__(self, tour: Tour, settings: GeneticSettings) -> None:
        stops = len(tour.demands) - 1
        size = settings.population
        self._tour = tour
        self._rates = Rates(settings.crossover, settings.mutation, settings.pressure)
        self._population = Population(
            np.zeros((2, size + 1, stops), GENE),
            np.zeros((2, size + 1)),
            np.full(1, -1),
            np.arange(1, stops + 1, dtype=GENE),
            np.full(1, np.inf),
            np.zeros(size + 1),
        )
        self._brood = Brood(
            np.zeros((8, stops), GENE), np.zeros(8), np.zeros(4), np.zeros(5), np.zeros(stops + 1, GENE)
        )
        self.best = self._population.best
        self.best_cost = self._population.best_cost
        self.work = 2 * size * stops

    def advance(self, generation: int, source: Source) -> None:
        while not _evolve(self._tour, self._population, self._brood, self._rates, source.stream, generation):
            source.refill()


def bytes_needed(stops: int, settings: GeneticSettings) -> int:
    """A generous estimate of the bytes that one route's search draws: as if no two parents were alike."""
    position = math.log2(stops + 1) + 1.2
    parents = 2 * (math.log2(settings.population) + 2)
    couple = parents + 6 + settings.crossover * (5 * position + 4) + settings.mutation * 4 * position
    start = settings.population * stops * position
    return math.ceil((start + settings.iterations * math.ceil(settings.population / 2) * couple) / 8)


@kernel
def _evolve(tour: Tour, population: Population, brood: Brood, rates: Rates, stream: Stream, until: int) -> bool:
    """Breed up to generation ``until``. False if the stream ran dry; it is then back at a generation's start."""
    size = len(population.wheel) - 1
    while population.generation[0] < until:
        mark = stream.cursor[0]
        half = (population.generation[0] + 1) % 2
        genes = population.genes[half]
        costs = population.costs[half]
        if population.generation[0] < 0:
            for member in range(size):
                random_order(stream, genes[member])
                costs[member] = order_cost(tour, genes[member])
        else:
            _breed(tour, population, brood, rates, stream, half)
        if ran_dry(stream):
            stream.cursor[0] = mark
            return False
        population.generation[0] += 1
        for member in range(size):
            if costs[member] < population.best_cost[0]:
                population.best_cost[0] = costs[member]
                copy_order(genes[member], population.best)
    return True


@inlined
def _breed(tour: Tour, population: Population, brood: Brood, rates: Rates, stream: Stream, half: int) -> None:
    """Fill one half with the children of the other."""
    parents = population.genes[1 - half]
    parent_costs = population.costs[1 - half]
    children = population.genes[half]
    costs = population.costs[half]
    _weigh(parent_costs, rates.pressure, population.wheel)
    for slot in range(0, len(population.wheel) - 1, 2):
        first = spin(stream, population.wheel, -1)
        second = spin(stream, population.wheel, first)
        genes = parents
        known = parent_costs
        # Every crossover of two equal parents gives them back.
        if chance(stream, rates.crossover) and _differ(parents, parent_costs, first, second):
            first = 2 * _cross(tour, parents[first], parents[second], brood, rates.pressure, stream)
            second = first + 1
            genes = brood.genes
            known = brood.costs
        for child, origin in ((slot, first), (slot + 1, second)):
            copy_order(genes[origin], children[child])
            costs[child] = known[origin]
            if chance(stream, rates.mutation):
                i, j = distinct_pair(stream, children.shape[1])
                children[child, i], children[child, j] = children[child, j], children[child, i]
                costs[child] = order_cost(tour, children[child])


@inlined
def _weigh(costs: np.ndarray, pressure: float, wheel: np.ndarray) -> None:
    """Lay out the roulette of section 2.3.3, with weights 1 / (f - r min f)."""
    least = np.inf
    most = 0.0
    for member in range(len(wheel) - 1):
        least = min(least, costs[member])
        most = max(most, costs[member])
    guard = 1e-12 * most if most > 0 else 1.0  # a route can cost nothing
    total = 0.0
    for member in range(len(wheel) - 1):
        total += 1 / (costs[member] - pressure * least + guard)
        wheel[member + 1] = total


@inlined
def _differ(genes: np.ndarray, costs: np.ndarray, first: int, second: int) -> bool:
    if costs[first] != costs[second]:
        return True
    different = False
    for position in range(genes.shape[1]):
        different |= genes[first, position] != genes[second, position]
    return different


@inlined
def _cross(tour: Tour, first: np.ndarray, second: np.ndarray, brood: Brood, pressure: float, stream: Stream) -> int:
    """Apply all four crossovers, and choose one pair of children by roulette."""
    stops = len(first)
    children = brood.genes
    mapped_start, mapped_end = distinct_pair(stream, stops + 1)
    ordered_start, ordered_end = distinct_pair(stream, stops + 1)
    cut = 1 + below(stream, stops - 1)
    for side in range(2):
        crossovers.partially_mapped(first, second, mapped_start, mapped_end, children[side], brood.place)
        crossovers.order_one(first, second, ordered_start, ordered_end, children[2 + side], brood.place)
        crossovers.cycle(first, second, children[4 + side], brood.place)
        crossovers.modified_order(first, second, cut, children[6 + side], brood.place)
        first, second = second, first
    for child in range(8):
        brood.costs[child] = order_cost(tour, children[child])
    for pair in range(4):
        brood.pair_costs[pair] = brood.costs[2 * pair] + brood.costs[2 * pair + 1]
    _weigh(brood.pair_costs, pressure, brood.wheel)
    return spin(stream, brood.wheel, -1)
