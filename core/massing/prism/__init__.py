"""The massing methods that raise footprints, and what they share."""
