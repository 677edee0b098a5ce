"""The plans that are efficient in CO2 against cost or distance."""
