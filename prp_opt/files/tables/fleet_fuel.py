"""The columns of a fleet that tell of a truck's class, gross weight, fuel and fuel economy."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from prp_opt.files.emissions import PAPER, Typical, Unchosen
from prp_opt.files.notes import Notes, ignore_option
from prp_opt.files.tables.cells import Row
from prp_opt.files.tables.columns import (
    KG_PER_UNIT,
    KM_PER_UNIT,
    Role,
    candidates,
    unit_in,
    whole_heading,
)
from prp_opt.files.tables.numbers import NumberReader
from prp_opt.files.tables.roles import TRUCK
from prp_opt.files.tables.table import Table
from prp_opt.files.text import located
from prp_opt.files.truck_classes import KnownTruck, truck_model
from prp_opt.problem.emissions import EmissionModel
from prp_opt.problem.errors import InputError, unknown
from prp_opt.problem.factors import CLASSES, DIESEL, FUELS, TruckClass

_KG = f"({'|'.join(KG_PER_UNIT)})"
_ECONOMY = "(empty|average|avg)?(fuel)?(economy|consumption|efficiency|use)?(empty)?"
_GALLON = "(uk|us|imp|imperial)?"
_CO2 = "(co2e?|co₂e?)"
FUEL_ROLES = {
    "class": Role(whole_heading("(emissions?|co2|desnz|defra)(class|category)", f"({TRUCK}|weight)?(class|category)")),
    "gross_weight": Role(
        whole_heading(f"(max|maximum)?(gross{TRUCK}?(weight|mass)?|gvwr?|gvm|mgw|mam|(authori[sz]ed)(weight|mass)){_KG}?")
    ),
    "fuel": Role(whole_heading("fuel(type)?"), is_label=True),
    "mpg": Role(whole_heading(f"{_ECONOMY}{_GALLON}(mpg|milesper{_GALLON}gal(lon)?){_GALLON}(empty)?")),
    "km_per_l": Role(whole_heading(f"{_ECONOMY}(km|kilomet(re|er)s)(per|p)?l(itre|iter)?(empty)?")),
    "co2_g_per_km": Role(
        whole_heading(f"(empty)?({_CO2}(emissions?)?g|(emissions?)?g{_CO2}|emissions?g)(per)?km(empty)?")
    ),
}  # fmt: skip
_ECONOMIES = ("mpg", "km_per_l", "co2_g_per_km")
_LITRES_PER_GALLON = {"UK": 4.54609, "US": 3.785411784}
_MOST_TONNES = 100  # a gross weight without a unit that is more than this is in kg
_BLANK = ("", "-", "n/a")
_NEAR = 0.8  # how like a class's name a misspelling is
_EMPTY = "empty_l_per_100km"


def fuel_columns(table: Table, header: Row, notes: Notes) -> dict[str, int]:
    """By role. A column Class may also name the types, or hold something else, so its cells decide."""
    rows = table.rows
    is_chosen = "class" in table.chosen
    found = table.columns(
        {role: each for role, each in FUEL_ROLES.items() if role != "class" or is_chosen}, notes, header
    )
    for _, column in [] if is_chosen else reversed(candidates(FUEL_ROLES["class"], header.texts())):
        if any(difflib.get_close_matches(_class_key(row.text(column)), CLASSES, cutoff=_NEAR) for row in rows):
            found["class"] = column
    return {role: column for role, column in found.items() if any(_text(row, column) for row in rows)}


def _text(row: Row, column: int | None) -> str:
    return "" if column is None or row.text(column).casefold() in _BLANK else row.text(column)


def _class_key(text: str) -> str:
    return "-".join(re.findall(r"[^\W_]+", text.casefold())).replace("articulated", "artic")


class FuelReader:
    """Gives each row of a fleet its emission model.

    ``columns`` has those of `fuel_columns`, and the fleet's ``type`` and ``capacity``. ``model`` is the instance's.
    """

    def __init__(
        self, header: Row, rows: Sequence[Row], columns: Mapping[str, int], model: EmissionModel, delimiter: str,
        notes: Notes,
    ) -> None:  # fmt: skip
        self._header = header
        self._columns = dict(columns)
        self._notes = notes
        numeric = [columns[role] for role in ("capacity", "gross_weight", *_ECONOMIES) if role in columns]
        self._numbers = {column: NumberReader((row.cell(column) for row in rows), delimiter) for column in numeric}
        if (column := columns.get("class")) is not None:
            if column == columns.get("type") and not all(_class_key(row.text(column)) in CLASSES for row in rows):
                del self._columns["class"]  # names of types, such as van and lorry
            elif isinstance(model, Unchosen):
                model = Typical(**asdict(model))
            elif not isinstance(model, Typical):
                notes.append(f"{header.text(column)!r} sets no rates, as another emission model was chosen.")
        self._model = model

    def model_of(self, row: Row, name: str, capacity: float, own: dict[str, Any]) -> EmissionModel | None:
        """``own`` has the row's parameters of a model. None leaves the truck with the instance's."""
        own = self._fuel(row, own) | own
        own |= self._economy(row, own)
        if not own and not isinstance(self._model, Typical):
            return None
        kg = capacity * self._model.kg_per_unit
        payload_kg = kg if self._model.kg_per_unit != PAPER.kg_per_unit else self._payload_kg(row)
        truck = KnownTruck(name, kg, payload_kg, self._weight(row, "gross_weight"), self._class(row))
        with located(row.place):
            return truck_model(self._model, truck, own, self._notes)

    def _cell(self, row: Row, role: str) -> str:
        return _text(row, self._columns.get(role))

    def _heading(self, role: str) -> str:
        return self._header.text(self._columns[role])

    def _positive(self, row: Row, role: str, text: str | None = None) -> float:
        """``text`` stands in for the cell."""
        column = self._columns[role]
        number = self._numbers[column].read(text or row.cell(column), row.place, self._heading(role))
        if not number:
            raise InputError(f"{row.place}: {self._heading(role)} must be above 0. If it is unknown, leave it empty.")
        return number

    def _class(self, row: Row) -> TruckClass | None:
        if not (text := self._cell(row, "class")):
            return None
        if _class_key(text) not in CLASSES:
            option = ignore_option(self._heading("class"))
            raise InputError(f"{row.place}: {unknown('class', text, CLASSES)} Or give {option}.")
        return CLASSES[_class_key(text)]

    def _payload_kg(self, row: Row) -> float | None:
        """For stops whose demands are no weights."""
        has_unit = "capacity" in self._columns and unit_in(self._heading("capacity"), KG_PER_UNIT)
        return self._weight(row, "capacity") if has_unit else None

    def _weight(self, row: Row, role: str) -> float | None:
        """In kg, from the unit of the cell or else of the heading."""
        if not (text := self._cell(row, role)):
            return None
        if with_unit := re.fullmatch(rf"(.*\d) ?{_KG}", text.casefold()):
            return self._positive(row, role, with_unit[1]) * KG_PER_UNIT[with_unit[2]]
        number = self._positive(row, role)
        return number * (unit_in(self._heading(role), KG_PER_UNIT) or (1 if number > _MOST_TONNES else 1000))

    def _fuel(self, row: Row, own: Mapping[str, Any]) -> dict[str, Any]:
        text = self._cell(row, "fuel")
        if not text or "co2_kg_per_l" in own:
            return {}
        if (fuel := FUELS.get(text.casefold())) is not None:
            if fuel is not DIESEL:
                self._notes.once(f"A truck is assumed to burn as many litres of {fuel.name} as it would of diesel.")
            return {"co2_kg_per_l": fuel.tank_to_wheel}
        fault = f"{row.place}: there are factors for diesel and HVO, but none for the fuel {text!r:.40}."
        remedy = f"Add a column co2_kg_per_l, or give {ignore_option(self._heading('fuel'))}."
        if isinstance(self._model, Typical):
            raise InputError(f"{fault} {remedy}")
        self._notes.doubt(f"{fault} It had no effect. {remedy}")
        return {}

    def _economy(self, row: Row, own: Mapping[str, Any]) -> dict[str, Any]:
        """The first figure that the row has, as the litres of the empty truck."""
        roles = [role for role in _ECONOMIES if self._cell(row, role)]
        for role in roles[0 if _EMPTY in own else 1 :]:
            self._notes.once(f"{self._heading(role)!r} is unused where a truck has another figure for its fuel use.")
        if not roles or _EMPTY in own:
            return {}
        role = roles[0]
        number = self._positive(row, role)
        reading = f"{self._heading(role)!r} was taken as that of the empty truck"
        if role == "km_per_l":
            self._notes.once(f"{reading}.")
            return {_EMPTY: 100 / number}
        if role == "mpg":
            gallon = "US" if unit_in(self._heading(role), {"us": 1}) else "UK"
            self._notes.once(f"{reading}, in {gallon} gallons." + " For US ones, write MPG (US)." * (gallon == "UK"))
            return {_EMPTY: 100 * _LITRES_PER_GALLON[gallon] / (number * KM_PER_UNIT["mile"])}
        per_litre = own.get("co2_kg_per_l", self._model.co2_kg_per_l)
        if per_litre == PAPER.co2_kg_per_l and "co2_kg_per_l" not in own:
            per_litre = DIESEL.tank_to_wheel
        # A maker's figure is measured on diesel, whatever goes into the tank later.
        is_diesel = not per_litre or per_litre in (fuel.tank_to_wheel for fuel in FUELS.values())
        self._notes.once(f"{reading}{', on diesel' * is_diesel}.")
        return {_EMPTY: number / 10 / (DIESEL.tank_to_wheel if is_diesel else per_litre), "co2_kg_per_l": per_litre}
