"""The model's base, with carriageways, pavements, gardens and parks on it."""

import numpy as np
import shapely

from ..arrays import Floats
from ..geometry import GRID, polygons_of
from ..land.street_space import paved_area
from ..model.land import Land
from ..model.roads import RoadGraph
from ..model.site import Site
from ..stages import Job
from .arrays import Mesh
from .prisms import prisms

SURFACES = ("base", "road", "pavement", "plot", "park")  # meshes store the index: only append
MARGIN = 9.0  # metres of base round the site, standing for the streets that border it
LEDGE = 2.5
BASE_DEPTH = 4.0
BASE_LEVEL, ROAD_LEVEL, PAVEMENT_LEVEL = -0.4, -0.17, -0.02  # buildings stand at 0
BORDER_PAVEMENT = 2.5
KERB_RADIUS = 2.5


def pavement_widths(street_widths: Floats) -> Floats:
    return (0.21 * street_widths).clip(max=6.0)


def ground_mesh(site: Site, roads: RoadGraph, land: Land, _job: Job) -> Mesh:
    """Closed slabs, stacked as a model maker would."""
    carriageways = roads.widths - 2 * pavement_widths(roads.widths)
    road = paved_area(roads, carriageways, site.boundary, overrun=2 * BORDER_PAVEMENT)
    islands = polygons_of(site.boundary.buffer(BORDER_PAVEMENT, quad_segs=3) - road)
    islands = shapely.buffer(shapely.buffer(islands, -KERB_RADIUS), KERB_RADIUS, quad_segs=4)
    # Cut out rather than lying under the plots, where a distant viewport would show it through.
    paths = shapely.union_all(shapely.simplify(islands, 0.02))
    fields = [own for own in land._fields if own]
    gardens = np.concatenate([own.plots if own.gardens is None else own.gardens for own in fields])
    lots = np.concatenate([own.lots if own.gardens is None else own.gardens for own in fields])
    green = shapely.union_all(np.append(lots, land.open_space))
    pavements = shapely.difference(paths, green, grid_size=GRID)
    base = site.boundary.buffer(3 * MARGIN, quad_segs=6).buffer(-2 * MARGIN, quad_segs=6)
    slabs = [
        (polygons_of(base.buffer(LEDGE, quad_segs=6).simplify(0.05)), -BASE_DEPTH, BASE_LEVEL),
        (polygons_of(base.simplify(0.05)), BASE_LEVEL, ROAD_LEVEL),
        (polygons_of(pavements), ROAD_LEVEL, PAVEMENT_LEVEL),
        (gardens, ROAD_LEVEL, 0.0),
        (land.open_space[shapely.area(land.open_space) > 1], ROAD_LEVEL, 0.0),
    ]
    polygons, bottoms, tops = zip(*slabs, strict=True)
    surface = np.repeat(range(len(slabs)), [len(shapes) for shapes in polygons])
    is_plot = surface == SURFACES.index("plot")
    return prisms(
        np.concatenate(polygons),
        np.array(bottoms)[surface],
        np.array(tops)[surface],
        {"surface": surface, "plot": np.where(is_plot, is_plot.cumsum() - 1, -1)},
    )
