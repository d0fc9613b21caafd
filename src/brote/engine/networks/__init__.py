"""Gillespie's kernel on a network of contacts, person by person."""
