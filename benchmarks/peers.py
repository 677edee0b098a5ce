"""OR-Tools and PyVRP on our instances, each on one core. Their routes go through our evaluator."""

import math

import numpy as np

from prp_opt import Instance, Solution
from prp_opt.problem.solution import route_cost

_SCALES = {"none": 1000, "nearest": 1, "dimacs": 10}  # both peers need whole numbers
_EMPTY_RATE = 25  # the paper's rates, 0.1375 and 0.011, in whole numbers
_LOAD_RATE = 2
_NEVER = 2**40


def _whole(instance: Instance, values: object) -> np.ndarray:
    return np.minimum(np.round(np.asarray(values) * _SCALES[instance.rounding]), _NEVER).astype(np.int64)


def _whole_travel_times(instance: Instance) -> np.ndarray:
    """Rounded up, so that what is in time for a peer is in time for the evaluator."""
    nodes = np.arange(len(instance.demands))
    return np.ceil(instance.travel_time(nodes[:, None], nodes) * _SCALES[instance.rounding] - 1e-6).astype(np.int64)


def _fleet(instance: Instance) -> int:
    """Idle trucks slow OR-Tools down, so an unlimited fleet is a tenth and two trucks more than the load needs."""
    if instance.vehicles is None and not instance.data.timing:
        return math.ceil(1.1 * instance.demands.sum() / instance.capacity) + 2
    return instance.max_routes


def ortools(instance: Instance, seconds: float) -> Solution | None:
    """Guided local search on the true CO2 objective, for one type of truck, with or without windows."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    distances = _whole(instance, instance.matrix())
    fleet = _fleet(instance)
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
    if timing := instance.data.timing:
        steps = _whole_travel_times(instance) + _whole(instance, timing.service)[:, None]
        opens, closes = _whole(instance, [timing.opens, timing.closes]).tolist()
        model.AddDimension(model.RegisterTransitMatrix(steps.tolist()), closes[0], closes[0], False, "time")
        for node in range(1, len(distances)):
            model.GetDimensionOrDie("time").CumulVar(manager.NodeToIndex(node)).SetRange(opens[node], closes[node])
        parameters.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromMilliseconds(round(1000 * seconds))
    assignment = model.SolveWithParameters(parameters)
    if assignment is None:
        return None
    routes = []
    for truck in range(fleet):
        route = []
        index = assignment.Value(model.NextVar(model.Start(truck)))
        while not model.IsEnd(index):
            route.append(manager.IndexToNode(index))
            index = assignment.Value(model.NextVar(index))
        routes.append(route)
    return Solution(instance, routes)


def pyvrp(instance: Instance, seconds: float, seed: int) -> Solution | None:
    """Least distance, or the trucks' own costs. Without windows, each route is then driven in its cheaper direction."""
    import pyvrp as peer
    from pyvrp.stop import MaxRuntime

    distances = _whole(instance, instance.matrix())
    timing = instance.data.timing
    # Its penalties are bounded, so loads must be on the scale of the distances.
    clients = [{"delivery": [demand]} for demand in _whole(instance, instance.demands).tolist()]
    types = [{"capacity": [int(_whole(instance, truck.capacity))]} for truck in instance.trucks]
    if instance.objective == "cost":
        for own, truck in zip(types, instance.trucks, strict=True):
            own |= {"fixed_cost": int(_whole(instance, truck.fixed_cost))}
            own |= {"unit_distance_cost": round(truck.cost_per_distance)}
    if timing:
        times = _whole(instance, [timing.opens, timing.closes, timing.service]).T.tolist()
        for client, (opens, closes, service) in zip(clients, times, strict=True):
            client |= {"tw_early": opens, "tw_late": closes, "service_duration": service}
        for own, longest in zip(types, _whole(instance, timing.longest).tolist(), strict=True):
            own |= {"tw_early": times[0][0], "tw_late": times[0][1], "shift_duration": longest}
    data = peer.ProblemData(
        locations=[peer.Location(x, y) for x, y in instance.plane.tolist()],
        clients=[peer.Client(node, **clients[node]) for node in range(1, len(clients))],
        depots=[peer.Depot(0)],
        vehicle_types=[peer.VehicleType(count, **own) for count, own in zip(instance.data.counts, types, strict=True)],
        distance_matrices=[distances],
        duration_matrices=[_whole_travel_times(instance) if timing else np.zeros_like(distances)],
    )
    best = peer.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False).best
    if not best.is_feasible():
        return None
    routes = [[step.idx + 1 for step in route if step.is_client()] for route in best.routes()]
    if not instance.rules:
        routes = [min(route, route[::-1], key=lambda r: route_cost(instance, r)) for route in routes]
    return Solution(instance, routes, [route.vehicle_type() for route in best.routes()])
