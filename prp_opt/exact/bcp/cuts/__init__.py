"""Finding inequalities that the master's fractional solution violates."""
