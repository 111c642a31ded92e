"""Building parts as closed solids: a band of wall per floor, and a roof."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ...geometry.arrays import (
    Floats,
    Ints,
    Mask,
    Shapes,
    components,
    cross,
    extremes,
    runs,
    starts,
    xy,
)
from ...geometry.polygons import segments_between, segments_of
from ...geometry.sides import Sides, next_in_ring
from ...lazy import np, shapely
from ...model.buildings import Buildings
from ...model.roofs import triangles_in
from ..arrays import Mesh, joined
from ..prisms import fans, solid_parts, triangles_of

BAY = 2.7  # metres of wall for each window
ON_RIDGE = 0.02  # metres within which a corner is under the ridge
IN_LINE = 0.003  # radians within which two pieces of wall are one


class Roofs(NamedTuple):
    """The corners of roofs, and the walls that run from one to another."""

    point: Floats  # (n, 2)
    rise: Floats  # metres above the eaves
    part: Ints
    triangles: Ints
    walls: Ints  # (m, 2), with the part on their left
    bays: Floats  # (m, 2): how many windows lie before each end, along the whole side


def bays_in(length: Floats) -> Floats:
    """How many windows in a row a wall of so many metres has."""
    return np.asarray(np.floor(length / BAY + 0.3))


def plain_solids(parts: Buildings) -> Mesh:
    """With walls of one piece, and each face's part in place of its building."""
    count = len(parts)
    return house_solids(replace(parts, building=np.arange(count), floors=np.ones(count, int)))


def house_solids(parts: Buildings) -> Mesh:
    """The top floor's walls rise to meet the roof, which makes the gables."""
    meshes = [_solids(parts, roofs) for roofs in roofs_of(parts, np.ones(len(parts), bool))]
    return joined(meshes) if meshes else Mesh.empty()


def roofs_of(parts: Buildings, wanted: Mask) -> Iterator[Roofs]:
    """Of the `wanted` parts: first the plain roofs, then those that are kept as faces."""
    plain = shapely.is_missing(parts.roof_faces)
    for chosen, planned in ((wanted & plain, _under_ridges), (wanted & ~plain, _under_faces)):
        if chosen.any():
            roofs = planned(parts if chosen.all() else parts.subset(chosen))
            yield roofs._replace(part=np.flatnonzero(chosen)[roofs.part])


def _solids(parts: Buildings, plan: Roofs) -> Mesh:
    """A wall's corner has a vertex on each floor and one under the roof; any other has two."""
    owner, steps = plan.part, np.ones(len(plan.part), int)
    floors = steps[plan.walls[:, 0]] = parts.floors[owner[plan.walls[:, 0]]]
    corner, step = runs(steps + 1)
    part, foot = owner[corner], starts(steps + 1)
    top, level = foot + steps, step.astype(float)
    level[top] = parts.floors[owner]
    storey = parts.storey
    z = (parts.base + parts.plinth + parts.ground_extra)[part] + level * storey[part]
    z[foot], level[foot] = parts.base[owner], -(parts.plinth / storey)[owner]
    z[top] += plan.rise
    level[top] += plan.rise / storey[owner]

    wall, floor = runs(floors)
    left, right = foot[plan.walls].T[:, wall] + floor
    quads, slopes = np.stack([left, right, right + 1, left + 1], axis=-1), plan.triangles
    cap_owner = owner[slopes[:, 0]]
    face_owner = np.concatenate([part[left], cap_owner, cap_owner])
    top_floor = (parts.floors - 1)[cap_owner]
    return Mesh(
        np.column_stack([plan.point[corner], z]),
        np.concatenate([quads, top[slopes], foot[slopes[:, ::-1]]], axis=None),
        np.repeat([4, 3], [len(quads), 2 * len(slopes)]),
        {
            "building": parts.building[face_owner],
            "floor": parts.first_floor[face_owner]
            + np.concatenate([floor, top_floor, 0 * top_floor]),
            "use": parts.use_number[face_owner],
            "roof": np.concatenate([0 * wall, parts.roof_height[cap_owner] > 0, 0 * cap_owner]),
        },
        {"level": level + parts.first_floor[part]},
        {"bay": np.append(plan.bays[:, [0, 1, 1, 0]][wall], np.zeros(6 * len(slopes)))},
    )


