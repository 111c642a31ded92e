"""The sidebar's properties, which are views onto the stored recipe."""
