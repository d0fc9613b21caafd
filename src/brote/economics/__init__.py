"""Whether an intervention is worth its cost."""
