"""The two-index model. Its constraints are in prp_opt/formulations/flow.py.

pyomo solve models/flow.py models/demo.dat --solver=highs
pyomo solve models/flow.py models/demo.dat --solver=kgaq
"""

import pyomo.environ as pyo

import prp_opt

model = prp_opt.abstract_model("flow")


def pyomo_postprocess(instance: pyo.ConcreteModel, **_: object) -> None:
    """The pyomo command calls this last."""
    if any(arc.value for arc in instance.x.values()):
        print(prp_opt.solution_from_model(instance))
