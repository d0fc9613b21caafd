"""The analysis of a model with groups, which builds no matrix over all its strata unless that is small."""
