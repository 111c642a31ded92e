"""Building parts as closed solids: a band of wall per floor, and a flat or a gable roof."""

from __future__ import annotations

from dataclasses import replace

from ...geometry.arrays import Floats, Ints, Mask, Shapes, cross, runs
from ...geometry.polygons import extents_across, segments_between, segments_of
from ...lazy import np, shapely
from ...model.buildings import Buildings
from ..arrays import Mesh
from ..prisms import fans, next_in_ring, solid_polygons, triangles_of

BAY = 2.7  # metres of wall for each window
ON_RIDGE = 0.02  # metres within which a corner is under the ridge


def plain_solids(parts: Buildings) -> Mesh:
    """With walls of one piece, and each face's part in place of its building."""
    count = len(parts.floors)
    return house_solids(replace(parts, building=np.arange(count), floors=np.ones(count, int)))


def house_solids(parts: Buildings) -> Mesh:
    """The top floor's walls rise to meet the roof, which makes the gables."""
    polygons, part = solid_polygons(parts.polygons)
    parts = parts.subset(part)
    angles = np.radians(parts.ridge)
    low, high = extents_across(polygons, angles)
    across = np.stack([-np.sin(angles), np.cos(angles)], axis=-1)
    pitched = parts.roof_height > 0

    def from_ridge(points: Floats, owner: Ints) -> Floats:
        offsets: Floats = (points * across[owner]).sum(axis=1) - (low + high)[owner] / 2
        return np.where(np.abs(offsets) < ON_RIDGE, 0, offsets) * pitched[owner]

    # A corner of the plan wherever a wall passes under the ridge.
    rings, ring_owner = shapely.get_rings(polygons, return_index=True)
    starts, ends, ring = segments_of(rings)
    a, b = (from_ridge(points, ring_owner[ring]) for points in (starts, ends))
    side, half = runs(1 + (a * b < 0))
    cut = np.divide(a, a - b, out=np.zeros_like(a), where=a * b < 0)
    plan = starts[side] + (half * cut[side])[:, None] * (ends - starts)[side]
    ring, owner = ring[side], ring_owner[ring[side]]
    onward = next_in_ring(ring)
    offsets = from_ridge(plan, owner)
    rise = parts.roof_height[owner] * (1 - np.abs(offsets) / ((high - low) / 2)[owner]).clip(0)

    # Each corner has a column of vertices: one per floor, and one more under the roof.
    floors = parts.floors[owner]
    corner, level = runs(floors + 1)
    foot = (floors + 1).cumsum() - floors - 1
    storey = ((parts.height - parts.plinth) / parts.floors)[owner][corner]
    ground_floor = (parts.base + parts.plinth)[owner][corner]
    z = ground_floor + level * storey
    z[foot] = parts.base[owner]
    z[foot + floors] += rise
    storeys = (z - ground_floor) / storey
    wall, floor = runs(floors)
    left, right = foot[wall] + floor, foot[onward[wall]] + floor
    walls = np.stack([left, right, right + 1, left + 1], axis=-1)
    lengths = np.linalg.norm(ends - starts, axis=1)[side]
    reached = np.c_[half * cut[side], np.where((a * b < 0)[side] & (half == 0), cut[side], 1)]
    bays = (reached * np.floor(lengths / BAY + 0.3)[:, None])[wall][:, [0, 1, 1, 0]]

    slopes = _slopes(plan, ring, ring_owner, offsets)
    cap_owner = owner[slopes[:, 0]]
    face_owner = np.concatenate([owner[wall], cap_owner, cap_owner])
    top_floor = (parts.floors - 1)[cap_owner]
    return Mesh(
        np.column_stack([plan[corner], z]),
        np.concatenate([walls, (foot + floors)[slopes], foot[slopes[:, ::-1]]], axis=None),
        np.repeat([4, 3], [len(walls), 2 * len(slopes)]),
        {
            "building": parts.building[face_owner],
            "floor": parts.first_floor[face_owner]
            + np.concatenate([floor, top_floor, 0 * top_floor]),
            "use": parts.use_number[face_owner],
            "roof": np.concatenate([0 * wall, pitched[cap_owner], 0 * cap_owner]),
        },
        {"level": storeys + parts.first_floor[owner][corner]},
        {"bay": np.append(bays, np.zeros(6 * len(slopes)))},
    )


