"""A model to machine code, and the solvers that run it."""
