"""The paper's three-index model. Its constraints are in prp_opt/formulations/mtz.py.

pyomo solve models/mtz.py models/demo.dat --solver=highs
pyomo solve models/mtz.py models/demo.dat --solver=kts
"""

import pyomo.environ as pyo

import prp_opt

model = prp_opt.abstract_model("mtz")


def pyomo_postprocess(instance: pyo.ConcreteModel, **_: object) -> None:
    """The pyomo command calls this last."""
    if any(arc.value for arc in instance.x.values()):
        print(prp_opt.solution_from_model(instance))
