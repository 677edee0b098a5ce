"""`read`: any kind of source, with the user's options, into an instance."""

import itertools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from prp_opt.files.benchmarks.named import locate
from prp_opt.files.benchmarks.vrplib import parse_vrplib
from prp_opt.files.emissions import doubt_capacity, read_emissions, with_units
from prp_opt.files.notes import Notes
from prp_opt.files.tables.columns import chosen_columns
from prp_opt.files.tables.matrix import DISTANCE, read_matrix
from prp_opt.files.tables.roles import ROLES
from prp_opt.files.tables.sheets import TABLE_SUFFIXES, is_dataframe
from prp_opt.files.tables.stops import StopTable, read_stops
from prp_opt.files.text import PathLike, TextFile, is_path, located, read_text
from prp_opt.problem import metrics
from prp_opt.problem.emissions import EmissionModel
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance, fleet_limit
from prp_opt.problem.settings import POSITIVE


def read(
    source: PathLike | Any,
    *,
    vehicles: int | str | None = None,
    capacity: float | None = None,
    objective: str = "co2",
    rounding: str = "none",
    emissions: EmissionModel | PathLike | None = None,
    relax: bool = False,
    depot: object = None,
    distances: PathLike | Any = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Instance:
    """Read an instance. Its ``notes`` say how, and a warning tells of anything doubtful.

    Parameters
    ----------
    source
        A VRPLIB file, a table of stops (CSV, TSV, xlsx or a DataFrame), or a shipped or fetched name.
    vehicles
        The fleet, or ``"unlimited"``. By default the file's ``VEHICLES``, else the N of a name that
        ends in ``-kN`` (but not in the X set), else unlimited.
    capacity
        Needed for a table; replaces a VRPLIB file's.
    objective, rounding
        As for `Instance`.
    emissions
        An `EmissionModel`, ``"paper"``, ``"cmem"`` or a TOML file.
    relax
        Drop the rules that are not modelled, with a warning, instead of refusing the file.
    depot
        For a table: the name or id of the depot's row.
    distances
        For a table: a matrix from row to column, as a file, a DataFrame or an array.
    encoding
        Of text files that are neither Unicode nor Windows-1252.
    columns
        For a table: the heading of a role's column, as in ``{"demand": "Gross kg"}``.
    """
    if not (is_path(source) or is_dataframe(source)):
        raise InputError(f"Expected a path, a name or a DataFrame, not {source!r:.60}. For a graph, use from_graph.")
    if not (distances is None or is_path(distances) or is_dataframe(distances) or _is_array(distances)):
        raise InputError(f"Expected a path, a DataFrame or a square array as distances, not {distances!r:.60}.")
    capacity = None if capacity is None else POSITIVE.check("capacity", capacity)
    model, chosen, notes = read_emissions(emissions), chosen_columns(columns, ROLES), Notes(relax=relax)
    path = Path("stops.csv") if is_dataframe(source) else locate(source)
    place = "The DataFrame" if is_dataframe(source) else str(source)
    if _is_table(path, encoding):
        if capacity is None:
            raise InputError(f"{place}: a table of stops needs --capacity, in the unit of its demands.")
        table = read_stops(
            source, notes, capacity=capacity, depot=depot, chosen=chosen, encoding=encoding,
            has_matrix=distances is not None,
        )  # fmt: skip
        arguments = _from_table(table, capacity, model, distances, encoding, notes)
    elif path.suffix.lower() in (".xls", ".ods"):
        raise InputError(f"{place}: save this workbook as .xlsx or .csv.")
    elif depot is not None or distances is not None or chosen:
        raise InputError(
            f"{place}: --depot, --distances and --column are for tables of stops; a VRPLIB file states its own."
        )
    else:
        text = read_text(path, encoding, notes.doubt)
        arguments = parse_vrplib(text, place, notes, capacity=capacity, rounding=rounding)

    name = arguments["name"] = arguments.get("name") or path.stem
    own_fleet = arguments.get("vehicles") or _fleet_in_name(name, path.stem)
    arguments["vehicles"] = own_fleet if vehicles is None else fleet_limit(vehicles)
    with located(place):
        return Instance(**{"objective": objective, "rounding": rounding, "emissions": model, "notes": notes} | arguments)


def _is_array(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 2)


def _is_table(path: Path, encoding: str | None) -> bool:
    if path.suffix.lower() != ".txt":
        return path.suffix.lower() in TABLE_SUFFIXES
    lines = TextFile(path, encoding, doubt=lambda _: None).lines()
    return not any("_SECTION" in line[:200].upper() for line in itertools.islice(lines, 1000))


def _from_table(
    table: StopTable, capacity: float, model: EmissionModel, distances: Any, encoding: str | None, notes: Notes
) -> dict[str, Any]:
    units, matrix = dict(table.units), None
    coords = np.array([stop.position for stop in table.stops]) if table.stops[0].position else None
    if distances is not None:
        matrix, km = read_matrix(distances, table, DISTANCE, encoding, notes)
        units.pop("km_per_unit", None)  # it spoke of the coordinates
        units |= {} if km is None else {"km_per_unit": km}
    model = with_units(model, units, notes)
    doubt_capacity(capacity, model, notes)
    if matrix is not None and coords is not None and table.geographic:
        _doubt_unit(matrix[0].sum() * model.km_per_unit, np.hypot(*metrics.flatten(coords).T).sum(), notes)
    return {
        "demands": [0.0, *(stop.demand or 0.0 for stop in table.stops[1:])],
        "capacity": capacity,
        "coords": coords,
        "distances": matrix,
        "metric": "great_circle" if table.geographic else "euclidean",
        "names": table.names,
        "ids": [stop.id for stop in table.stops] if any(stop.id for stop in table.stops) else None,
        "emissions": model,
    }


def _doubt_unit(by_road: float, straight: float, notes: Notes) -> None:
    """Beside latitudes and longitudes, a matrix in the wrong unit gives itself away."""
    if straight and not 0.8 < by_road / straight < 30:
        notes.doubt(
            f"The matrix makes roads {by_road / straight:.3g} times as long as straight lines. "
            "If it is not in km, write its unit (m or mi) in its corner cell."
        )


def _fleet_in_name(*names: str) -> int | None:
    """The N of a name that ends in -kN. In the X set it is a minimum and no limit."""
    if any(re.fullmatch(r"X-n\d+-k\d+(\.vrp)?", name, re.IGNORECASE) for name in names):
        return None
    matches = (re.search(r"-k([1-9]\d{0,8})(\.vrp)?$", name, re.IGNORECASE) for name in names)
    return next((int(match[1]) for match in matches if match), None)
