"""Readers of height grids and pictures."""
