"""Everyday additions to a model, in several spellings, and trials of bcp and lns on them against HiGHS.

Each kind takes a model, a solution that it is meant to rule out, and a generator. The tests run some trials;
benchmarks/additions_agreement.py runs many.
"""

import math
from itertools import pairwise

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

import prp_opt
from tests.fleet_oracle import fleet_day
from tests.rules_oracle import ruled


def state(m, rng, low, body, high):
    """Add ``low <= body <= high`` in one of six spellings."""
    block, spelling = pyo.Block(), rng.integers(6)
    m.add_component(f"added_{len(m.component_map())}", block)
    block.rows = pyo.ConstraintList()
    if spelling == 0:
        block.rows.add(body == low if low == high else (low, body, high))
        return
    if spelling == 1:
        block.inner = pyo.Block()
        block.inner.body = pyo.Expression(expr=body)
        block.inner.row = pyo.Constraint(expr=(low, block.inner.body, high))
        return
    block.limit = pyo.Param([1, -1], mutable=True, initialize=12345)
    for sign, limit in ((1, high), (-1, low)):
        if limit is not None:
            block.rows.add(
                [
                    sign * body <= sign * block.limit[sign],
                    -2.5 * sign * body >= -2.5 * sign * limit,
                    sign * (body - limit) + 7 <= 7,
                    sign * (2 * body - limit) <= sign * body,
                ][spelling - 2]
            )
            block.limit[sign] = limit


def pick(rng, items):
    return items[rng.integers(len(items))]


def used(solution):
    return [arc for route in solution.routes for arc in pairwise([0, *route, 0])]


def unused(m, solution):
    return [arc for arc in m.arcs if arc not in used(solution)] or list(m.arcs)


def variables(m, arc):
    return [m.x[*arc, k] for k in m.trucks] if m.x.dim() == 3 else [m.x[arc]]


def departures(m):
    return sum(m.driven[0, j] for j in m.customers)


def visits(m, i, k, rng):
    end = rng.integers(2)
    return sum(m.x[*arc, k] for arc in m.arcs if arc[end] == i)


def stops(m, k, rng):
    end = rng.integers(2)
    return sum(m.x[*arc, k] for arc in m.arcs if arc[end])


def km(m, k):
    return sum(m.distance[arc] * m.x[*arc, k] for arc in m.arcs)


def minimise(m, rng, change):
    (old,) = m.component_data_objects(pyo.Objective, active=True)
    expression, spelling = change(old.expr * int(old.sense)), rng.integers(3)
    if spelling == 0:
        old.set_value(expression * int(old.sense))
        return
    old.deactivate()
    goal = pyo.Objective(expr=expression) if spelling == 1 else pyo.Objective(expr=-expression, sense=pyo.maximize)
    m.add_component(f"goal_{len(m.component_map())}", goal)


def closed_road(m, solution, rng):
    i, j = pick(rng, [arc for arc in used(solution) if all(arc)] or used(solution))
    spelling = rng.integers(3)
    if spelling == 0:
        state(m, rng, 0, m.driven[i, j] + m.driven[j, i], 0)
    for variable in variables(m, (i, j)) + variables(m, (j, i)) if spelling else ():
        variable.fix(0) if spelling == 1 else variable.setub(0)


def forced_arc(m, solution, rng):
    arc = pick(rng, unused(m, solution))
    spelling, variable = rng.integers(3), pick(rng, variables(m, arc))
    state(m, rng, 1, m.driven[arc], None) if spelling == 0 else variable.fix(1) if spelling == 1 else variable.setlb(1)


def first_stop(m, solution, rng):
    state(m, rng, 1, m.driven[0, max(solution.routes, key=len)[-1]], 1)


def exactly_k_trucks(m, solution, rng):
    routes = len(solution.routes)
    trucks = routes + 1 if routes < solution.instance.max_routes else routes - 1
    state(m, rng, trucks, departures(m), trucks)


def total_km(m, solution, rng):
    state(m, rng, pick(rng, [None, 0.5 * solution.distance]), m.total_distance, 0.97 * solution.distance)


def co2_cap(m, solution, rng):
    minimise(m, rng, lambda _: m.total_distance)
    state(m, rng, None, m.total_co2, 1.02 * solution.co2_kg + 1e-3)


def weak_bridge(m, solution, rng):
    loads = np.concatenate([trip.loads for trip in solution.trips])
    load, most = m.load_on[used(solution)[loads.argmax()]], 0.83 * float(loads.max())
    load.setub(most) if rng.integers(2) else state(m, rng, None, load, most)


