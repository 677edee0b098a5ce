"""The VRPLIB format, as it is found in the wild."""

from typing import Any

import numpy as np

from prp_opt.files.benchmarks import vrplib_depots, vrplib_fleet, vrplib_loads, vrplib_rules
from prp_opt.files.benchmarks.keywords import KeywordFile, unescaped
from prp_opt.files.notes import Notes, ignore_option
from prp_opt.files.text import located
from prp_opt.problem import metrics
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.settings import COUNT, POSITIVE
from prp_opt.problem.sizes import require_size

METRICS = {
    "EUC_2D": "euclidean", "EXACT_2D": "euclidean", "CEIL_2D": "ceil", "FLOOR_2D": "floor",
    "MAN_2D": "manhattan", "MAX_2D": "maximum", "ATT": "att", "GEO": "geo", "EXPLICIT": "euclidean",
    "SPECIAL": "euclidean",
}  # fmt: skip
# Each triangular layout as (is it the upper triangle read by rows, has it the diagonal).
# One triangle by columns is the other by rows.
_TRIANGLES = {
    "UPPER_ROW": (True, False), "LOWER_COL": (True, False),
    "UPPER_DIAG_ROW": (True, True), "LOWER_DIAG_COL": (True, True),
    "LOWER_ROW": (False, False), "UPPER_COL": (False, False),
    "LOWER_DIAG_ROW": (False, True), "UPPER_DIAG_COL": (False, True),
}  # fmt: skip
_KEYS = {
    "NAME", "COMMENT", "TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE",
    "DISPLAY_DATA_TYPE", "SCALE", "BEST_KNOWN", "METRIC", "EDGE_WEIGHT_SOURCE", "ROUNDING",
    *vrplib_rules.KEYS, *vrplib_fleet.KEYS, *vrplib_loads.KEYS, *vrplib_depots.KEYS,
}  # fmt: skip
_LABELS = {"NODE_NAME": "names", "NODE_ID": "ids"}
_SECTIONS = {
    "NODE_COORD", "DISPLAY_DATA", "EDGE_WEIGHT", "DEPOT", *_LABELS, *vrplib_rules.SECTIONS,
    *vrplib_fleet.SECTIONS, *vrplib_fleet.MATRICES, *vrplib_loads.SECTIONS,
}  # fmt: skip
_TYPES = {
    "CVRP", "ACVRP", "VRP", "DCVRP", "ADCVRP", "CVRPTW", "VRPTW", "SDVRPTW", "PRP", "HVRP", "HFVRP", "HFVRPTW",
    "MDVRP", "MDVRPTW", "MTVRP", "MTVRPTW", "MTVRPTWR", "PCVRP", "PCVRPTW", *vrplib_fleet.OPEN_TYPES,
    *vrplib_loads.PICKUP_TYPES, *vrplib_loads.BACKHAUL_TYPES,
}  # fmt: skip


def parse_vrplib(
    text: str, source: str, notes: Notes, *, capacity: float | None, rounding: str | None
) -> dict[str, Any]:
    """The arguments of `Instance` that a VRPLIB text gives, and each node's place in it.

    ``capacity`` and ``rounding`` replace the file's keys.
    """
    file = KeywordFile(text, source, _KEYS, notes)
    _refuse_other_problems(file)
    kind = file.choice("EDGE_WEIGHT_TYPE", list(METRICS))
    size = file.number("DIMENSION", COUNT)
    with located(f"{file.place('DIMENSION')}: DIMENSION {size}"):
        require_size(size, with_matrix=kind == "EXPLICIT" or "DURATION_SECTION" in file)
    if "NODE_COORD_SECTION" in file:
        file.rows("NODE_COORD_SECTION", size)  # a wrong DIMENSION is told where it first shows
    nodes = vrplib_depots.read_nodes(file, sorted(file.rows(vrplib_loads.delivery_section(file), size)))
    ids = nodes.ids

    loads = vrplib_loads.read_loads(file, nodes)
    arguments = {
        "name": file.entry("NAME").value if "NAME" in file else "",
        "ids": None if ids == list(range(1, size + 1)) else ids,
        **loads,
        **_lengths(file, kind, ids, rounding),
        **vrplib_fleet.read_trucks(file, nodes, list(loads["amounts"]), capacity),
        **vrplib_rules.read_rules(file, nodes),
    }
    for key, argument in _LABELS.items():
        if f"{key}_SECTION" in file:
            arguments[argument] = [unescaped(" ".join(row.tokens)) for row in file.rows_of(f"{key}_SECTION", ids)]
    return vrplib_depots.with_depots_apart(arguments, nodes, file)


