"""Summaries, plots and reports: formatting only, no statistics."""
