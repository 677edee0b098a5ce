"""Changes that users really make to a model, each in four styles, and trials of bcp and lns on them against HiGHS.

A change takes the routing model and a `Writer`, which declares its variables and rows in one of the styles.
"""

import math

import pyomo.environ as pyo
from pyomo import gdp

import prp_opt
from prp_opt import EmissionModel, Instance, Truck
from tests.solvers.additions_trials import departures, km, run

# Scalar components; indexed ones; indexed ones in a block; and in a larger model that has the routing as a block.
STYLES = ("scalar", "indexed", "block", "around")
CATALOGUE = {}

PLAIN = Instance(
    coords=[(0, 0), (30, 0), (30, 20), (-5, 25), (-20, -10), (10, -25)],
    demands=[0, 6, 3, 5, 4, 2],
    capacity=12,
    vehicles=3,
)
# The depot opens at 08:00, and never closes.
TIMED = PLAIN.replace(
    vehicles=2,
    windows=[(480, None), (540, 660), None, None, (500, 900), None],
    service=10,
    speed=60,
    objective="cost",
    fuel_price=1.4,
    wage=20,
)
MIXED = PLAIN.replace(
    fleet=[
        Truck(name="van", capacity=8, count=2, fixed_cost=20),
        Truck(name="lorry", capacity=20, count=1, fixed_cost=70),
    ],
    objective="cost",
    fuel_price=1.4,
)
SPEEDS = Instance(
    coords=[(0, 0), (30, 0), (30, 20)], demands=[0, 6, 3], capacity=12, speed=(20, 90), emissions=EmissionModel.cmem()
)


class Writer:
    def __init__(self, routing, style):
        self.whole = self.home = self.routing = routing
        self._is_scalar = style == "scalar"
        if style == "block":
            routing.mine = self.home = pyo.Block()
        if style == "around":
            self.whole = self.home = pyo.ConcreteModel()
            self.whole.routing = routing

    def add(self, component):
        self.home.add_component(f"part_{len(self.home.component_map())}", component)
        return component

    def variables(self, index, **options):
        if self._is_scalar:
            return {each: self.add(pyo.Var(**options)) for each in index}
        return self.add(pyo.Var(list(index), **options))

    def variable(self, **options):
        return self.variables([1], **options)[1]

    def rows(self, *rows):
        if self._is_scalar:
            for row in rows:
                self.add(pyo.Constraint(expr=row))
        else:
            self.add(pyo.Constraint(range(len(rows)), rule=dict(enumerate(rows))))

    def minimise(self, expression):
        self.routing.objective.deactivate()
        self.add(pyo.Objective(expr=expression))

    def charge(self, expression):
        self.minimise(self.routing.objective.expr + expression)


def change(instance=PLAIN, formulation="flow"):
    def listed(function):
        CATALOGUE[function.__name__] = function, instance, formulation
        return function

    return listed


def visits(m, i, k):
    return sum(m.x[i, j, k] for j in m.nodes if j != i)


def load(m, k):
    return sum(m.demand[i] * visits(m, i, k) for i in m.customers)


def load_into(m, j):
    return sum(m.load_on[i, j] for i in m.nodes if i != j)


@change(formulation="mtz")
def longest_route(m, w):
    longest = w.variable(within=pyo.NonNegativeReals)
    w.rows(*(km(m, k) <= longest for k in m.trucks))
    w.minimise(m.total_distance + 10 * longest)


@change(formulation="mtz")
def balanced_loads(m, w):
    ends = w.variables(["least", "most"])
    w.rows(*(load(m, k) <= ends["most"] for k in m.trucks), *(load(m, k) >= ends["least"] for k in m.trucks))
    w.charge(5 * (ends["most"] - ends["least"]))


@change(formulation="mtz")
def overtime(m, w):
    over = w.variables(m.trucks, within=pyo.NonNegativeReals)
    w.rows(*(km(m, k) <= 70 + over[k] for k in m.trucks))
    w.charge(2 * sum(over.values()))


