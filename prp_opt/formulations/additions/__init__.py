"""What a user added to a model, read as algebra into the kinds of rule that lns and bcp know."""
