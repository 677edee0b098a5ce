"""The ``prp-opt`` command."""
