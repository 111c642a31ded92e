"""Readers of heights and pictures; `formats.read_grids` gives the heights in any terrain file."""
