"""Exploring variants: sweeps, a search for the Pareto front, and breeding."""
