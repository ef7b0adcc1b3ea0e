"""A formula's right side to X, the random effects, and where effects are evaluated."""
