"""The default colours, in linear RGB with alpha."""

Colour = tuple[float, float, float, float]
COLOURS: dict[str, Colour] = {
    "building": (0.83, 0.80, 0.75, 1),
    "roof": (0.56, 0.29, 0.19, 1),
    "window": (0.13, 0.15, 0.17, 1),
    "base": (0.74, 0.71, 0.66, 1),
    "road": (0.30, 0.30, 0.305, 1),
    "pavement": (0.64, 0.62, 0.58, 1),
    "plot": (0.30, 0.39, 0.19, 1),
    "park": (0.25, 0.38, 0.15, 1),
    "surroundings": (0.58, 0.56, 0.51, 1),
    "water": (0.20, 0.33, 0.42, 1),
    "railway": (0.25, 0.23, 0.21, 1),
    "green": (0.36, 0.42, 0.30, 1),
    "context": (0.42, 0.43, 0.44, 1),
    "tree": (0.17, 0.28, 0.10, 1),
    "trunk": (0.16, 0.12, 0.08, 1),
    "table": (0.52, 0.52, 0.51, 1),
}
# Of the uses after housing, which is the building's own colour.
USE_COLOURS = ((0.84, 0.66, 0.40, 1), (0.60, 0.65, 0.68, 1), (0.78, 0.55, 0.48, 1))
