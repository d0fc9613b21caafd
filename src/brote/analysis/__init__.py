"""Questions asked of a model's equations: R0, equilibria, thresholds, and how solvers fare on them."""
