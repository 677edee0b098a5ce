"""The registry, ``solve`` and the Pyomo plugin."""
