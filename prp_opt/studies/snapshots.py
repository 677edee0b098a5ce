"""Our own objects as bytes, for the key of a user's function that refers to them.

A key outlives the classes' insides, so an object that version 0.1.0 could express is pickled as it was then.
"""

import copyreg
import io
import math
import pickle
from dataclasses import asdict
from typing import Any

from prp_opt.problem.emissions import EmissionModel
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.solution import Solution

_INSTANCE_FIELDS = "demands capacity vehicles coords distances name names emissions objective rounding metric"


def snapshot(value: object) -> bytes:
    """The pickle of any value."""
    instance = value.instance if isinstance(value, Solution) else value
    if isinstance(value, Instance) and not _is_plain(value):
        return pickle.dumps(value.__getstate__() | {"ids": None, "notes": ()})  # how it was read is no part of it
    if not isinstance(value, EmissionModel) and not (isinstance(instance, Instance) and _is_plain(instance)):
        return pickle.dumps(value)
    file = io.BytesIO()
    _FirstPickler(file).dump(value)
    return file.getvalue()


class _FirstPickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        state = _STATES.get(type(value))
        if state is None:
            return NotImplemented
        return copyreg.__newobj__, (type(value),), state(value)  # type: ignore[attr-defined]


def _is_plain(instance: Instance) -> bool:
    try:
        return Instance(**_instance_state(instance)).fingerprint == instance.fingerprint
    except InputError:
        return False


def _instance_state(instance: Instance) -> dict[str, Any]:
    return {key: getattr(instance, key) for key in _INSTANCE_FIELDS.split()}


def _solution_state(solution: Solution) -> dict[str, Any]:
    """The totals are summed in the order of that version, since a key sees their last digit."""
    legs, model = list(solution.legs()), solution.instance.emissions
    distance = math.fsum(leg.distance for leg in legs)
    co2 = model.empty_rate * distance + model.load_rate * math.fsum(leg.distance * leg.load for leg in legs)
    return {
        "instance": solution.instance,
        "_routes": tuple(map(tuple, solution.routes)),
        "distance": distance,
        "co2_kg": co2,
        "fuel_l": co2 / model.co2_kg_per_l,
        "objective": co2 if solution.instance.objective == "co2" else distance,
    }


_STATES: dict[type, Any] = {Instance: _instance_state, Solution: _solution_state, EmissionModel: asdict}
