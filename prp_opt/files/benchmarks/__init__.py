"""The formats of public benchmark sets, and instances by name."""
