"""A hash of all that decides an instance's optimum. Stores and the table of optima rely on it never changing."""

import hashlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from prp_opt.problem.instance import Instance


def fingerprint_of(instance: "Instance") -> str:
    source = instance.coords if instance.distances is None else instance.distances
    assert source is not None
    kind = instance.metric if instance.distances is None else "matrix"
    rates = [f"{rate:.12e}" for rate in instance.rates]
    header = (kind, instance.rounding, source.shape, instance.capacity, instance.max_routes, instance.objective, rates)
    digest = hashlib.sha256(repr(header).encode())
    for values in (instance.demands, source):
        digest.update(_bytes(values))
    if instance.rules or len(instance.trucks) > 1:
        for part in _beyond_plain(instance):
            digest.update(repr(part.shape).encode() + _bytes(part) if isinstance(part, np.ndarray) else part.encode())
    return digest.hexdigest()[:32]


def _bytes(values: np.ndarray) -> bytes:
    return (values + 0.0).astype("<f8").tobytes()


def _beyond_plain(instance: "Instance") -> Iterator[np.ndarray | str]:
    for truck, count, tariff in zip(instance.trucks, instance.counts, instance.tariffs, strict=True):
        yield repr((truck.capacity, count, [f"{rate:.12e}" for rate in tariff]))
    if len(instance.trucks) > 1:  # stored routes name their types
        yield repr([truck.name for truck in instance.trucks])
    yield instance.serves
    for limit in instance.limits:
        yield from (limit.most, limit.per_stop, repr(limit.per_distance))
    if (timing := instance.timing) is not None:
        yield from (timing.opens, timing.closes, timing.service, timing.longest)
        yield f"{timing.fastest:.12e} {timing.slowest:.12e} {timing.fixed_departure}"
        yield "by distance" if timing.durations is None else timing.durations
    if instance.additions is not None:
        yield from instance.additions.arrays()
