"""The depots of a VRPLIB file. It counts them all as nodes, where an `Instance` has only the first among its nodes."""

from typing import Any, NamedTuple

from prp_opt.files.benchmarks.keywords import KeywordFile, unescaped
from prp_opt.files.benchmarks.rows import Line, depot_name, node_id, tokens_of
from prp_opt.files.text import located
from prp_opt.problem.depots import FIRST, Depot
from prp_opt.problem.errors import InputError
from prp_opt.problem.timing import checked_period

KEYS = ("DEPOT_NAMES", "RELOAD_TIME")
_BY_NODE = ("places", "ids", "names", "demands", "pickups", "penalties", "coords", "windows", "service")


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
    """The arguments of `Instance`, from those that have an entry for each of the file's nodes."""
    size = len(nodes.customers) + 1
    places = [0, *range(size, len(nodes.ids))]
    arguments = dict(arguments)
    reload_times = _reload_times(arguments, places, file)
    depots = []
    for place, name, reload_time in list(zip(places, nodes.depots.values(), reload_times, strict=True))[1:]:
        coords = None if arguments["coords"] is None else arguments["coords"][place]
        window = _window(arguments, place, file)
        with located(arguments["places"][place]):
            depots.append(Depot(name=name, coords=coords, window=window, reload_time=reload_time))
    arguments |= {key: arguments[key][:size] for key in _BY_NODE if arguments.get(key) is not None}
    arguments["amounts"] = {name: values[:size] for name, values in arguments["amounts"].items()}
    return arguments | {"depots": depots, "reload_time": reload_times[0]}


def _reload_times(arguments: dict[str, Any], depots: list[int], file: KeywordFile) -> list[float]:
    """One for each depot. Where they are the depots' service times, those are taken out of the arguments."""
    if "RELOAD_TIME" in file:
        row = Line(file.place("RELOAD_TIME"), tokens_of(file.entry("RELOAD_TIME").value))
        return row.numbers(*["a depot's reload time"] * len(depots))
    service = arguments["service"]
    if service is None or all(truck.max_trips == 1 for truck in arguments.get("fleet", ())):
        return [0.0] * len(depots)
    times = [service[place] for place in depots]
    if any(times):
        file.notes.append("A depot's service time is what a reload takes there. The day's first loading takes no time.")
    arguments["service"] = [0.0 if place in depots else each for place, each in enumerate(service)]
    return times


def _window(arguments: dict[str, Any], place: int, file: KeywordFile) -> tuple[float, float]:
    """A further depot's. As at the first, a service time that is no reload is the loading before trucks can leave."""
    where = arguments["places"][place]
    windows = arguments.get("windows")
    opens, closes = checked_period(where, None if windows is None else windows[place])
    loading = 0.0 if arguments["service"] is None else arguments["service"][place]
    if opens + loading > closes:
        raise InputError(f"{where}: the depot's service time of {loading:g} is longer than its window.")
    if loading:
        effect = "was left out" if windows is None else "was taken as loading, so trucks leave that much after it opens"
        file.notes.doubt(
            f"{where}: the depot's service time of {loading:g} {effect}. It is no part of a route's duration."
        )
    return (opens, closes) if windows is None else (opens + loading, closes)
