"""Linear algebra, optimisation and interpolation, with no statistics in them."""