def _under_faces(parts: Buildings) -> Roofs:
    """The walls stand under the rim of the roof's triangles."""
    corners, owner = triangles_in(parts.roof_faces)
    points, owner = corners.reshape(-1, 3), np.repeat(owner, 3)
    order = np.lexsort((points[:, 1], points[:, 0], owner))
    new = np.append(True, np.diff(np.c_[points[:, :2], owner][order], axis=0).any(axis=1))
    node = np.empty(len(order), int)
    node[order] = new.cumsum() - 1
    points, owner, triangles = points[order[new]], owner[order[new]], node.reshape(-1, 3)
    edges = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    walls = edges[~np.isin(edges @ [1, len(points)], edges @ [len(points), 1], kind="sort")]

    # A gable's apex parts its wall, but not its row of windows.
    ends = (points[:, 0] + 1j * points[:, 1])[walls]
    way, leaving = ends[:, 1] - ends[:, 0], np.zeros(len(points), int)
    leaving[walls[:, 0]] = np.arange(len(walls))
    onward = leaving[walls[:, 1]]
    straight = np.flatnonzero(np.abs(np.angle(way[onward] / way)) < IN_LINE)
    side = components(len(walls), np.c_[straight, onward[straight]])
    first = np.unique(side, return_index=True)[1][side]
    along = ((ends - ends[first, :1]) * np.exp(-1j * np.angle(way[first, None]))).real
    low, high = (e[side, None] for e in extremes(along.ravel(), side.repeat(2), len(walls)))
    bays = ((along - low) / (high - low) * bays_in(high - low)).round(5)
    return Roofs(points[:, :2], points[:, 2], owner, triangles, walls, bays)


def _under_ridges(parts: Buildings) -> Roofs:
    """For flat roofs, and for those with a straight ridge."""
    polygons, part = solid_parts(parts.polygons)
    angles, height = np.radians(parts.ridge[part]), parts.roof_height[part]
    across, sides = np.stack([-np.sin(angles), np.cos(angles)], axis=-1), Sides.of(polygons)
    begins, ends, ring = xy(sides.start), xy(sides.end), sides.ring
    ring_owner = sides.owner[np.diff(ring, prepend=-1) > 0]
    low, high = extremes((begins * across[sides.owner]).sum(axis=1), sides.owner, len(polygons))

    def from_ridge(points: Floats, owner: Ints) -> Floats:
        offsets: Floats = (points * across[owner]).sum(axis=1) - (low + high)[owner] / 2
        return np.where(np.abs(offsets) < ON_RIDGE, 0, offsets) * (height > 0)[owner]

    # A corner of the plan wherever a wall passes under the ridge.
    a, b = (from_ridge(points, ring_owner[ring]) for points in (begins, ends))
    side, half = runs(1 + (a * b < 0))
    cut = np.divide(a, a - b, out=np.zeros_like(a), where=a * b < 0)
    plan = begins[side] + (half * cut[side])[:, None] * (ends - begins)[side]
    ring, owner = ring[side], ring_owner[ring[side]]
    offsets = from_ridge(plan, owner)
    rise = height[owner] * (1 - np.abs(offsets) / ((high - low) / 2)[owner]).clip(0)
    reached = np.c_[half * cut[side], np.where((a * b < 0)[side] & (half == 0), cut[side], 1)]
    return Roofs(
        plan,
        rise,
        part[owner],
        _slopes(plan, ring, ring_owner, offsets),
        np.c_[np.arange(len(ring)), next_in_ring(ring)],
        reached * bays_in(np.linalg.norm(ends - begins, axis=1))[side, None],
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
