"""The paper's three-index model. Its constraints are in prp_opt/formulations/mtz.py.

pyomo solve models/mtz.py models/demo.dat --solver=highs
pyomo solve models/mtz.py models/demo.dat --solver=kts
"""

import prp_opt

model = prp_opt.abstract_model("mtz")
