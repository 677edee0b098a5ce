"""An instance into a model, and a model's data back into an instance."""

from typing import Any

import numpy as np
from pyomo import core as pyo

from prp_opt.formulations import flow, mtz
from prp_opt.formulations.common import Model
from prp_opt.problem.emissions import EmissionModel
from prp_opt.problem.errors import InputError, unknown
from prp_opt.problem.instance import Instance, require_instance

FORMULATIONS = ("mtz", "flow")
MAX_TERMS = 1_500_000


def abstract_model(formulation: str = "mtz", *, symmetry_breaking: bool | None = None) -> Model:
    """A formulation as a Pyomo ``AbstractModel``, to be filled from a ``.dat`` file.

    Parameters
    ----------
    formulation
        ``"mtz"``, the paper's three-index model, or ``"flow"``, the two-index model.
    symmetry_breaking
        The constraint ``symmetry`` of ``mtz`` numbers the trucks by their lowest customer, which cuts off
        the optimum once trucks differ. By default it is there but inactive. True activates it, and False
        leaves it out. ``flow`` has no such symmetry.
    """
    if formulation not in FORMULATIONS:
        raise unknown("formulation", formulation, FORMULATIONS)
    return mtz.abstract(symmetry_breaking=symmetry_breaking) if formulation == "mtz" else flow.abstract()


def build_model(instance: Instance, formulation: str = "mtz", *, symmetry_breaking: bool | None = None) -> Model:
    """An instance as an ordinary Pyomo ``ConcreteModel``. The options are those of `abstract_model`."""
    require_instance(instance)
    model = abstract_model(formulation, symmetry_breaking=symmetry_breaking)
    require_buildable(instance, formulation, symmetry_breaking is None or symmetry_breaking)
    model = model.create_instance({None: model_data(instance)}, name=instance.name)
    if formulation == "mtz" and symmetry_breaking is None:
        model.symmetry.deactivate()  # each row too, which Pyomo makes active
    return model


def require_buildable(instance: Instance, formulation: str, symmetry_breaking: bool) -> None:
    size, trucks = instance.num_customers, instance.max_routes
    terms = size**2 * 15
    if formulation == "mtz":
        terms += size**2 * trucks * 7 + symmetry_breaking * size**3 * (trucks - 1) // 6
    if terms > MAX_TERMS:
        fitting = "bcp for a bound or lns for routes"
        raise InputError(
            f"{instance.name}: the {formulation} model of {size:,} customers would have about {terms:,} terms, "
            f"past the limit of {MAX_TERMS:,}. Use the solver {fitting}."
        )


def model_data(instance: Instance) -> dict[str, dict[Any, Any]]:
    """The parameters' values, in the form that ``create_instance`` takes."""
    emissions = instance.emissions
    scalars = {
        "n": instance.num_customers,
        "vehicles": instance.max_routes,
        "capacity": instance.capacity,
        "minimised": instance.objective,
        "metric": instance.metric,
        **{key: getattr(emissions, key) for key in ("empty_rate", "load_rate", *_UNITS)},
    }
    data: dict[str, dict[Any, Any]] = {key: {None: value} for key, value in scalars.items()}
    data["demand"] = dict(enumerate(instance.demands.tolist()))
    if instance.coords is not None:
        data["coord_x"], data["coord_y"] = (dict(enumerate(axis)) for axis in instance.coords.T.tolist())
    if instance.names is not None:
        data["stop_name"] = dict(enumerate(instance.names))
    data["distance"] = {arc: float(length) for arc, length in np.ndenumerate(instance.matrix())}
    return data


_UNITS = ("co2_kg_per_l", "kg_per_unit", "km_per_unit")


def formulation_of(model: Model) -> str:
    """Which of our formulations a model is. Any other model is refused."""
    marker = getattr(model, "formulation", None)
    if not isinstance(marker, pyo.Param) or not hasattr(model, "customers"):
        raise InputError(
            "This is not a prp-opt model. Make one with prp_opt.build_model or prp_opt.abstract_model; "
            "other models need a general solver such as highs."
        )
    if not model.is_constructed():
        raise InputError("The model is abstract. Call model.create_instance(data) first.")
    needed = ("n", "nodes", "arcs", "x", "vehicles", "capacity", "demand", "distance", "empty_rate", "load_rate")
    for name in needed:
        if model.component(name) is None:
            raise InputError(f"The model's component {name} was removed, so the problem cannot be read from it.")
    return str(pyo.value(marker))


def instance_from_model(model: Model) -> Instance:
    """The problem as the model's parameters now state it."""
    formulation_of(model)
    nodes = list(model.nodes)
    per_litre, kg, km = (_value(model.component(key)) for key in _UNITS)
    emissions = EmissionModel(
        _value(model.empty_rate) * 100 / (per_litre * km),
        _value(model.load_rate) * 10_000 / (per_litre * km * kg),
        per_litre,
        kg,
        km,
    )
    drawn = len(model.coord_x) or len(model.coord_y)
    return Instance(
        demands=[_value(model.demand, i) for i in nodes],
        capacity=_value(model.capacity),
        vehicles=_value(model.vehicles),
        coords=[(_value(model.coord_x, i), _value(model.coord_y, i)) for i in nodes] if drawn else None,
        distances=[[_value(model.distance, (i, j)) if i != j else 0 for j in nodes] for i in nodes],
        name=model.name.strip("'"),
        names=[_value(model.stop_name, i) for i in nodes] if len(model.stop_name) else None,
        emissions=emissions,
        objective=_value(model.minimised),
        metric=_value(model.metric),
    )


def _value(parameter: Any, index: object = None) -> Any:
    try:
        value = pyo.value(parameter[index], exception=False)
    except (ValueError, KeyError):
        value = None
    if value is None:
        raise InputError(f"The model has no value for {parameter.name}{'' if index is None else [index]}.")
    return value
