"""Figures, described once and drawn by a back end."""
