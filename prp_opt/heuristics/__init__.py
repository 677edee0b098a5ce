"""The paper's heuristics and our own. No Pyomo."""