def _slopes(plan: Floats, ring: Ints, ring_owner: Ints, offsets: Floats) -> Ints:
    """Triangles of plan corners that fill each part, and of which none spans its ridge."""
    owner, onward = ring_owner[ring], next_in_ring(ring)
    sides = plan[onward] - plan
    pitched = np.bincount(owner, np.abs(offsets)) > 0
    under = (offsets == 0) & pitched[owner]
    turns = cross(sides, sides[onward])
    dented = np.bincount(owner, (turns < 1e-6) & ~(under[onward] & (turns > -1e-6))) > 0
    convex = ~dented & (np.bincount(ring_owner) == 1) & (np.bincount(owner, under) == 2 * pitched)
    # Most parts are convex, and so are their two slopes: a fan fills each.
    left, right = offsets >= 0, (offsets <= 0) & pitched[owner]
    triangles = [fans(np.flatnonzero(convex[owner] & side), owner) for side in (left, right)]
    if len(rest := np.flatnonzero(~convex[owner])):
        rings, own_ring = np.unique(ring[rest], return_inverse=True)
        own_owner = np.unique(ring_owner[rings], return_inverse=True)[1]
        triangles.append(rest[_any_slopes(plan[rest], own_ring, own_owner, offsets[rest])])
    return np.vstack(triangles)


def _any_slopes(plan: Floats, ring: Ints, ring_owner: Ints, offsets: Floats) -> Ints:
    owner = ring_owner[ring]
    outlines = shapely.polygons(shapely.linearrings(plan, indices=ring), indices=ring_owner)
    pitched = np.bincount(owner, np.abs(offsets)) > 0
    under = (offsets == 0) & pitched[owner]
    simple = (np.bincount(owner, under) == 2) & (np.bincount(ring_owner) == 1)
    # Most roofs are two slopes: the corners on either side of the ridge, and those under it.
    halves = np.full((len(outlines), 2), None)
    for half, side in zip(halves.T, (1, -1), strict=True):
        own = simple[owner] & (side * offsets >= 0)
        own &= np.bincount(owner, own)[owner] > 2
        parts, group = np.unique(owner[own], return_inverse=True)
        if len(parts):
            half[parts] = shapely.polygons(shapely.linearrings(plan[own], indices=group))
    simple &= _fill(halves, outlines)
    pieces, piece_owner = (
        [halves[simple].ravel(), outlines[~pitched]],
        [np.repeat(np.flatnonzero(simple), 2), np.flatnonzero(~pitched)],
    )
    for k in np.flatnonzero(pitched & ~simple):
        pieces.append(_cut_along(outlines[k], plan[under & (owner == k)]))
        piece_owner.append(np.full(len(pieces[-1]), k))
    return triangles_of(np.concatenate(pieces), np.concatenate(piece_owner), plan, owner)


def _fill(pieces: Shapes, wholes: Shapes) -> Mask:
    """Whether each row of pieces is sound, and makes up its whole."""
    same_area = np.isclose(shapely.area(pieces).sum(axis=-1), shapely.area(wholes))
    sound: Mask = shapely.is_valid(pieces).all(axis=-1) & same_area
    return sound


def _cut_along(outline: shapely.Polygon, ridge: Floats) -> Shapes:
    """Cut a polygon between those of its corners that are under the ridge, if that is possible."""
    places = ridge[np.argsort(ridge[:, np.ptp(ridge, axis=0).argmax()])] if len(ridge) else ridge
    cuts = segments_between(places[:-1], places[1:])
    cuts = cuts[shapely.relate_pattern(outline, cuts, "T*****FF*")]
    sides = segments_between(*segments_of(shapely.get_rings(outline))[:2])
    faces: Shapes = shapely.get_parts(shapely.polygonize(np.append(sides, cuts)))
    faces = faces[shapely.contains(outline, shapely.point_on_surface(faces))]
    return faces if _fill(faces, outline) else np.array([outline])
