"""The VRPLIB format, as it is found in the wild."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from prp_opt.files.notes import Notes
from prp_opt.files.text import located, parse_number
from prp_opt.problem.arrays import MAX_MAGNITUDE
from prp_opt.problem.errors import InputError, unknown
from prp_opt.problem.instance import Instance, require_fit, require_size
from prp_opt.problem.settings import COUNT, POSITIVE, WHOLE, Rule

_METRICS = {
    "EUC_2D": "euclidean", "EXACT_2D": "euclidean", "CEIL_2D": "ceil", "FLOOR_2D": "floor",
    "MAN_2D": "manhattan", "MAX_2D": "maximum", "ATT": "att", "GEO": "geo", "EXPLICIT": "euclidean",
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
    "NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT",
    "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "SERVICE_TIME", "SCALE", "BEST_KNOWN", "DISTANCE",
    "VEHICLES_MAX_DISTANCE", "VEHICLES_MAX_DURATION", "SALESMEN",
}  # fmt: skip
# Any other key may change the problem, unless it is one of these remarks.
_REMARK = re.compile(
    r"(BEST|OPT|BKS|COMMENT|NOTE|REMARK|AUTHOR|SOURCE|DATE|YEAR|VERSION|SEED|CREAT|GENERAT|EXPORT|DESCRIPTION|TITLE"
    r"|LICEN|REFERENCE|URL|HTTP|COST$|(LOWER|UPPER)_BOUND)"
)
_SECTIONS = {"NODE_COORD", "DISPLAY_DATA", "EDGE_WEIGHT", "DEMAND", "DEPOT", "SERVICE_TIME"}
_RELAXABLE = {
    "DISTANCE": "limits the length of a route",
    "VEHICLES_MAX_DISTANCE": "limits the length of a route",
    "VEHICLES_MAX_DURATION": "limits the duration of a route",
    "TIME_WINDOW_SECTION": "sets time windows",
    "RELEASE_TIME_SECTION": "sets release times",
}
_TYPES = {"CVRP", "ACVRP", "VRP", "DCVRP", "ADCVRP", "CVRPTW", "VRPTW", "PRP"}
_KEYWORD = re.compile(r"([A-Za-z]\w*)[\s;,]*([:=]?)(.*)")
_SEPARATORS = " \t;,\xa0"


@dataclass
class _Entry:
    """A key with its value, or a section with its numbered lines."""

    line: int
    value: str = ""
    lines: list[tuple[int, str]] = field(default_factory=list)


def parse_vrplib(text: str, source: str, notes: Notes, *, capacity: float | None, rounding: str) -> dict[str, Any]:
    """The arguments of `Instance` that a VRPLIB text gives, and its ``ids``. ``source`` names it in errors."""
    file = _File(text, source, notes)
    file.refuse_other_problems()
    kind = file.choice("EDGE_WEIGHT_TYPE", list(_METRICS))
    if kind != "EXPLICIT" and "EDGE_WEIGHT_SECTION" in file.entries and file.entry("EDGE_WEIGHT_SECTION").lines:
        raise InputError(
            f"{file.place('EDGE_WEIGHT_SECTION')}: these weights would be ignored, as EDGE_WEIGHT_TYPE is {kind}. "
            "Make it EXPLICIT, or delete them."
        )
    size = file.number("DIMENSION", COUNT)
    with located(f"{file.place('DIMENSION')}: DIMENSION {size}"):
        require_size(size, with_matrix=kind == "EXPLICIT")
    if capacity is None:
        capacity = file.number("CAPACITY", POSITIVE)

    drawn = next((key for key in ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION") if key in file.entries), None)
    located_by = drawn if kind == "EXPLICIT" else "NODE_COORD_SECTION"
    points = file.rows(located_by, size, ("x", "y")) if located_by else None
    distances = file.weights(size) if kind == "EXPLICIT" else None
    demands = file.rows("DEMAND_SECTION", size, ("demand",))
    ids = sorted(demands)
    for node, (place, (demand,)) in demands.items():
        require_fit(f"{place}, node {node}", demand, capacity)
        if points is not None and node not in points:
            raise InputError(f"{place}: node {node} is not in {located_by}.")
    depot = file.depot(ids)
    place, (depot_demand,) = demands[depot]
    if depot_demand:
        raise InputError(f"{place}: the depot, node {depot}, has demand {depot_demand:g}. It must be 0.")

    order = sorted(range(size), key=lambda position: ids[position] != depot)
    coords = None if points is None else np.array([points[ids[position]][1] for position in order])
    if kind == "GEO" and coords is not None:
        degrees = np.trunc(coords)  # TSPLIB writes latitude first, as degrees.minutes
        coords = (degrees + 5 * (coords - degrees) / 3)[:, ::-1]
    node_ids = [ids[position] for position in order]
    arguments = {
        "name": file.entries["NAME"].value if "NAME" in file.entries else "",
        "demands": [demands[ids[position]][1][0] for position in order],
        "capacity": capacity,
        "vehicles": file.fleet(),
        "coords": coords,
        "distances": None if distances is None else distances[np.ix_(order, order)],
        "metric": _METRICS[kind],
        "ids": None if node_ids == list(range(1, size + 1)) else list(map(str, node_ids)),
    }
    scale = file.number("SCALE", POSITIVE) if "SCALE" in file.entries else 1
    if scale != 1:
        with located(f"{file.place('SCALE')}: SCALE {scale:g}"):
            arguments |= _scaled(arguments, scale, rounding, notes)
    return arguments


def _scaled(arguments: dict[str, Any], scale: float, rounding: str, notes: Notes) -> dict[str, Any]:
    """LKH multiplies by SCALE before it rounds. So distances keep their unit, and are rounded to 1 / SCALE."""
    metric, coords, distances = arguments["metric"], arguments["coords"], arguments["distances"]
    if metric == "geo":
        raise InputError("it has no meaning with GEO. Delete it.")
    if metric == "euclidean" and str(rounding).lower() == "none":
        notes.append(f"SCALE {scale:g} has no effect, as distances are not rounded.")
        return {}
    lengths = {"coords": coords * scale} if distances is None else {"distances": distances * scale}
    enlarged = Instance(
        demands=np.zeros(len(arguments["demands"])), capacity=1, metric=metric, rounding=rounding, **lengths
    )
    notes.append(f"SCALE {scale:g}: distances are rounded to multiples of {1 / scale:g}, and keep their unit.")
    return {"distances": enlarged.matrix() / scale, "metric": "euclidean", "rounding": "none"}


def _tokens(line: str) -> list[str]:
    """The fields of a line of numbers, with decimal commas made points where that is the only reading."""
    if "," not in line and ";" not in line and '"' not in line:
        return line.split()
    fields = re.split(r"\s*;\s*|\s*,\s+|\s+", line.replace('"', "").strip(_SEPARATORS))
    if len(fields) == 1:
        return fields[0].split(",")
    return [_with_point(each) for each in fields]


def _with_point(number: str) -> str:
    """2,5 as 2.5. 1,234 has two readings, so it stays as it is and is refused."""
    return number if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", number) else number.replace(",", ".")


class _File:
    """The keys and sections of one file."""

    def __init__(self, text: str, source: str, notes: Notes) -> None:
        self.source, self.notes = source, notes
        self.entries: dict[str, _Entry] = {}
        section: _Entry | None = None
        for number, raw in enumerate(text.split("\n"), start=1):
            line = raw.strip(_SEPARATORS)
            if not line or line.startswith(("#", "//")):
                continue
            match = _KEYWORD.match(line.lstrip('"'))
            key = match[1].upper() if match else ""
            if key == "EOF":
                self.entries[key] = _Entry(number)
                break
            if match and (key in _KEYS or key.endswith("_SECTION")):
                entry = self._add(key, _Entry(number, match[3].strip(_SEPARATORS + '"')), titled=not match[2])
                section = entry if key.endswith("_SECTION") else None
                if section and entry.value:
                    section.lines.append((number, entry.value))
            elif match and match[2]:
                self._unknown_key(match[1], f"{source}, line {number}")
            elif section:
                section.lines.append((number, line))
            elif self.entries:
                raise InputError(f"{source}, line {number}: {line!r:.50} is neither a key nor in a section.")
        if not self.entries:
            raise InputError(f"{source}: no VRPLIB keys found. A table of stops must be named .csv, .tsv or .xlsx.")

    def _unknown_key(self, key: str, place: str) -> None:
        is_title = not self.entries and not key.isupper() and "_" not in key
        if is_title or _REMARK.match(key.upper()):
            self.notes.doubt(f"{place}: the key {key:.40} is unknown and was ignored.")
        else:
            self.notes.drop(f"{place}: the key {key:.40} is unknown and may state a rule")

    def _add(self, key: str, entry: _Entry, *, titled: bool) -> _Entry:
        if titled and not self.entries and " " in entry.value and key not in ("NAME", "COMMENT"):
            return entry  # a title that happens to start with a keyword
        earlier = self.entries.setdefault(key, entry)
        if earlier is not entry and key != "COMMENT" and (earlier.value != entry.value or earlier.lines):
            raise InputError(f"{self.source}, line {entry.line}: {key} was already given on line {earlier.line}.")
        return earlier

    def entry(self, key: str) -> _Entry:
        if key not in self.entries:
            advice = "Add it, or give --capacity." if key == "CAPACITY" else "Is the file cut short?"
            raise InputError(f"{self.source}: {key} is missing. {advice}")
        return self.entries[key]

    def place(self, key: str) -> str:
        return f"{self.source}, line {self.entry(key).line}"

    def number(self, key: str, rule: Rule) -> Any:
        place = self.place(key)
        with located(place):
            return rule.check(key, _with_point(self.entry(key).value))

    def choice(self, key: str, choices: list[str]) -> str:
        value = self.entry(key).value.upper()
        if value not in choices:
            raise InputError(f"{self.place(key)}: {unknown(key, value, choices)}")
        return value

    def fleet(self) -> int | None:
        """SALESMEN is LKH's other word for VEHICLES."""
        sizes = {self.number(key, COUNT) for key in ("VEHICLES", "SALESMEN") if key in self.entries}
        if len(sizes) > 1:
            raise InputError(f"{self.place('SALESMEN')}: SALESMEN and VEHICLES differ. Delete one.")
        return min(sizes, default=None)

    def refuse_other_problems(self) -> None:
        for key, entry in self.entries.items():
            if key in _RELAXABLE:
                self.notes.drop(f"{self.place(key)}: {key} {_RELAXABLE[key]}")
            elif key.endswith("_SECTION") and key.removesuffix("_SECTION") not in _SECTIONS:
                raise InputError(f"{self.place(key)}: {key} is not supported. Trucks only deliver, from one depot.")
            elif key == "TYPE" and entry.value.upper().partition(" ")[0] not in _TYPES:
                raise InputError(f"{self.place(key)}: TYPE {entry.value:.40} is another problem than CVRP or ACVRP.")

    def _lines(self, key: str) -> Iterator[tuple[str, list[str]]]:
        for number, line in self.entry(key).lines:
            yield f"{self.source}, line {number}", _tokens(line)

    def rows(self, key: str, size: int, columns: tuple[str, ...]) -> dict[int, tuple[str, list[float]]]:
        """A section's rows by node id, each with its place."""
        rows: dict[int, tuple[str, list[float]]] = {}
        for place, tokens in self._lines(key):
            if len(tokens) != 1 + len(columns):
                expected = ", ".join(("id", *columns))
                raise InputError(f"{place}: expected {expected} in {key}, but found {' '.join(tokens)!r:.50}.")
            node = _node_id(tokens[0], place)
            if node in rows:
                raise InputError(f"{place}: node {node} is repeated in {key}.")
            pairs = zip(tokens[1:], columns, strict=True)
            rows[node] = (place, [parse_number(token, place, what, signed=what != "demand") for token, what in pairs])
        if len(rows) != size:
            raise InputError(f"{self.place(key)}: {key} has {len(rows)} rows, but DIMENSION is {size}.")
        return rows

    def weights(self, size: int) -> np.ndarray:
        key = "EDGE_WEIGHT_SECTION"
        layout = self.choice("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
        stream = np.concatenate([np.empty(0), *(_weights(tokens, place) for place, tokens in self._lines(key))])
        used = np.ones((size, size), dtype=bool)
        if layout in _TRIANGLES:
            upper, diagonal = _TRIANGLES[layout]
            used = np.triu(used, 1 - diagonal) if upper else np.tril(used, diagonal - 1)
        if len(stream) != used.sum():
            raise InputError(
                f"{self.place(key)}: {key} has {len(stream)} numbers, "
                f"but {layout} with DIMENSION {size} needs {used.sum()}."
            )
        matrix = np.zeros((size, size))
        matrix[used] = stream
        return np.where(used, matrix, matrix.T)

    def depot(self, ids: list[int]) -> int:
        if "DEPOT_SECTION" not in self.entries and "EOF" in self.entries:
            return ids[0]
        listed = [(place, token) for place, tokens in self._lines("DEPOT_SECTION") for token in tokens]
        depots = [(place, _node_id(token, place)) for place, token in listed if token != "-1"]
        if len(depots) != 1:
            raise InputError(
                f"{self.place('DEPOT_SECTION')}: DEPOT_SECTION lists {len(depots)} depots; exactly one is supported."
            )
        place, depot = depots[0]
        if depot not in ids:
            raise InputError(f"{place}: the depot, {depot}, is not one of the nodes.")
        return depot


def _node_id(token: str, place: str) -> int:
    if token.isdecimal() and len(token) < 16:
        return int(token)
    with located(place):
        return int(WHOLE.check("a node id", token))


def _weights(tokens: list[str], place: str) -> np.ndarray:
    try:
        values = np.array(tokens, dtype=np.float64)
        if ((values >= 0) & (values <= MAX_MAGNITUDE)).all():
            return values
    except ValueError:
        pass  # the slow way below names the token
    return np.array([parse_number(token, place, "weight") for token in tokens])


def format_vrplib(instance: Instance, comment: str) -> str:
    """A Euclidean instance as VRPLIB text."""
    assert instance.coords is not None
    fleet = [] if instance.vehicles is None else [f"VEHICLES : {instance.vehicles}"]
    lines = [
        f"NAME : {instance.name}",
        f"COMMENT : {comment}",
        "TYPE : CVRP",
        f"DIMENSION : {len(instance.demands)}",
        f"CAPACITY : {instance.capacity:.15g}",
        *fleet,
        "EDGE_WEIGHT_TYPE : EUC_2D",
        "NODE_COORD_SECTION",
        *(f"{node} {x:.15g} {y:.15g}" for node, (x, y) in enumerate(instance.coords, start=1)),
        "DEMAND_SECTION",
        *(f"{node} {demand:.15g}" for node, demand in enumerate(instance.demands, start=1)),
        "DEPOT_SECTION\n1\n-1\nEOF\n",
    ]
    return "\n".join(lines)
