"""A choice of speed. A unit of distance at pace p emits ``engine_rate * p + air_rate / p**2`` on top of the rest.

That curve is convex, so its tangents lie under it, and the model is a relaxation: no route costs more here than it
truly does. A few fixed speeds would be a restriction instead, whose optimum bounds nothing.
"""

import math

import numpy as np
from pyomo import core as pyo

from prp_opt.formulations.common import Model, Rule
from prp_opt.formulations.rules.fleet import driven_by
from prp_opt.formulations.rules.parameters import pace
from prp_opt.formulations.rules.travel import chooses_speed, has_speed_range, length, speeds_of

# With tangents at speeds that are at most this factor apart, they miss at most this share of the air's part.
STEP = 1.04
SHORTFALL = 0.0012


def declare(m: Model) -> None:
    if not chooses_speed(m):
        return
    if not len(m.tangent_speeds):
        choosing = [t for t in m.fleet_types if has_speed_range(m, t)]
        m.tangent_speeds.update((t, kmh) for t in choosing for kmh in speeds_between(*speeds_of(m, t)))
    m.time_by = pyo.Var(m.arcs, m.fleet_types, within=pyo.NonNegativeReals, doc="how long type t drives from i to j")
    m.speed_co2 = pyo.Var(m.arcs, m.fleet_types, within=pyo.NonNegativeReals, doc="the kg that depend on the speed")
    m.not_too_fast = pyo.Constraint(m.arcs, m.fleet_types, rule=not_too_fast)
    m.not_too_slow = pyo.Constraint(m.arcs, m.fleet_types, rule=not_too_slow)
    m.fuel_curve = pyo.Constraint(m.arcs, m.tangent_speeds, rule=fuel_curve)


def speeds_between(low: float, high: float) -> list[float]:
    return list(np.geomspace(low, high, math.ceil(math.log(high / low, STEP)) + 1).round(4).tolist())


def not_too_fast(m: Model, i: int, j: int, t: int) -> Rule:
    """A drive takes at least its time at the highest speed."""
    _, highest = speeds_of(m, t)
    return m.time_by[i, j, t] >= pace(m, highest) * length(m, i, j, t) * driven_by(m, i, j, t)


def not_too_slow(m: Model, i: int, j: int, t: int) -> Rule:
    """A drive takes at most its time at the lowest speed."""
    lowest, _ = speeds_of(m, t)
    return m.time_by[i, j, t] <= pace(m, lowest) * length(m, i, j, t) * driven_by(m, i, j, t)


def fuel_curve(m: Model, i: int, j: int, t: int, kmh: float) -> Rule:
    """The emission lies above the curve's tangent at this speed."""
    p = pace(m, kmh)
    distance = length(m, i, j, t) * driven_by(m, i, j, t)
    time = m.time_by[i, j, t]
    engine = m.type_engine_rate[t]
    air = m.type_air_rate[t]
    return m.speed_co2[i, j, t] >= 3 * air / p**2 * distance + (engine - 2 * air / p**3) * time