def _refuse_other_problems(file: KeywordFile) -> None:
    for key, entry in file.entries.items():
        if key == "RELEASE_TIME_SECTION":
            file.notes.drop(f"{file.place(key)}: {key} sets release times", key)
        elif key.endswith("_SECTION") and key.removesuffix("_SECTION") not in _SECTIONS:
            raise InputError(
                f"{file.place(key)}: {key} is not supported. To solve without it, give {ignore_option(key)}."
            )
        elif key == "TYPE" and file.problem_type not in _TYPES:
            raise InputError(
                f"{file.place(key)}: TYPE {entry.value:.40} is another problem than CVRP, VRPTW, HFVRP, VRPSPD, VRPB, "
                "MDVRP, OVRP, MTVRP or PCVRP."
            )
        elif key == vrplib_loads.LKH_SECTION and file.problem_type not in vrplib_loads.PICKUP_TYPES:
            raise InputError(
                f"{file.place(key)}: {key} is not supported where it pairs each pickup with a delivery. If it gives "
                "the amounts that go to and from the depot, make TYPE VRPSPD."
            )


def _lengths(file: KeywordFile, kind: str, ids: list[int], rounding: str | None) -> dict[str, Any]:
    """The arguments that decide the distances."""
    if kind != "EXPLICIT" and "EDGE_WEIGHT_SECTION" in file and file.entry("EDGE_WEIGHT_SECTION").lines:
        raise InputError(
            f"{file.place('EDGE_WEIGHT_SECTION')}: these weights would be ignored, as EDGE_WEIGHT_TYPE is {kind}. "
            "Make it EXPLICIT, or delete them."
        )
    drawn = next((key for key in ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION") if key in file), None)
    located_by = drawn if kind == "EXPLICIT" else "NODE_COORD_SECTION"
    coords = np.array([row.numbers("x", "y") for row in file.rows_of(located_by, ids)]) if located_by else None
    if kind == "GEO" and coords is not None:
        degrees = np.trunc(coords)  # TSPLIB writes latitude first, as degrees.minutes
        coords = (degrees + 5 * (coords - degrees) / 3)[:, ::-1]
    has_metric = kind == "SPECIAL" or "METRIC" in file
    metric = file.choice("METRIC", list(map(str.upper, metrics.METRICS))).lower() if has_metric else METRICS[kind]
    distances = vrplib_rules.in_order(_weights(file, len(ids)), ids) if kind == "EXPLICIT" else None
    if "EDGE_WEIGHT_SOURCE" in file and distances is not None and coords is not None:
        with located(file.place("EDGE_WEIGHT_SOURCE")):
            measured = Instance(demands=np.zeros(len(ids)), capacity=1, coords=coords, metric=metric).matrix()
        distances = None if np.allclose(distances, measured, rtol=1e-9, atol=0) else distances  # unless edited since
    if rounding is None:
        rounding = file.choice("ROUNDING", list(map(str.upper, metrics.ROUNDINGS))) if "ROUNDING" in file else "none"
    arguments = {"coords": coords, "distances": distances, "metric": metric, "rounding": rounding}
    scale = file.number("SCALE", POSITIVE) if "SCALE" in file else 1
    if scale != 1:
        with located(f"{file.place('SCALE')}: SCALE {scale:g}"):
            arguments |= _scaled(arguments, len(ids), scale, file.notes)
    return arguments


def _weights(file: KeywordFile, size: int) -> np.ndarray:
    layout = file.choice("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
    used = np.ones((size, size), dtype=bool)
    if layout in _TRIANGLES:
        upper, diagonal = _TRIANGLES[layout]
        used = np.triu(used, 1 - diagonal) if upper else np.tril(used, diagonal - 1)
    matrix = np.zeros((size, size))
    matrix[used] = file.stream("EDGE_WEIGHT_SECTION", int(used.sum()), f"{layout} with DIMENSION {size}")
    return np.where(used, matrix, matrix.T)


def _scaled(arguments: dict[str, Any], size: int, scale: float, notes: Notes) -> dict[str, Any]:
    """LKH multiplies by SCALE before it rounds. So distances keep their unit, and are rounded to 1 / SCALE."""
    metric, coords, distances, rounding = (arguments[key] for key in ("metric", "coords", "distances", "rounding"))
    if metric in ("geo", "great_circle"):
        raise InputError("it has no meaning with GEO. Delete it.")
    if metric == "euclidean" and str(rounding).lower() == "none":
        notes.append(f"SCALE {scale:g} has no effect, as distances are not rounded.")
        return {}
    lengths = {"coords": coords * scale} if distances is None else {"distances": distances * scale}
    enlarged = Instance(demands=np.zeros(size), capacity=1, metric=metric, rounding=rounding, **lengths)
    notes.append(f"SCALE {scale:g}: distances are rounded to multiples of {1 / scale:g}, and keep their unit.")
    return {"distances": enlarged.matrix() / scale, "metric": "euclidean", "rounding": "none"}
