"""The geometry of a city's roads: arterials, highways, streets and the blocks between them."""
