"""The two-index model. Its constraints are in prp_opt/formulations/flow.py.

pyomo solve models/flow.py models/demo.dat --solver=highs
pyomo solve models/flow.py models/demo.dat --solver=kgaq
"""

import prp_opt

model = prp_opt.abstract_model("flow")
