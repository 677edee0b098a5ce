"""The depots of a VRPLIB file. It counts them all as nodes, where an `Instance` has only the first among its nodes."""

from typing import Any, NamedTuple

from prp_opt.files.benchmarks.keywords import KeywordFile, unescaped
from prp_opt.files.benchmarks.rows import Line, depot_name, node_id, tokens_of
from prp_opt.files.text import located
from prp_opt.problem.depots import FIRST, Depot
from prp_opt.problem.errors import InputError

KEYS = ("DEPOT_NAMES", "RELOAD_TIME")
_BY_NODE = ("ids", "names", "demands", "pickups", "penalties", "coords", "windows")


class Nodes(NamedTuple):
    """A file's ids. ``depots`` gives each depot's name, in the order of DEPOT_SECTION."""

    customers: list[int]
    depots: dict[int, str]

    @property
    def ids(self) -> list[int]:
        """In the order of an instance's places: the first depot, the customers, and the further depots."""
        first, *further = self.depots
        return [first, *self.customers, *further]

    def depot_in(self, row: Line) -> str:
        """The name of the one depot that a row gives by its id."""
        if len(row.tokens) != 1:
            raise InputError(f"{row.place}: expected one depot, but found {' '.join(row.tokens)!r:.50}.")
        node = node_id(row.tokens[0], row.place)
        if node not in self.depots:
            raise InputError(f"{row.place}: node {node} is not in DEPOT_SECTION.")
        return self.depots[node]


def read_nodes(file: KeywordFile, ids: list[int]) -> Nodes:
    first, *further = _depot_ids(file, ids)
    depots = {first: FIRST, **dict(zip(further, _further_names(file, ids, further), strict=True))}
    if len(depots) > 1 and len(depots) == len(ids):
        raise InputError(f"{file.place('DEPOT_SECTION')}: every node is a depot, so there are no customers.")
    return Nodes([node for node in ids if node not in depots], depots)


def _depot_ids(file: KeywordFile, ids: list[int]) -> list[int]:
    if "DEPOT_SECTION" not in file and "EOF" in file:
        return ids[:1]
    depots: list[int] = []
    listed = [(place, token) for place, tokens in file.lines("DEPOT_SECTION") for token in tokens if token != "-1"]
    for place, token in listed:
        depot = node_id(token, place)
        if depot not in ids:
            raise InputError(f"{place}: the depot, {depot}, is not one of the nodes.")
        if depot in depots:
            raise InputError(f"{place}: node {depot} is repeated in DEPOT_SECTION.")
        depots.append(depot)
    if not depots:
        raise InputError(f"{file.place('DEPOT_SECTION')}: DEPOT_SECTION lists 0 depots; at least one is needed.")
    return depots


def _further_names(file: KeywordFile, ids: list[int], further: list[int]) -> list[str]:
    if "DEPOT_NAMES" in file:
        names = list(map(unescaped, file.entry("DEPOT_NAMES").value.split()))
        if len(names) != len(further):
            raise InputError(
                f"{file.place('DEPOT_NAMES')}: DEPOT_NAMES has {len(names)} names for the {len(further)} depots "
                "after the first."
            )
        return names
    if further and "NODE_NAME_SECTION" in file:
        rows = dict(zip(ids, file.rows_of("NODE_NAME_SECTION", ids), strict=True))
        return [unescaped(" ".join(rows[node].tokens)) for node in further]
    return [depot_name(index) for index in range(1, len(further) + 1)]


def with_depots_apart(arguments: dict[str, Any], nodes: Nodes, file: KeywordFile) -> dict[str, Any]:
    """The arguments of `Instance`, from those that have an entry for each of the file's nodes.

    The places and the service times go on with the further depots, as `user_options` expects.
    """
    size = len(nodes.customers) + 1
    places = [0, *range(size, len(nodes.ids))]
    reload_times = _reload_times(file, arguments["service"], places)
    depots = []
    for place, name, reload_time in list(zip(places, nodes.depots.values(), reload_times, strict=True))[1:]:
        given = {"coords": arguments["coords"], "window": arguments.get("windows")}
        own = {field: values[place] for field, values in given.items() if values is not None}
        with located(arguments["places"][place]):
            depots.append(Depot(name=name, reload_time=reload_time, **own))
    cut = {key: arguments[key][:size] for key in _BY_NODE if arguments.get(key) is not None}
    cut["amounts"] = {name: values[:size] for name, values in arguments["amounts"].items()}
    return arguments | cut | {"depots": depots, "reload_time": reload_times[0]}


def _reload_times(file: KeywordFile, service: list[float] | None, depots: list[int]) -> list[float]:
    """One for each depot. Other programs' files give them as the depots' service times instead."""
    if "RELOAD_TIME" not in file:
        return [0.0] * len(depots)
    row = Line(file.place("RELOAD_TIME"), tokens_of(file.entry("RELOAD_TIME").value))
    if service and any(service[place] for place in depots):
        raise InputError(f"{row.place}: a depot has a service time too, which is that of a reload. Delete one.")
    return row.numbers(*["a depot's reload time"] * len(depots))