def random_row(m, solution, rng):
    """With both signs, on arcs and loads."""
    arcs = [pick(rng, list(m.arcs)) for _ in range(8)] + used(solution)[:2]
    body = sum(int(rng.choice([-3, -1, 1, 2])) * m.driven[arc] for arc in arcs)
    state(m, rng, -1.37, body + rng.choice([-0.1, 0, 0.1]) * m.load_on[arcs[-2]], 0.53)


def fixed_cost(m, solution, rng):
    minimise(m, rng, lambda old: old + solution.objective * pick(rng, [0.1, 0.5]) * departures(m))


def tolls(m, solution, rng):
    """Some are rewards."""
    arcs = used(solution)[::2] + [pick(rng, list(m.arcs)) for _ in range(4)]
    prices = rng.uniform(-0.3, 0.5, len(arcs)) * solution.objective / len(arcs)
    minimise(m, rng, lambda old: old + 3 + sum(float(p) * m.driven[arc] for p, arc in zip(prices, arcs, strict=True)))


def stops_a_truck(m, solution, rng):
    for k in m.trucks:
        state(m, rng, None, stops(m, k, rng), max(map(len, solution.routes)) - 1)


def least_stops(m, solution, rng):
    for k in m.trucks:
        state(m, rng, min(min(map(len, solution.routes)) + 1, m.n.value // len(m.trucks)), stops(m, k, rng), None)


def km_a_truck(m, solution, rng):
    for k in m.trucks:
        state(m, rng, None, km(m, k), 0.953 * max(float(trip.lengths.sum()) for trip in solution.trips))


def apart(m, solution, rng):
    route = max(solution.routes, key=len)
    for k in m.trucks:
        state(m, rng, None, visits(m, route[0], k, rng) + visits(m, route[-1], k, rng), 1)


def together(m, solution, rng):
    i, j = solution.routes[0][0], solution.routes[-1][-1]
    for k in m.trucks if i != j else ():
        state(m, rng, 0, visits(m, i, k, rng) - visits(m, j, k, rng), 0)


def small_truck(m, solution, rng):
    """The first is small and must serve a given customer."""
    route = max(solution.routes, key=len)
    carried = sum(m.demand[i] * visits(m, i, 1, rng) for i in m.customers)
    state(m, rng, None, carried, 0.77 * float(solution.instance.demands[route].sum()))
    state(m, rng, 1, visits(m, route[-1], 1, rng), 1)


def balanced(m, solution, rng):
    state(m, rng, -1, stops(m, 1, rng) - stops(m, len(m.trucks), rng) + m.driven[0, 1], 1)


def dear_truck(m, solution, rng):
    minimise(m, rng, lambda old: old + 0.2 * km(m, 1) - 0.01 * solution.objective * stops(m, len(m.trucks), rng))


def overtime(m, solution, rng):
    """With variables of its own."""
    m.over = pyo.Var(m.trucks, within=pyo.NonNegativeReals)
    for k in m.trucks:
        state(m, rng, None, km(m, k) - m.over[k], 0.8 * max(float(trip.lengths.sum()) for trip in solution.trips))
    minimise(m, rng, lambda old: old + 0.5 * sum(m.over.values()))


def other_stops(m, solution, rng):
    """Serve an optional customer who was left out, or leave out one who was served."""
    i = pick(rng, list(m.optional_stops))
    wanted, spelling = int(i not in solution.unserved), rng.integers(3)
    served = sum(m.driven[arc] for arc in m.arcs if arc[0] == i)
    if spelling == 0:
        m.unserved[i].fix(wanted)
    else:
        state(m, rng, wanted, m.unserved[i] if spelling == 1 else 1 - served, wanted)


def one_way_out(m, solution, rng):
    """Which forces nothing, where the customer is optional."""
    i = pick(rng, list(m.optional_stops))
    onward = pick(rng, [j for j in m.customers if j != i])
    state(m, rng, None, sum(m.driven[i, j] for j in m.nodes if j not in (i, onward)), 0)


def few_left_out(m, solution, rng):
    state(m, rng, None, sum(m.unserved.values()), max(len(solution.unserved) - 1, 0))


def other_penalties(m, solution, rng):
    """Some become rewards."""
    prices = {i: float(rng.uniform(-1.2, 0.5)) * m.stop_penalty[i] for i in m.optional_stops}
    minimise(m, rng, lambda old: old + sum(price * m.unserved[i] for i, price in prices.items()))


WITH_PENALTIES = [other_stops, one_way_out, few_left_out, other_penalties]
ANY_MODEL = [closed_road, forced_arc, first_stop, exactly_k_trucks, total_km, co2_cap, weak_bridge, random_row]
ANY_MODEL += [fixed_cost, tolls]
KINDS = [
    *ANY_MODEL,
    stops_a_truck,
    least_stops,
    km_a_truck,
    apart,
    together,
    small_truck,
    balanced,
    dear_truck,
    overtime,
]


def changed_model(seed, largest=8):
    """One kind or two. Every fourth instance has rules of its own."""
    rng = np.random.default_rng(seed)
    solution = None
    while solution is None:
        size = int(rng.integers(3, largest + 1))
        demands = np.append(0, rng.integers(1, 10, size))
        places = pick(
            rng, [{"coords": rng.random((size + 1, 2)) * 50}, {"distances": rng.integers(1, 50, (size + 1,) * 2)}]
        )
        capacity = max(demands.max(), demands.sum() * pick(rng, [0.45, 0.6, 1]))
        instance = prp_opt.Instance(demands=demands, capacity=capacity, vehicles=rng.integers(2, 4), **places)
        if seed % 4 == 3:
            instance = ruled(int(rng.integers(10**6)), 3, min(largest, 5))
        solution = prp_opt.solve(instance, iterations=500).solution
    kinds = list(dict.fromkeys([KINDS[seed % len(KINDS)], *(pick(rng, KINDS) for _ in range(rng.integers(2)))]))
    model = prp_opt.build_model(instance, pick(rng, ["mtz", "flow"]) if set(kinds) <= set(ANY_MODEL) else "mtz")
    for kind in kinds:
        kind(model, solution, rng)
    return model, [kind.__name__ for kind in kinds]


def changed_fleet_model(seed, largest=5):
    """Of an instance with pickups, depots, shifts or optional stops."""
    rng = np.random.default_rng(seed)
    solution = None
    while solution is None or not solution.routes:
        instance = fleet_day(int(rng.integers(10**6)), 3, largest, reloads=False).replace(allow_unserved=False)
        if seed % 2 == 0 or instance.data.has_optional:
            solution = prp_opt.solve(instance, iterations=500).solution
    kinds = [pick(rng, KINDS) for _ in range(rng.integers(2) + 1 - seed % 2)]
    kinds = list(dict.fromkeys(kinds + [WITH_PENALTIES[seed // 2 % len(WITH_PENALTIES)]] * (seed % 2)))
    in_any = set(kinds) <= {*ANY_MODEL, *WITH_PENALTIES}
    model = prp_opt.build_model(instance, pick(rng, ["mtz", "flow"]) if in_any else "mtz")
    for kind in kinds:
        kind(model, solution, rng)
    return model, [kind.__name__ for kind in kinds]


def run(solver, model, **options):
    """The objective, or infinity where infeasibility was proved, or None; and the results."""
    highspy.Highs.resetGlobalScheduler(True)  # an earlier solve has fixed another number of threads
    results = SolverFactory(solver).solve(
        model, load_solutions=False, raise_exception_on_nonoptimal_result=False, **options
    )
    infeasible = results.termination_condition.name in ("provenInfeasible", "infeasibleOrUnbounded")
    return math.inf if infeasible else results.incumbent_objective, results


def holds(model):
    rows = model.component_data_objects(pyo.Constraint, active=True)
    bounded = [(each.lb, each.value, each.ub) for each in model.component_data_objects(pyo.Var)]
    inside = all(value >= (low or 0) - 1e-6 and (high is None or value <= high + 1e-6) for low, value, high in bounded)
    return inside and all(min(row.lslack(), row.uslack()) > -1e-5 for row in rows)


def trial(seed, largest=8, changed=changed_model):
    """The kinds, HiGHS's objective, whether lns met it, and what went wrong."""
    model, kinds = changed(seed, largest)
    truth, _ = run("highs", model, rel_gap=1e-8, abs_gap=0, threads=1)
    faults, values = [], {}
    for solver, options in (("bcp", {"start": seed % 2 == 0, "time_limit": 300}), ("lns", {"iterations": 5000})):
        value, results = run(solver, model, **options)
        values[solver] = value
        if solver == "bcp":
            right = value == truth == math.inf or (results.solution_status.name == "optimal" and _close(value, truth))
        elif truth == math.inf:
            right = value in (None, math.inf)
        else:
            right = value is not None and (truth < value < math.inf or _close(value, truth))
        if right and truth < math.inf:
            given = results.solution_loader.get_vars()
            right = all(not each.fixed or each.value == new for each, new in given.items())
            results.solution_loader.load_solution()
            right = right and holds(model) and bool(prp_opt.solution_from_model(model))
        if not right:
            faults.append(f"{solver} gave {value} where HiGHS gave {truth}: {results.extra_info.message}")
    return kinds, truth, _close(values["lns"], truth), faults


def _close(value, truth):
    return value is not None and math.isclose(value, truth, rel_tol=2e-6, abs_tol=1e-6)
