"""A hash of all that decides an instance's optimum. Stores and the table of optima rely on it never changing."""

import hashlib
from collections.abc import Iterator

import numpy as np

from prp_opt.problem import rules
from prp_opt.problem.arcs import DEPOT
from prp_opt.problem.data import ProblemData
from prp_opt.problem.statement import Statement

_FIRST_RULES = (*rules.BASIC, rules.ADDITIONS)
_FLEET_RULES = (*rules.BY_TYPE, *rules.CARGO, rules.OPTIONAL, rules.UNSERVED)
_DIGITS = 32


def fingerprint_of(stated: Statement, data: ProblemData, rates: tuple[float, float]) -> str:
    rules.require_known(data, _FIRST_RULES + _FLEET_RULES, "The fingerprint")
    source = stated.coords if stated.distances is None else stated.distances
    assert source is not None
    metric = stated.metric if stated.distances is None else "matrix"
    header = (metric, stated.rounding, source.shape, stated.capacity, data.max_routes, stated.objective, _texts(rates))
    digest = hashlib.sha256(repr(header).encode())
    digest.update(_bytes(data.demands))
    digest.update(_bytes(source))
    parts: list[np.ndarray | str] = []
    if data.rules or len(data.types) > 1:
        parts += _beyond_plain(stated, data)
    if not set(data.rules).isdisjoint(_FLEET_RULES):
        parts += _of_fleet_rules(data)
    for part in parts:
        digest.update(repr(part.shape).encode() + _bytes(part) if isinstance(part, np.ndarray) else part.encode())
    return digest.hexdigest()[:_DIGITS]


def _bytes(values: np.ndarray) -> bytes:
    """Adding 0 makes -0 and 0 the same."""
    return (values + 0.0).astype("<f8").tobytes()


def _texts(rates: tuple[float, ...]) -> list[str]:
    """Without their last digits, which depend on how they were worked out."""
    return [f"{rate:.12e}" for rate in rates]


def _beyond_plain(stated: Statement, data: ProblemData) -> Iterator[np.ndarray | str]:
    for vehicle, count in zip(data.types, data.counts, strict=True):
        yield repr((vehicle.capacity, count, _texts(vehicle.tariff)))
    if len(data.types) > 1:  # stored routes name their types
        yield repr([vehicle.name for vehicle in data.types])
    yield data.serves
    for limit in data.limits:
        yield from (limit.most, limit.per_stop, repr(limit.per_distance))
    if (timing := data.timing) is not None:
        yield from (timing.opens, timing.closes, timing.service)
        yield np.array([vehicle.timing.longest for vehicle in data.types if vehicle.timing])
        yield f"{timing.fastest:.12e} {timing.slowest:.12e} {timing.fixed_departure}"
        durations = data.roads.durations
        yield "by distance" if durations is None else durations
    if stated.additions is not None:
        yield from stated.additions.arrays()


def _of_fleet_rules(data: ProblemData) -> Iterator[np.ndarray | str]:
    yield repr((data.backhauls, data.amounts))  # an amount holds for each trip, and any other limit for the day
    yield from (np.zeros(0) if data.pickups is None else data.pickups, data.penalties, data.is_required)
    if data.distances.table is None and data.distances.coords is not None:
        yield data.distances.coords[data.size :]
    for vehicle in data.types:
        arcs = vehicle.arcs
        yield repr((arcs.start, arcs.end, vehicle.max_trips))
        for own, shared in ((arcs.distances.table, data.distances.table), (arcs.durations, data.roads.durations)):
            yield "shared" if own is shared else "none" if own is None else own
        if (timing := vehicle.timing) is not None:
            hours = [timing.opens[DEPOT], timing.closes[DEPOT], timing.last_departure, timing.first_return]
            yield np.array([*hours, timing.reload_time if vehicle.max_trips > 1 else 0.0])
            yield repr(_texts((timing.fastest, timing.slowest)))
