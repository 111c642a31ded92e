"""Building a model from the stored recipe: at once, live, or behind the window."""
