"""Users' functions and programs as solvers."""
