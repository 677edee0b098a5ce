"""`read`: any kind of source, with the user's options, into an instance."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from prp_opt.files.benchmarks.named import locate
from prp_opt.files.benchmarks.vrplib import parse_vrplib
from prp_opt.files.emissions import read_emissions, warn_if_implausible, with_units
from prp_opt.files.tables.cells import TABLE_SUFFIXES, is_dataframe
from prp_opt.files.tables.matrix import read_matrix
from prp_opt.files.tables.stops import read_stops
from prp_opt.files.text import PathLike, located, read_text
from prp_opt.problem.emissions import EmissionModel
from prp_opt.problem.errors import InputError, warn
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
) -> Instance:
    """Read an instance.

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
        Drop a VRPLIB file's route limits and time windows, with a warning, instead of refusing it.
    depot
        For a table: the name or id of the depot's row.
    distances
        For a table: a labelled matrix, as a file or a DataFrame, from row to column.
    encoding
        Of text files that are neither Unicode nor Windows-1252.
    """
    for value in (source, distances):
        if not (isinstance(value, str | os.PathLike) or is_dataframe(value) or (value is None and source is not None)):
            raise InputError(f"Expected a path, a name or a DataFrame, not {value!r:.60}. For a graph, use from_graph.")
    capacity = None if capacity is None else POSITIVE.check("capacity", capacity)
    model = read_emissions(emissions)
    path = Path("stops.csv") if is_dataframe(source) else locate(source)
    is_table = path.suffix.lower() in TABLE_SUFFIXES or (
        path.suffix.lower() == ".txt" and not _is_vrplib(path, encoding)
    )
    place = "The DataFrame" if is_dataframe(source) else str(source)
    if is_table:
        if capacity is None:
            raise InputError(f"{place}: a table of stops needs --capacity, in the unit of its demands.")
        arguments, model = _from_table(source, place, capacity, model, depot, distances, encoding)
    elif path.suffix.lower() in (".xls", ".ods"):
        raise InputError(f"{place}: save this workbook as .xlsx or .csv.")
    elif depot is not None or distances is not None:
        raise InputError(f"{place}: --depot and --distances are for tables of stops; a VRPLIB file states its own.")
    else:
        arguments = parse_vrplib(read_text(path, encoding), place, capacity=capacity, relax=relax)

    name = arguments["name"] = arguments.get("name") or path.stem
    own_fleet = arguments.get("vehicles") or _fleet_in_name(name, path.stem)
    arguments["vehicles"] = own_fleet if vehicles is None else fleet_limit(vehicles)
    with located(place):
        instance = Instance(**arguments, objective=objective, rounding=rounding, emissions=model)
    if is_table:
        warn_if_implausible(instance)
        _warn_if_not_km(instance)
    return instance


def _is_vrplib(path: Path, encoding: str | None) -> bool:
    return "_SECTION" in read_text(path, encoding).upper()


def _from_table(
    source: Any, place: str, capacity: float, model: EmissionModel, depot: object, distances: Any, encoding: str | None
) -> tuple[dict[str, Any], EmissionModel]:
    stops = read_stops(source, capacity, depot, encoding)
    units, matrix = dict(stops.units), None
    if distances is not None:
        matrix, km = read_matrix(distances, stops.aliases, encoding)
        units.pop("km_per_unit", None)  # it spoke of the coordinates
        units |= {} if km is None else {"km_per_unit": km}
    elif stops.coords is None:
        raise InputError(
            f"{place}: there are no columns x and y, or latitude and longitude. Add them, or give --distances."
        )
    arguments = {key: getattr(stops, key) for key in ("demands", "coords", "names", "metric")}
    return arguments | {"capacity": capacity, "distances": matrix}, with_units(model, units)


def _warn_if_not_km(instance: Instance) -> None:
    """Beside latitudes and longitudes, a matrix in the wrong unit gives itself away."""
    if instance.distances is not None and instance.metric == "great_circle":
        straight = np.hypot(*instance.plane.T).sum()
        by_road = instance.distances[0].sum() * instance.emissions.km_per_unit
        if straight and not 0.8 < by_road / straight < 30:
            warn(
                f"The matrix makes roads {by_road / straight:.3g} times as long as straight lines. "
                "If it is not in km, write its unit (m or mi) in its corner cell."
            )


def _fleet_in_name(*names: str) -> int | None:
    """The N of a name that ends in -kN. In the X set it is a minimum and no limit."""
    if any(re.fullmatch(r"X-n\d+-k\d+(\.vrp)?", name, re.IGNORECASE) for name in names):
        return None
    matches = (re.search(r"-k([1-9]\d{0,8})(\.vrp)?$", name, re.IGNORECASE) for name in names)
    return next((int(match[1]) for match in matches if match), None)