@change(formulation="mtz")
def precedence_by_place(m, w):
    w.rows(*(visits(m, 2, k) == visits(m, 1, k) for k in m.trucks), m.y[2] + 1 <= m.y[1])


@change(formulation="mtz")
def precedence_by_load(m, w):
    w.rows(*(visits(m, 2, k) == visits(m, 1, k) for k in m.trucks), load_into(m, 2) >= load_into(m, 1) + m.demand[2])


@change(formulation="mtz")
def kept_apart(m, w):
    w.rows(*(visits(m, 1, k) + visits(m, 2, k) <= 1 for k in m.trucks))


@change(formulation="mtz")
def electric_range(m, w):
    w.rows(km(m, 1) <= 55, visits(m, 3, 1) == 1)


@change(formulation="mtz")
def hired_trucks(m, w):
    hired = w.variables(m.trucks, within=pyo.Binary)
    w.rows(*(sum(m.x[0, j, k] for j in m.customers) <= hired[k] for k in m.trucks))
    w.charge(sum(10 * k * hired[k] for k in m.trucks))


@change(formulation="mtz")
def least_load_if_used(m, w):
    w.rows(*(load(m, k) >= 10 * sum(m.x[0, j, k] for j in m.customers) for k in m.trucks))


@change()
def emission_cap(m, w):
    w.rows(m.total_co2 <= 41)
    w.minimise(m.total_distance)


@change()
def permits(m, w):
    bought = w.variable(within=pyo.NonNegativeIntegers)
    w.rows(m.total_co2 <= 20 + 5 * bought)
    w.minimise(m.total_distance + 12 * bought)


@change()
def cap_and_trade(m, w):
    traded = w.variable()
    w.rows(m.total_co2 == 60 + traded)
    w.minimise(m.total_distance + 3 * traded)


@change()
def choice_of_sites(m, w):
    """A charger must be built at one end of each long leg."""
    built = w.variables(m.customers, within=pyo.Binary)
    long_legs = [(i, j) for i, j in m.arcs if i and j and m.distance[i, j].value > 19]
    w.rows(*(m.x[i, j] <= built[i] + built[j] for i, j in long_legs))
    w.charge(sum((2 + i) * built[i] for i in m.customers))


@change()
def piecewise_tax(m, w):
    emitted = w.variable(bounds=(0, 100))
    tax = w.variable()
    w.rows(emitted == m.total_co2)
    w.add(
        pyo.Piecewise(
            tax, emitted, pw_pts=[0, 30, 40, 100], f_rule=[0, 90, 100, 400], pw_constr_type="EQ", pw_repn="CC"
        )
    )
    w.minimise(m.total_distance + tax)


@change()
def tariff_in_steps(m, w):
    tier = w.variables([150, 200, 400], within=pyo.Binary)
    w.rows(sum(tier.values()) == 1, m.total_distance <= sum(most * chosen for most, chosen in tier.items()))
    w.charge(sum(most / 10 * chosen for most, chosen in tier.items()))


def either(m, w):
    ways = [[departures(m) >= 3], [m.x[0, 4] == 1, m.x[4, 3] == 1]]
    return w.add(gdp.Disjunction(expr=ways))


@change()
def disjunction_by_big_m(m, w):
    either(m, w)
    pyo.TransformationFactory("gdp.bigm").apply_to(w.whole)


@change()
def disjunction_by_hull(m, w):
    either(m, w)
    pyo.TransformationFactory("gdp.hull").apply_to(w.whole)


@change()
def linearised_logic(m, w):
    first = w.add(pyo.BooleanVar(m.customers))
    for j in m.customers:
        first[j].associate_binary_var(m.x[0, j])
    w.add(pyo.LogicalConstraint(expr=first[1].implies(first[2])))
    pyo.TransformationFactory("contrib.logical_to_disjunctive").apply_to(w.whole)


@change()
def weak_bridge(m, w):
    w.rows(*(m.load_on[0, j] <= 7 for j in (1, 3, 4)))


