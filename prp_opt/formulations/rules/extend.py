"""The last step of building a model: once the data is in, add the rules that it asks for."""

from collections.abc import Sequence

from pyomo import core as pyo

from prp_opt.formulations.as_built import record
from prp_opt.formulations.common import Model
from prp_opt.formulations.rules import costs, fleet, limits, schedule, speeds
from prp_opt.problem.errors import InputError


def declare(model: Model, optional: Sequence[str]) -> None:
    """``optional`` names the data of the rules. A model that gets none of it keeps no trace of them."""
    model._declared = list(model.component_map()), optional
    model.add_rules = pyo.BuildAction(rule=_extend)


def _extend(m: Model) -> None:
    declared, optional = m._declared
    # What a user removed from the abstract model is gone, and what they put in its place is not yet constructed.
    ours = [name for name in declared if m.component(name) is not None and m.component(name).is_constructed()]
    whole = all(name in ours or name in optional for name in declared)
    data = [m.component(name) for name in optional if name in ours]
    if pyo.value(m.minimised) == "cost" or any(len(each) > (each.name == "fleet_types") for each in data):
        ours += _add_rules(m)
    else:
        for each in reversed(data):
            ours.remove(each.name)
            m.del_component(each)
    m.del_component("add_rules")
    record(m, ours, whole=whole)


def _add_rules(m: Model) -> list[str]:
    counts = list(m.type_count.values())
    if (counts or len(m.fleet_types) > 1) and (len(counts), sum(counts)) != (len(m.fleet_types), m.vehicles.value):
        raise InputError("The data needs a type_count for each of fleet_types, and vehicles must be their sum.")
    before = set(m.component_map())
    for part in (fleet, limits, speeds, schedule, costs):
        part.declare(m)
    added = [name for name in m.component_map() if name not in before]
    for name in added:
        m.component(name).construct()  # now, so that a user's own constraints can use them
    costs.restate_objective(m)
    return added
