"""Arrays, polygons and convex pieces. Knows nothing of towns."""