@change()
def soft_limit_on_trucks(m, w):
    extra = w.variable(within=pyo.NonNegativeIntegers)
    w.rows(departures(m) <= 1 + extra)
    w.charge(30 * extra)


@change()
def most_profit(m, w):
    bonus = w.variable(bounds=(0, 25))
    w.rows(bonus <= 25 * m.x[0, 5])
    m.objective.deactivate()
    w.add(pyo.Objective(expr=300 + bonus - m.total_distance, sense=pyo.maximize))


@change()
def unused_variable(m, w):
    w.variable(bounds=(5, 9)).set_value(0, skip_validation=True)
    w.rows(departures(m) == 3)


@change()
def impossible_cap(m, w):
    spare = w.variable(bounds=(0, 1))
    w.rows(m.total_co2 <= 10 + spare)


@change(TIMED)
def late_start(m, w):
    w.rows(m.start[2] >= 780)


@change(TIMED)
def tomorrow(m, w):
    w.rows(m.start[3] >= 1440 + 480)


@change(TIMED, "mtz")
def late_shift(m, w):
    w.rows(*(m.leaves[0, j] >= 780 * m.x[0, j, 1] for j in m.customers))


@change(TIMED)
def precedence_by_time(m, w):
    w.rows(m.start[3] + 120 <= m.start[5], m.start[1] <= m.start[3])


@change(TIMED)
def synchronised_visits(m, w):
    w.rows(m.start[1] == m.start[2])


@change(TIMED)
def soft_deadlines(m, w):
    late = w.variables([2, 3, 5], within=pyo.NonNegativeReals)
    w.rows(*(m.start[j] <= 520 + late[j] for j in late))
    w.charge(sum(late.values()))


@change(TIMED)
def makespan(m, w):
    end = w.variable(within=pyo.NonNegativeReals)
    w.rows(*(m.leaves[i, 0] + m.drive_time[i, 0] <= end for i in m.customers))
    w.minimise(end)


@change(MIXED)
def lorry_ban(m, w):
    w.rows(*(m.driven_by[i, 1, 2] == 0 for i in m.nodes if i != 1))


@change(MIXED)
def cap_on_vans(m, w):
    over = w.variable(within=pyo.NonNegativeReals)
    w.rows(m.co2_by[1] + m.co2_by[2] / 2 <= 15 + over)
    w.charge(9 * over)


@change(SPEEDS)
def speed_limit(m, w):
    w.rows(*(m.drive_time[0, j] >= m.distance[0, j] * 60 / 25 * m.x[0, j] for j in m.customers))


def changed(name, style):
    """The whole model."""
    function, instance, formulation = CATALOGUE[name]
    writer = Writer(prp_opt.build_model(instance, formulation), style)
    function(writer.routing, writer)
    return writer.whole


def by_highs(model):
    return run("highs", model, rel_gap=1e-8, abs_gap=0, threads=1)[0]


def faults(name, style, solver, truth):
    """bcp must prove what HiGHS finds. lns must find a solution if there is one, and claim no more."""
    model = changed(name, style)
    value, results = run(solver, model, **({"iterations": 2000} if solver == "lns" else {}))
    said = f"{solver} gave {value} where HiGHS gave {truth}: {results.extra_info.message}"
    if truth == math.inf:
        return [] if value == math.inf or (solver == "lns" and value is None) else [said]
    if value is None or value == math.inf:
        return [said]
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    excess = (value - truth) * int(objective.sense) / abs(truth)
    is_proved = results.solution_status.name == "optimal"
    if excess < -2e-6 or is_proved != (solver == "bcp") or (is_proved and excess > 2e-6):
        return [said]
    results.solution_loader.load_solution()
    prp_opt.solution_from_model(model)
    rows = model.component_data_objects(pyo.Constraint, active=True)
    return [f"{solver} broke {row.name}" for row in rows if min(row.lslack(), row.uslack()) < -1e-5]
