"""A reader for each vector format, and choosing among them."""
