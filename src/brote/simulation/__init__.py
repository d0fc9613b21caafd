"""Scenarios and ensembles of a model, and their results."""
