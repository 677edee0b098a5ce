"""The paper's model with one more rule. HiGHS, lns and bcp obey it; the routes of kgaq and kts are checked against it.

pyomo solve models/side_constraint.py models/demo.dat --solver=highs
pyomo solve models/side_constraint.py models/demo.dat --solver=bcp
"""

import pyomo.environ as pyo

import prp_opt

model = prp_opt.abstract_model("mtz")


def apart(m: pyo.ConcreteModel, k: int) -> object:
    """Customers 3 and 7 never share a truck."""
    return sum(m.x[i, j, k] for i, j in m.arcs if i in (3, 7)) <= 1


model.apart = pyo.Constraint(model.trucks, rule=apart)


def pyomo_postprocess(instance: pyo.ConcreteModel, **_: object) -> None:
    """The pyomo command calls this last."""
    if any(arc.value for arc in instance.x.values()):
        print(prp_opt.solution_from_model(instance))
