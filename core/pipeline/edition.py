"""Tells releases apart that build other models from the same recipes."""

# A checksum of the presets' pinned figures. tools/write_golden.py writes it.
EDITION = "43c5d3d0"
