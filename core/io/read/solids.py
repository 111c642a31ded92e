"""Footprints and roof levels from buildings that are modelled as faces in space."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...geometry.arrays import Floats, Ints, Mask, Shapes, extremes
from ...geometry.polygons import merged_by, polygons_of
from ...lazy import np, shapely
from .features import Layer

THIN = 1e-4  # a face's plan area over its squared perimeter, below which it is a wall
LOWEST_ROOF = 1.5  # metres; a lower face is a floor, a step or a plinth
ON_EDGE = 0.05  # metres from a footprint within which a wall belongs to it
ROOF_STEP = 1.0  # metres; roofs closer in height than this make one level


@dataclass(frozen=True)
class Solids:
    """Each is a connected footprint. Heights are z as the faces have it."""

    footprints: Shapes
    source: Ints  # the feature that each comes from
    bottoms: Floats
    tops: Floats
    closed: Mask  # it has walls or a floor, so its bottom is its foot; else it is a lone surface
    roofs: Shapes  # of those with several levels: the plan of each level
    roof_owner: Ints
    roof_tops: Floats


def z_range(shapes: Shapes) -> tuple[Floats, Floats]:
    """The lowest and highest z of each shape; 0 for one that has none."""
    points, owner = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    return extremes(np.nan_to_num(points[:, 2], posinf=0, neginf=0), owner, len(shapes))


def has_faces(shapes: Shapes) -> Mask:
    """Which shapes are polygons with a z other than 0."""
    found: Mask = shapely.has_z(shapes) & (shapely.get_dimensions(shapes) == 2)
    low, high = z_range(shapes[found])
    found[found] = (low != 0) | (high != 0)
    return found


def flattened(layer: Layer) -> Layer:
    """The layer in plan, in any unit: a feature made of faces becomes the area under them."""
    shapes = shapely.force_2d(layer.shapes)
    several = np.flatnonzero(shapely.has_z(layer.shapes) & (shapely.get_type_id(shapes) > 5))
    several = several[shapely.get_dimensions(shapes[several]) == 2]
    if len(several):
        faces, owner = _faces(shapes[several])
        shapes[several] = _plans(faces, owner, len(several))
    return replace(layer, shapes=shapes)[~shapely.is_empty(shapes)]


def solids_of(shapes: Shapes) -> Solids:
    """Split features of faces, in metres, into footprints with their roof levels."""
    faces, owner = _faces(shapes)
    low, high = z_range(faces)
    faces = shapely.force_2d(faces)
    walls = _are_walls(faces)
    footprints, source = shapely.get_parts(_plans(faces, owner, len(shapes)), return_index=True)
    solid = shapely.area(footprints) > 0
    footprints, source = footprints[solid], source[solid]
    probes = shapely.centroid(faces)
    probes[~walls] = shapely.point_on_surface(_valid(faces[~walls]))
    face, whole = shapely.STRtree(footprints).query(probes, "dwithin", ON_EDGE * walls)
    face, whole = (own[owner[face] == source[whole]] for own in (face, whole))
    count = len(footprints)
    bottoms, tops = extremes(low[face], whole, count)[0], extremes(high[face], whole, count)[1]
    # A wall on the edge may be the taller neighbour's, so it counts only where there is no roof.
    lids = extremes(high[face[~walls[face]]], whole[~walls[face]], count)[1]
    tops = np.where(lids - bottoms > LOWEST_ROOF, lids, tops)
    walled = np.bincount(whole, walls[face] & ((high - low)[face] > LOWEST_ROOF), count) > 0
    covers = np.bincount(whole, shapely.area(faces[face]), count) / shapely.area(footprints)
    closed = (walled | (covers > 1.5)) & (tops - bottoms > LOWEST_ROOF)

    roof = ~walls[face] & (~closed[whole] | (high[face] - bottoms[whole] > LOWEST_ROOF))
    face, whole = face[roof], whole[roof]
    steps = np.floor((tops[whole] - high[face]) / ROOF_STEP)
    levels, level = np.unique(whole + 1j * steps, return_inverse=True)
    level_owner = levels.real.astype(int)
    stepped = np.bincount(level_owner, minlength=count)[level_owner] > 1
    roofs = merged_by(_valid(faces[face[stepped[level]]]), level[stepped[level]])
    roof_tops = extremes(high[face], level, len(levels))[1]
    return Solids(
        footprints, source, bottoms, tops, closed, roofs, level_owner[stepped], roof_tops[stepped]
    )


def _faces(shapes: Shapes) -> tuple[Shapes, Ints]:
    parts, owner = shapely.get_parts(shapes, return_index=True)
    parts, inner = shapely.get_parts(parts, return_index=True)
    faces = (shapely.get_type_id(parts) == 3) & ~shapely.is_empty(parts)
    return parts[faces], owner[inner][faces]


def _are_walls(faces: Shapes) -> Mask:
    walls: Mask = shapely.area(faces) <= THIN * shapely.length(faces) ** 2
    return walls


def _valid(faces: Shapes) -> Shapes:
    faces, broken = faces.copy(), ~shapely.is_valid(faces)
    faces[broken] = shapely.make_valid(faces[broken], method="structure", keep_collapsed=False)
    return faces


def _plans(faces: Shapes, owner: Ints, count: int) -> Shapes:
    """For each owner the area under its faces or, if all are walls, within them."""
    walls, plans = _are_walls(faces), np.full(count, shapely.Polygon())
    plans[np.unique(owner[~walls])] = merged_by(_valid(faces[~walls]), owner[~walls])
    roofless = walls & ~np.isin(owner, owner[~walls])
    edges = merged_by(shapely.get_exterior_ring(faces[roofless]), owner[roofless])
    for k, lines in zip(np.unique(owner[roofless]), edges, strict=True):
        plans[k] = shapely.union_all(polygons_of(shapely.polygonize([shapely.node(lines)])))
    return plans
