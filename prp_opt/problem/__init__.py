"""The problem, its solutions and results. Depends on NumPy alone."""
