"""The land to be planned."""

from dataclasses import dataclass

import shapely

from ..arrays import Floats, ReadOnly
from .roads import RoadGraph


@dataclass(frozen=True, eq=False)
class Site(ReadOnly):
    """A boundary in local metres, and where on earth those lie."""

    boundary: shapely.Polygon | shapely.MultiPolygon
    origin: tuple[float, float]  # of the local frame, in `crs`
    crs: str | None  # "EPSG:n" or WKT; projected, in metres and true to scale
    roads: RoadGraph  # that exist
    entries: Floats  # points on the boundary that streets must reach, shape (n, 2)
