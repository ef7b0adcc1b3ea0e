"""The protocol that inference uses, a module for each likelihood, and fitting."""
