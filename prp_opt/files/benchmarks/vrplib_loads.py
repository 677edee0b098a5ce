"""What the customers of a VRPLIB file receive and hand over, and which of them may be left out."""

from typing import Any

import numpy as np

from prp_opt.files.benchmarks.keywords import KeywordFile, unescaped
from prp_opt.files.benchmarks.rows import Line, node_id, tokens_of
from prp_opt.files.benchmarks.vrplib_depots import Nodes
from prp_opt.problem.errors import InputError

LKH_SECTION = "PICKUP_AND_DELIVERY_SECTION"
LKH_COLUMNS = ("demand", "ready time", "due time", "service time", "pickup", "delivery")
PICKUP_TYPES = ("VRPSPD", "VRPSPDTW", "VRPMPD", "MVRPB")  # in LKH's other types, the last two columns pair the stops
BACKHAUL_TYPES = ("VRPB", "VRPBTW")
KEYS = ("AMOUNTS", "OPTIONAL_NODES")
SECTIONS = ("DEMAND", "LINEHAUL", "PICKUP_AND_DELIVERY", "BACKHAUL", "PRIZE")
_DELIVERY_SECTIONS = ("DEMAND_SECTION", "LINEHAUL_SECTION", LKH_SECTION)


def delivery_section(file: KeywordFile) -> str:
    """The one section that has the deliveries."""
    return file.only_one(*_DELIVERY_SECTIONS) or "DEMAND_SECTION"


def read_loads(file: KeywordFile, nodes: Nodes) -> dict[str, Any]:
    """The arguments of `Instance`, with an entry for each of the file's nodes."""
    section = delivery_section(file)
    rows = file.rows_of(section, nodes.ids)
    amounts = [] if section == LKH_SECTION else _amount_names(file, len(rows[0].tokens) - 1)
    pickups = None
    if section == LKH_SECTION:
        file.only_one(LKH_SECTION, "BACKHAUL_SECTION")
        columns = np.array([row.numbers(*LKH_COLUMNS) for row in rows])
        pickups = columns[:, LKH_COLUMNS.index("pickup")]
        loads = columns[:, [LKH_COLUMNS.index("delivery")]]
        if columns[:, LKH_COLUMNS.index("demand")].any():
            file.notes.doubt(
                f"{file.place(section)}: the column of demands was not used, as in LKH. The last two were."
            )
    else:
        loads = np.array([row.numbers("demand", *amounts) for row in rows])
    _require_none_at_depots("demand", loads.max(axis=1), rows, nodes)

    demands = loads[:, 0]
    if _lists_backhauls(file, len(rows)):
        lines = file.lines("BACKHAUL_SECTION")
        is_pickup = np.isin(nodes.ids, [node for line in lines for node in _customers_in(line, nodes)])
        pickups = demands * is_pickup
        demands = demands * ~is_pickup
    elif "BACKHAUL_SECTION" in file:
        pickup_rows = file.rows_of("BACKHAUL_SECTION", nodes.ids)
        pickups = np.array([row.numbers("pickup")[0] for row in pickup_rows])
        _require_none_at_depots("pickup", pickups, pickup_rows, nodes)
    if pickups is not None:
        _require_none_at_depots("pickup", pickups, rows, nodes)
    if pickups is not None and amounts:
        file.notes.append("Only the first capacity knows of pickups. The further amounts are sums over a trip.")
    return {
        "places": [f"{row.place}, node {node}" for row, node in zip(rows, nodes.ids, strict=True)],
        "demands": demands,
        "amounts": dict(zip(amounts, loads.T[1:], strict=True)),
        "pickups": pickups,
        "backhauls": _has_backhaul_order(file),
        "penalties": _penalties(file, nodes),
    }


def _amount_names(file: KeywordFile, further_columns: int) -> list[str]:
    """What the demands after the first are called. Only trucks with a row each can have capacities for them."""
    if "AMOUNTS" in file:
        return list(dict.fromkeys(map(unescaped, file.entry("AMOUNTS").value.split())))
    return [f"demand {column + 2}" for column in range(further_columns if "CAPACITY_SECTION" in file else 0)]


def _require_none_at_depots(what: str, values: np.ndarray, rows: list[Line], nodes: Nodes) -> None:
    for node, value, row in zip(nodes.ids, values, rows, strict=True):
        if value and node in nodes.depots:
            raise InputError(f"{row.place}: the depot, node {node}, has {what} {value:g}. It must be 0.")


def _lists_backhauls(file: KeywordFile, size: int) -> bool:
    """LKH lists the nodes whose demand is a pickup, and ends with -1. PyVRP has a row with each node's pickup."""
    if "BACKHAUL_SECTION" not in file:
        return False
    tokens = [token for line in file.lines("BACKHAUL_SECTION") for token in line.tokens]
    is_table = [len(line.tokens) for line in file.lines("BACKHAUL_SECTION")] == [2] * size
    return tokens[-1:] == ["-1"] and not is_table


def _customers_in(line: Line, nodes: Nodes) -> list[int]:
    listed = [node_id(token, line.place) for token in line.tokens if token != "-1"]
    if strangers := set(listed).difference(nodes.customers):
        raise InputError(f"{line.place}: {min(strangers)} is not one of the customers.")
    return listed


def _has_backhaul_order(file: KeywordFile) -> bool:
    if file.problem_type in BACKHAUL_TYPES:
        file.entry("BACKHAUL_SECTION")
        file.notes.append(f"TYPE {file.problem_type}: a route delivers first, and does not begin with a pickup.")
    elif "BACKHAUL_SECTION" in file and file.problem_type not in PICKUP_TYPES:
        file.notes.append("Pickups and deliveries may come in any order, as TYPE is not VRPB.")
    return file.problem_type in BACKHAUL_TYPES


def _penalties(file: KeywordFile, nodes: Nodes) -> list[float | None] | None:
    """As in PyVRP, a prize of 0 means that a customer is required. OPTIONAL_NODES lists those for whom it does not."""
    if "PRIZE_SECTION" not in file and "OPTIONAL_NODES" not in file:
        return None
    rows = file.rows_of("PRIZE_SECTION", nodes.ids)
    prizes = np.array([row.numbers("prize")[0] for row in rows])
    _require_none_at_depots("prize", prizes, rows, nodes)
    free = []
    if "OPTIONAL_NODES" in file:
        free = _customers_in(Line(file.place("OPTIONAL_NODES"), tokens_of(file.entry("OPTIONAL_NODES").value)), nodes)
    file.notes.append(
        "A customer with a prize may be left out. The prize is then added to the objective, in the objective's units."
    )
    return [prize if prize or node in free else None for node, prize in zip(nodes.ids, prizes.tolist(), strict=True)]
