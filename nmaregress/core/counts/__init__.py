"""Counts of events, given each study's total: their distribution, and what they leave open."""
