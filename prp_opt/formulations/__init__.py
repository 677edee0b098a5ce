"""The Pyomo models, and routes to variables and back."""
