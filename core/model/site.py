"""The land to be planned."""

from dataclasses import dataclass

import shapely


@dataclass(frozen=True, eq=False)
class Site:
    """A boundary in local metres, and where on earth those lie."""

    boundary: shapely.Polygon | shapely.MultiPolygon
    origin: tuple[float, float] = (0.0, 0.0)  # of the local frame, in `crs`
    crs: str | None = None  # "EPSG:n" or WKT; projected, in metres and true to scale
