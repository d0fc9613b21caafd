"""Individuals and their contacts: the [network] table, and what the method "network" makes of it."""
