"""Lower bounds that need no linear program."""
