"""References, gaps, `compare` and `check`."""
