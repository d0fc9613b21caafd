"""Replicates of the stochastic methods, and what is kept of them."""
