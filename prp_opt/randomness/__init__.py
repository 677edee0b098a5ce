"""The sources of random numbers, the ANU client and its pool."""
