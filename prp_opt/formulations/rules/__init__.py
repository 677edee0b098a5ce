"""What the models gain beyond the paper's problem, each part only where the data asks for it."""
