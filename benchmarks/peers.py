"""OR-Tools and PyVRP on our instances, each on one core. Their routes go through our evaluator."""

import numpy as np

from prp_opt import Instance, Solution
from prp_opt.problem.solution import route_cost

_DISTANCE_SCALE = 1000  # both peers need whole numbers
_EMPTY_RATE, _LOAD_RATE = 25, 2  # the paper's rates, 0.1375 and 0.011, in whole numbers


def _whole_distances(instance: Instance) -> np.ndarray:
    return np.round(instance.matrix() * (1 if instance.rounding == "nearest" else _DISTANCE_SCALE)).astype(np.int64)


def ortools(instance: Instance, seconds: float) -> Solution | None:
    """Guided local search on the true CO2 objective."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    distances, fleet = _whole_distances(instance), instance.max_routes
    manager = pywrapcp.RoutingIndexManager(len(distances), fleet, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix((_EMPTY_RATE * distances).tolist()))
    model.AddDimension(model.RegisterTransitMatrix(distances.tolist()), 0, int(distances.sum()), True, "distance")
    deliveries = model.RegisterUnaryTransitVector((-instance.demands).astype(int).tolist())
    model.AddDimension(deliveries, 0, int(instance.capacity), False, "load")
    for truck in range(fleet):
        model.GetDimensionOrDie("load").CumulVar(model.End(truck)).SetValue(0)
        model.SetPathEnergyCostOfVehicle("load", "distance", _LOAD_RATE, truck)
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PATH_CHEAPEST_ARC
    parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromMilliseconds(round(1000 * seconds))
    assignment = model.SolveWithParameters(parameters)
    if assignment is None:
        return None
    routes = []
    for truck in range(fleet):
        route, index = [], assignment.Value(model.NextVar(model.Start(truck)))
        while not model.IsEnd(index):
            route.append(manager.IndexToNode(index))
            index = assignment.Value(model.NextVar(index))
        routes.append(route)
    return Solution(instance, routes)


def pyvrp(instance: Instance, seconds: float, seed: int) -> Solution | None:
    """Least distance, with each route then driven in its cheaper direction."""
    import pyvrp as peer
    from pyvrp.stop import MaxRuntime

    distances = _whole_distances(instance)
    # Its penalties are bounded, so loads must be on the scale of the distances.
    scale = 1 if instance.rounding == "nearest" else _DISTANCE_SCALE
    data = peer.ProblemData(
        locations=[peer.Location(x, y) for x, y in instance.plane.tolist()],
        clients=[
            peer.Client(node, delivery=[int(scale * instance.demands[node])]) for node in range(1, len(distances))
        ],
        depots=[peer.Depot(0)],
        vehicle_types=[peer.VehicleType(instance.max_routes, [int(scale * instance.capacity)])],
        distance_matrices=[distances],
        duration_matrices=[np.zeros_like(distances)],
    )
    best = peer.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False).best
    if not best.is_feasible():
        return None
    routes = [[step.idx + 1 for step in route if step.is_client()] for route in best.routes()]
    return Solution(instance, [min(route, route[::-1], key=lambda r: route_cost(instance, r)) for route in routes])
