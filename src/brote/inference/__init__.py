"""Fitting a model to data: estimates, their uncertainty, and forecasts."""
