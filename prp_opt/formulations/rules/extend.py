"""The last step of building a model: once the data is in, add the rules that it asks for."""

from collections.abc import Sequence

from pyomo import core as pyo

from prp_opt.formulations.as_built import record
from prp_opt.formulations.common import Model
from prp_opt.formulations.rules import costs, fleet, limits, optional, pickups, schedule, speeds, wages
from prp_opt.formulations.rules.parameters import extra
from prp_opt.problem.errors import InputError


def declare(model: Model, data: Sequence[str], extras: Sequence[str]) -> None:
    """Both name data of the rules. A model that gets none keeps no trace of them, and no model keeps an empty extra."""
    model._declared = list(model.component_map()), [*data, *extras], extras
    model.add_rules = pyo.BuildAction(rule=_extend)


def _extend(m: Model) -> None:
    declared, of_rules, extras = m._declared
    # What a user removed from the abstract model is gone, and what they put in its place is not yet constructed.
    ours = [name for name in declared if m.component(name) is not None and m.component(name).is_constructed()]
    whole = all(name in ours or name in of_rules for name in declared)
    data = [m.component(name) for name in of_rules if name in ours]
    has_rules = pyo.value(m.minimised) == "cost" or any(len(each) > (each.name == "fleet_types") for each in data)
    for each in reversed(data):
        if not has_rules or (each.name in extras and not len(each)):
            ours.remove(each.name)
            m.del_component(each)
    if has_rules:
        ours += _add_rules(m)
    m.del_component("add_rules")
    record(m, ours, whole=whole)


def _add_rules(m: Model) -> list[str]:
    counts = list(m.type_count.values())
    if (counts or len(m.fleet_types) > 1) and (len(counts), sum(counts)) != (len(m.fleet_types), m.vehicles.value):
        raise InputError("The data needs a type_count for each of fleet_types, and vehicles must be their sum.")
    for name in ("type_start", "type_end"):
        if unknown := set(extra(m, name).values()) - {0, *extra(m, "further_depots")}:
            raise InputError(f"{name} has {min(unknown)}, which is neither 0 nor one of further_depots.")
    before = set(m.component_map())
    for part in (fleet, optional, pickups, limits, speeds, schedule, wages, costs):
        part.declare(m)
    added = [name for name in m.component_map() if name not in before]
    for name in added:
        m.component(name).construct()  # now, so that a user's own constraints can use them
    costs.restate_objective(m)
    return added
