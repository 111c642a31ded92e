"""Measuring rows of buildings as Coates and Hall do, and fitting the dice to real ones."""
