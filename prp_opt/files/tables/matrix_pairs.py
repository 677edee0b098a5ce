"""A matrix as a table with a row for each pair of places: from, to, and a distance or a time."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from prp_opt.files.names import loosely
from prp_opt.files.notes import Notes
from prp_opt.files.tables.columns import Role, assign_columns, headings, parse_heading, roles_in, whole_heading
from prp_opt.files.tables.matching import Labels
from prp_opt.files.tables.numbers import NumberReader
from prp_opt.files.tables.sheets import Sheet
from prp_opt.files.tables.stop import Layout
from prp_opt.files.tables.times import DurationReader
from prp_opt.problem.errors import InputError

_SAMPLE_ROWS = 10_000  # from which the decimal mark is judged
_PLACE = "(stop|node|location|place|site|customer)?(id|name|no|code)?"
_ROLES = {
    "from": Role(headings(f"(from|origin|source|start){_PLACE}"), True),
    "to": Role(headings(f"(to|destination|dest|target|end){_PLACE}"), True),
    "distances": Role(
        whole_heading(r"(road|driving|travel|total)?(distance|dist|length)\w*|km|kilomet(re|er)s|met(re|er)s|miles")
    ),
    "durations": Role(
        whole_heading(r"(drive|driving|travel|total)?(duration|time)\w*|min|mins|minutes|seconds|secs|hours")
    ),
}


def is_pairs_header(texts: Sequence[str]) -> bool:
    return roles_in(texts, _ROLES, {}) >= {"from", "to"}


def read_pairs(
    sheet: Sheet, key: str, units: Mapping[str, float], usual: float | None, labels: Labels, notes: Notes
) -> tuple[np.ndarray, float | None]:
    """The distances or durations in the stops' order, with NaN for a pair that is missing, and their unit's size.

    For times, ``usual`` is the seconds in a plain number under a heading without a unit.
    """
    header = sheet.header
    columns = assign_columns(header, {role: _ROLES[role] for role in ("from", "to", key)}, {}, notes.mistakes, None)
    noun = key.removesuffix("s")
    if key not in columns:
        raise InputError(f"{header.place}: beside from and to, no column holds the {noun}. Call one {noun}.")
    heading = header.text(columns[key])
    _, named, words = parse_heading(heading)
    unit = units.get(named or words.rpartition(" ")[2])
    if named and unit is None and not named.startswith("h"):  # such as hh:mm
        raise InputError(f"{header.place}: {named!r} in {heading!r} is no known unit of {noun}.")
    sample = list(itertools.islice(sheet.rows, _SAMPLE_ROWS))
    layout = Layout(header, columns)
    cells = (layout.measure(row, key, units) for row in sample)
    reader = DurationReader(cells, sheet.delimiter, unit or usual) if usual else NumberReader(cells, sheet.delimiter)

    places: dict[str, int] = {}
    values: dict[tuple[int, int], float] = {}
    for row in itertools.chain(sample, sheet.rows):
        with notes.mistakes.noted(hides_travel=True):
            sheet.require_no_overflow(row)
            ends = [labels.spelt(row.text(columns[role])) for role in ("from", "to")]
            if not all(loosely(end) in labels.known for end in ends):
                continue
            origin, destination = (places.setdefault(end, len(places)) for end in ends)
            value = (
                0.0 if origin == destination else reader.read(layout.measure(row, key, units), row.place, f"the {noun}")
            )
            if values.setdefault((origin, destination), value) != value:
                raise InputError(f"{row.place}: an earlier row has another {noun} from {ends[0]} to {ends[1]}.")
    found = labels.match(list(places), "row", header.place)
    matrix = np.full((len(places), len(places)), math.nan)
    np.fill_diagonal(matrix, 0.0)
    for pair, value in values.items():
        matrix[pair] = value
    notes.append(f"The {key} of {header.origin} are those under {heading!r}, {found.how}.")
    labels.doubt_shared(found.positions, notes)
    return matrix[np.ix_(found.positions, found.positions)], unit
