"""kGAQ and kTS: cluster first, then order each truck's stops (section 2.5)."""

from collections.abc import Sequence

from prp_opt.heuristics.paper.clustering import Clusters, capacitated_kmeans, sweep
from prp_opt.heuristics.paper.genetic import GeneticSearch, bytes_needed
from prp_opt.heuristics.paper.tabu import TabuSearch
from prp_opt.heuristics.paper.tour import tour_of
from prp_opt.heuristics.settings import ClusterSettings, GeneticSettings, TabuSettings
from prp_opt.problem.errors import InputError
from prp_opt.problem.instance import Instance
from prp_opt.problem.result import Outcome
from prp_opt.problem.run import Run
from prp_opt.problem.sizes import MAX_MATRIX_NODES
from prp_opt.problem.solution import route_cost
from prp_opt.randomness.anu import SourceFailedError
from prp_opt.randomness.source import Source

_MAX_GENES = 10**8
_WORK_PER_ROUND = 2_000_000  # a few hundredths of a second
_NO_PACKING = Outcome(message="No way was found to fit the customers into the fleet.")


def kts(instance: Instance, settings: TabuSettings, source: Source, run: Run) -> Outcome:
    clusters = _cluster(instance, settings, run)
    if clusters is None:
        return _NO_PACKING
    searches = [TabuSearch(tour_of(instance, each), settings) for each in clusters if len(each) > 1]
    return _order_routes(instance, clusters, searches, settings.iterations, source, run)


def kgaq(instance: Instance, settings: GeneticSettings, source: Source, run: Run) -> Outcome:
    if settings.population * instance.num_customers > _MAX_GENES:
        raise InputError(f"population times customers is past the limit of {_MAX_GENES:,}. Lower it, or use lns.")
    clusters = _cluster(instance, settings, run)
    if clusters is None:
        return _NO_PACKING
    source.expect(_bytes_needed(clusters, settings))
    searches = [GeneticSearch(tour_of(instance, each), settings) for each in clusters if len(each) > 1]
    return _order_routes(instance, clusters, searches, settings.iterations, source, run)


def kgaq_bytes_needed(instance: Instance, settings: GeneticSettings) -> int:
    """The bytes that one run in quantum mode may need."""
    return _bytes_needed(_cluster(instance, settings, Run()) or [], settings)


def _bytes_needed(clusters: Clusters, settings: GeneticSettings) -> int:
    return sum(bytes_needed(len(each), settings) for each in clusters if len(each) > 1)


def _cluster(instance: Instance, settings: ClusterSettings, run: Run) -> Clusters | None:
    start = sweep(instance, run)
    if start is None:
        return None
    clusters = capacitated_kmeans(instance, start, settings.kmeans_passes, run)
    if sum((len(each) + 1) ** 2 for each in clusters) > MAX_MATRIX_NODES**2:
        raise InputError(
            f"Routes of up to {max(map(len, clusters)):,} stops need more than the limit of "
            f"{MAX_MATRIX_NODES**2:,} distances in kgaq and kts. Use lns."
        )
    return clusters


def _order_routes(
    instance: Instance,
    clusters: Clusters,
    searches: Sequence[GeneticSearch | TabuSearch],
    iterations: int,
    source: Source,
    run: Run,
) -> Outcome:
    """Advance all routes in turns, so that a stop finds them equally far.

    The turns depend on sizes alone and never on the clock, so a seed repeats exactly.
    """
    singles = [each for each in clusters if len(each) == 1]
    fixed_cost = sum(route_cost(instance, each) for each in singles)
    longest_turn = max(10, _WORK_PER_ROUND // max(1, sum(search.work for search in searches)))
    notes = [] if instance.coords is not None else ["Clustered on points placed by classical scaling of the matrix."]
    done = 0
    try:
        while searches and done < iterations and run.stopped_by == "completed":
            done = min(iterations, done + min(1 + done // 2, longest_turn))
            for search in searches:
                if run.should_stop():
                    break
                search.advance(done, source)
            run.report(fixed_cost + sum(search.best_cost[0] for search in searches))
    except SourceFailedError as failure:
        if not source.bytes_used:
            raise
        if not run.should_stop():
            run.stopped_by = "interrupt"
        notes.append(f"The random numbers ran out, so these are the best routes so far. {failure}")
    ordered = iter(searches)
    routes = [each if len(each) == 1 else [each[gene - 1] for gene in next(ordered).best] for each in clusters]
    return Outcome(routes, message=" ".join(notes))
