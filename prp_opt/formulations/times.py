"""The times and speeds that a model's variables hold."""

from itertools import pairwise

from pyomo import core as pyo

from prp_opt.formulations.as_built import ours
from prp_opt.formulations.common import Model
from prp_opt.problem.instance import Instance
from prp_opt.problem.schedule import Stated, Visit
from prp_opt.problem.timing import SECONDS, Timing
from prp_opt.problem.trips import Trip

_INTEGRALITY = 1e-6  # a MILP solver's tolerance. Times can be off by as much of the horizon.
_MOST_SECONDS = 1.0  # that are forgiven for it


def stated_times(model: Model, instance: Instance, trip: Trip) -> Stated | None:
    """What the variables say of one route. None if the model has no times, or they have no values."""
    timing = instance.data.types[trip.type_index].timing
    if timing is None or ours(model, "start") is None or ours(model, "leaves") is None:
        return None
    stops = trip.path[1:-1].tolist()
    departure = model.leaves[0, stops[0]].value
    starts = [model.start[stop].value for stop in stops]
    if departure is None or None in starts:
        return None
    seconds = min(_MOST_SECONDS, _INTEGRALITY * max(model.horizon.value, 1.0) * len(trip.path) * SECONDS[timing.unit])
    speeds = _speeds(model, timing, trip, seconds / SECONDS[timing.unit]) if timing.chooses_speed else None
    return Stated(departure, speeds, [*(Visit(start=start) for start in starts), Visit()], seconds)


def _speeds(model: Model, timing: Timing, trip: Trip, tolerance: float) -> list[float] | None:
    """km/h on each leg. A drive that is within the tolerance of the allowed speeds is brought into them."""
    assert timing.kmh_at_unit_pace is not None
    speeds = []
    for arc, length in zip(pairwise(trip.path.tolist()), trip.lengths.tolist(), strict=True):
        time = pyo.value(model.drive_time[arc], exception=False)
        if time is None:
            return None
        allowed = min(max(time, length * timing.fastest), length * timing.slowest)
        time = allowed if abs(time - allowed) <= tolerance else max(time, tolerance)
        speeds.append(timing.kmh_at_unit_pace * length / time if length else timing.kmh_at_unit_pace / timing.fastest)
    return speeds
