"""The text of a formula, and the names that it uses."""
