"""Tests and intervals, written once against the likelihoods' protocol."""
