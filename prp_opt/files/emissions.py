"""Emission models by preset name or from a TOML file."""

import tomllib
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from prp_opt.files.notes import Notes
from prp_opt.files.text import PathLike, located, read_text
from prp_opt.problem.emissions import EmissionModel, ModalTruck
from prp_opt.problem.errors import InputError, unknown
from prp_opt.problem.factors import FUELS

PAPER = EmissionModel()
PRESETS = ("paper", "cmem")  # those that are one model for any truck
_CHOICES = (*PRESETS, "typical")
_PLAUSIBLE_KG = (20, 60_000)


class Typical(EmissionModel):
    """Asks for the published rates of each truck's class, wherever it still has the paper's numbers."""


class Unchosen(EmissionModel):
    """The user named no preset and no effect of load, so what a table says of its trucks may replace the paper's."""


def read_emissions(source: PathLike | EmissionModel | None) -> EmissionModel:
    """A preset, or a TOML file with an optional ``preset`` and ``fuel``, and the parameters that differ.

    The result may be `Typical` or `Unchosen`, which `settle_emissions` replaces once the trucks are known.
    """
    if isinstance(source, EmissionModel):
        return source
    if source is None:
        return Unchosen()
    if str(source).lower() in _CHOICES:
        return _from_values({"preset": source})
    if not str(source).lower().endswith(".toml") and not Path(str(source)).is_file():
        raise unknown("emission preset", source, [*_CHOICES, "FILE.toml"])
    text = read_text(source)
    with located(source):
        try:
            parsed = tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
            raise InputError(f"not valid TOML: {error}. Write lines such as co2_kg_per_l = 2.68.") from None
        if len(parsed) == 1 and isinstance(table := next(iter(parsed.values())), dict):
            parsed = table  # all under one heading
        values = {key.lower(): value for key, value in parsed.items()}
        if len(values) < len(parsed):
            raise InputError("a key is given twice, in different letter case.")
        return _from_values(values)


def _from_values(values: dict[str, Any]) -> EmissionModel:
    if "fuel" in values:
        fuel = str(values.pop("fuel"))
        if fuel.lower() not in FUELS:
            raise unknown("fuel", fuel, FUELS)
        if "co2_kg_per_l" in values:
            raise InputError("give a fuel or co2_kg_per_l, not both.")
        values["co2_kg_per_l"] = FUELS[fuel.lower()].tank_to_wheel
    has_load = "load_l_per_100km" in values
    if "preset" not in values:
        return (EmissionModel if has_load else Unchosen).from_mapping(values, "emission")
    preset = str(values.pop("preset"))
    if preset.lower() not in _CHOICES:
        raise unknown("emission preset", preset, _CHOICES)
    if preset.lower() != "typical":
        return from_preset(preset, values)
    if has_load:
        raise InputError("with the preset typical, the effect of load comes from each truck's class.")
    return Typical.from_mapping(values, "emission")


def from_preset(preset: str, values: dict[str, Any]) -> EmissionModel:
    if preset.lower() not in PRESETS:
        raise unknown("emission preset", preset, PRESETS)
    return EmissionModel.cmem(**values) if preset.lower() == "cmem" else EmissionModel.from_mapping(values, "emission")


def parameters_of(model: EmissionModel) -> dict[str, Any]:
    """The ``preset``, and all that differs from it."""
    values = asdict(model)
    defaults = asdict(EmissionModel()) | asdict(ModalTruck())
    if model.modal is not None:
        values = asdict(model.modal) | {key: value for key, value in values.items() if not key.endswith("_100km")}
    differing = {key: value for key, value in values.items() if value != defaults[key]}
    return {"preset": "paper" if model.modal is None else "cmem"} | differing


def chosen_model(own: EmissionModel | None, given: PathLike | EmissionModel | None, notes: Notes) -> EmissionModel:
    """The user's model in the units of a file's own. The bare name cmem keeps the file's truck."""
    if own is None:
        return read_emissions(given)
    if given is None or (str(given).lower() == "cmem" and own.modal is not None):
        return own
    notes.append("--emissions replaces the file's own emission model.")
    units = {key: value for key, value in parameters_of(own).items() if key.endswith("_per_unit")}
    return with_units(read_emissions(given), units, notes)


def with_units(model: EmissionModel, units: dict[str, Any], notes: Notes) -> EmissionModel:
    """The model in the units that the data itself states."""
    for key, value in units.items():
        if getattr(model, key) not in (value, getattr(EmissionModel(), key)):
            notes.doubt(f"The data makes {key} {value:g}, so the emission model's {getattr(model, key):g} is not used.")
    return replace(model, **units)


def doubt_capacity(capacity: float, model: EmissionModel, notes: Notes) -> None:
    kg = capacity * model.kg_per_unit
    if not _PLAUSIBLE_KG[0] <= kg <= _PLAUSIBLE_KG[1]:
        notes.doubt(
            f"A capacity of {capacity:g} at {model.kg_per_unit:g} kg a unit is an implausible "
            f"truck of {kg / 1000:g} t. If demands are in kg, call the column demand_kg, or set kg_per_unit."
        )
