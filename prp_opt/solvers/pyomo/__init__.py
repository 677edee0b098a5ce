"""Our solvers as Pyomo's, on models that we built or that a user attached."""
