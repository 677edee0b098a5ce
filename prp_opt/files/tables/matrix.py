"""A matrix of road distances, matched to the stops by its labels."""

from typing import Any

import numpy as np

from prp_opt.files.tables.cells import Row, is_dataframe, load_sheet
from prp_opt.files.tables.columns import KM_PER_UNIT, split_unit
from prp_opt.problem.errors import InputError, warn
from prp_opt.problem.instance import require_size

_TIMES = ("s", "seconds", "min", "minutes", "h", "hours", "time", "duration")


def read_matrix(source: Any, aliases: list[list[str]], encoding: str | None) -> tuple[np.ndarray, float | None]:
    """The distances from row to column in the stops' order, and the km in a unit if the corner cell names one."""
    require_size(len(aliases), with_matrix=True)
    if not all(any(each) for each in aliases):
        raise InputError("A distance matrix is matched by labels, so every stop needs a name or an id.")
    known = {alias.casefold() for each in aliases for alias in each if alias}

    def is_header(row: Row) -> bool:
        return sum(row.text(column).casefold() in known for column in range(1, len(row.cells))) >= 2

    if is_dataframe(source) and source.shape[0] == source.shape[1]:
        source = source.rename_axis(source.index.name or "from")  # its labels are in the index
    sheet = load_sheet(source, is_header, "the stops' names or ids", encoding)
    header = sheet.header
    labelled = min(next(i for i, cell in enumerate(row.cells) if cell != "") for row in sheet.rows)
    if not any(row.text(labelled).casefold() in known for row in sheet.rows):  # the labels are not on the left
        labelled = max(range(len(header.cells)), key=lambda i: sum(r.text(i).casefold() in known for r in sheet.rows))
    across = [(header.text(i) if i != labelled else "", header.place) for i in range(len(header.cells))]
    columns = _positions(aliases, across, header.place, "column")
    rows = _positions(aliases, [(row.text(labelled), row.place) for row in sheet.rows], header.place, "row")
    numbers = sheet.reader(columns)
    matrix = np.zeros((len(aliases), len(aliases)))
    for i, row in enumerate(sheet.rows[index] for index in rows):
        for j, column in enumerate(columns):
            if i != j:
                matrix[i, j] = numbers.read(row.cell(column), row.place, f"the distance to {header.text(column)}")
    word, unit = split_unit(header.text(labelled))
    if (unit and unit not in KM_PER_UNIT) or word in _TIMES:
        warn(f"{header.place}: {header.text(labelled)!r} is no known unit of length. Set km_per_unit with --emissions.")
    return matrix, KM_PER_UNIT.get(unit)


def _positions(aliases: list[list[str]], labels: list[tuple[str, str]], place: str, kind: str) -> list[int]:
    """Where each stop stands among the labels: all by name or all by id, in exact letter case if that works."""
    problem = ""
    for fold in (str, str.casefold):
        where: dict[str, list[int]] = {}
        for position, (label, _) in enumerate(labels):
            where.setdefault(fold(label), []).append(position)
        for wanted in zip(*aliases, strict=True):
            missing = [name for name in wanted if not name or fold(name) not in where]
            if not missing and len(set(map(fold, wanted))) == len(wanted):
                for name in wanted:
                    if len(where[fold(name)]) > 1:
                        raise InputError(f"{labels[where[fold(name)][1]][1]}: a second {kind} is labelled {name!r}.")
                return [where[fold(name)][0] for name in wanted]
            if missing and len(missing) < len(wanted):
                problem = f"no {kind} for {', '.join(map(repr, missing[:5]))}"
    raise InputError(f"{place}: the matrix has {problem or f'no {kind} labels that match the stops one to one'}.")
