"""The one way to start, talk to and end another process."""
