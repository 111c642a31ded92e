"""Reading buildings, plots and parks back from the meshes of a format 1 .blend file.

Such a file holds no model, and its recipe now builds other buildings, so its meshes are the only
record of the saved design. Faces carry `building`, `floor` and `use`. Points carry `level`, the
height in floors, from which the height of a floor follows. Coordinates are float32.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ...errors import InputError, Warn
from ...geometry.arrays import Array, Floats, Ints, Shapes, components, cross, extremes, runs
from ...geometry.polygons import GRID, largest_parts, merged_by
from ...geometry.sides import Sides
from ...lazy import np, shapely
from ...model.buildings import USES, Buildings, footprints_of
from ...model.roofs import as_faces, roof_volumes
from ..arrays import Mesh
from ..ground import SURFACES

DECIMALS = 4  # of a height in metres; float32 has no more at 100 m
STRAY = 0.01  # metres that a point may lie off its wall or floor before the mesh counts as edited
Columns = dict[str, Array]


@dataclass(frozen=True, eq=False)
class Ground:
    """Polygons in the model's local metres."""

    plots: Shapes
    parks: Shapes
    paved: Shapes  # in a city, the blocks of its centre
    water: Shapes


def recovered_buildings(mesh: Mesh, warn: Warn | None = None) -> Buildings:
    """The parts that a Buildings mesh was made from, in its coordinates and with its numbers.

    A voxel shell gives a part for each upright run of one use in each cell, and a house solid
    gives one part. An empty mesh gives no parts. Two things leave no trace in a mesh: the `ridge`
    of a flat roof, which becomes 0, and the use of a voxel that has no outer face, which becomes
    that of the voxel below. `warn` is told of the latter where buildings mix their uses.

    Raises `InputError` if the mesh has been edited into something other than upright prisms.
    """
    found, blank = [_no_parts()], np.empty(0, int)
    if len(mesh.sizes):
        _check_prisms(mesh)
        # Only houses have triangles, in their floors and roofs.
        solid = _solids(mesh)
        for is_house, piece in mesh.split(np.isin(solid, solid[mesh.sizes == 3]).astype(int)):
            found.append(_house_parts(piece) if is_house else _voxel_parts(piece, warn))
        building, bays = mesh.face_data["building"], mesh.corner_data.get("bay")
        windowed = () if bays is None else np.repeat(building, mesh.sizes)[bays > 0]
        blank = np.setdiff1d(building, windowed)
    columns: dict[str, Any] = {
        name: np.concatenate([parts[name] for parts in found]) for name in found[0]
    }
    polygons, building = columns["polygons"], columns["building"]
    parts = Buildings.of(
        np.zeros(len(polygons), int),
        **columns,
        footprint=footprints_of(polygons, building),
        windows=~np.isin(building, blank),
        roof=np.where(columns["roof_height"] > 0, "gable", "flat"),
    )
    return replace(parts, roof_volume=roof_volumes(parts, Sides.of(polygons)))


def recovered_ground(mesh: Mesh, in_city: bool = False) -> Ground:
    """The plots and parks of a Ground mesh, whether that is made of slabs or draped on terrain.

    These are the surfaces as drawn. Parks are all open land but water, and on terrain those that
    touch are one. Where only a plot's garden was drawn green, or a whole block in a city, that
    stands for the plot. An empty mesh gives none of either.
    """
    if not len(mesh.sizes):
        return Ground(*[np.empty(0, object)] * 4)
    _require({"surface", "plot"} <= mesh.face_data.keys(), "Ground", "it has lost its attributes")
    triangles, face = mesh.triangles
    surface, upward = mesh.face_data["surface"][face], _plan_areas(mesh, triangles) > 0

    def polygons(name: str) -> Shapes:
        chosen = upward & (surface == SURFACES.index(name))
        if not chosen.any():
            return np.empty(0, object)
        labels = mesh.face_data["plot"][face]
        if name != "plot":
            sides = triangles[chosen][:, [0, 1, 1, 2]].reshape(-1, 2)
            labels = components(len(mesh.vertices), sides)[triangles[:, 0]]
        # Draping adds a corner, rounded to the grid, wherever an outline crosses a facet's edge.
        return _outlines(mesh, triangles[chosen], labels[chosen], 2 * GRID)[0]

    more = (polygons(name) if in_city else np.empty(0, object) for name in ("pavement", "water"))
    return Ground(polygons("plot"), polygons("park"), *more)


def _house_parts(mesh: Mesh) -> Columns:
    """A part for each solid: its floor gives the plan, and its slopes the ridge."""
    solid, level, floor = _solids(mesh), mesh.vertex_data["level"], mesh.face_data["floor"]
    first_face = np.unique(solid, return_index=True)[1]
    count = len(first_face)
    first, last = (ends.astype(int) for ends in extremes(floor.astype(float), solid, count))
    triangles, face = mesh.triangles
    underside = (mesh.sizes[face] == 3) & (level[triangles].max(axis=1) < floor[face] + 0.5)
    polygons, part = _outlines(mesh, triangles[underside], solid[face[underside]], 0)

    heights = _Heights.of(mesh, mesh.corners, np.repeat(solid, mesh.sizes), count)
    sloping = mesh.face_data.get("roof", 0 * floor)[face] > 0
    a, b, c = mesh.vertices[triangles[sloping]].transpose(1, 0, 2)
    downhill = np.cross(b - a, c - a)[:, :2] @ np.array([1, 1j])
    # Squaring doubles a direction's angle, so that the two slopes of a roof add up.
    doubled = np.zeros(count, complex)
    np.add.at(doubled, solid[face[sloping]], downhill**2)
    pitched = np.bincount(solid[face[sloping]], minlength=count) > 0
    eaves = heights.at(last + 1, np.arange(count))
    rise, owner = heights.top - eaves, solid[face[sloping]]
    ridge = ((np.degrees(np.angle(doubled)) / 2 + 90) * pitched).round(DECIMALS) % 180
    # Any roof that a straight ridge does not describe is kept as it is.
    corners = mesh.vertices[triangles[sloping]]
    corners[..., 2] = (corners[..., 2] - eaves[owner, None]).clip(0)
    across = (corners[..., :2] @ [1, 1j] * np.exp(-1j * np.radians(ridge))[owner, None]).imag
    low, high = (end[owner, None] for end in extremes(across.ravel(), owner.repeat(3), count))
    plain = rise[owner, None] * (1 - np.abs(2 * across - low - high) / (high - low))
    strays = np.bincount(owner, np.abs(plain - corners[..., 2]).mean(axis=1), count)
    shaped = (strays > STRAY / 2 * np.bincount(owner, minlength=count))[owner]
    order = np.flatnonzero(shaped)[np.argsort(owner[shaped], kind="stable")]
    return {
        "polygons": polygons,
        "building": mesh.face_data["building"][first_face][part],
        "use": np.array(USES)[mesh.face_data["use"][first_face][part]],
        **heights.columns(part, first[part], (last + 1 - first)[part]),
        "roof_height": (rise * pitched).round(DECIMALS)[part],
        "ridge": ridge[part],
        "roof_faces": as_faces(corners[order], owner[order], count)[part],
    }


def _voxel_parts(mesh: Mesh, warn: Warn | None) -> Columns:
    """Each cell is filled from an underside up to the next roof, and its faces give the uses."""
    # A point that only two faces share halves an edge, and is no corner of a cell.
    is_corner = np.bincount(mesh.corners)[mesh.corners] > 2
    per_face = np.bincount(runs(mesh.sizes)[0], is_corner)
    _require((per_face == 4).all(), "Buildings", "a face is no side of a cell")
    quads, floor = mesh.corners[is_corner].reshape(-1, 4), mesh.face_data["floor"]
    places, place = np.unique(mesh.vertices[:, :2] @ np.array([1, 1j]), return_inverse=True)
    plan, low = place[quads], mesh.vertex_data["level"][quads] < floor[:, None] + 0.5
    roof, underside = low.sum(axis=1) == 0, low.sum(axis=1) == 4
    flat = roof | underside
    plan[underside] = plan[underside, ::-1]
    _, first_face, cell = np.unique(
        np.sort(plan[flat], axis=1), axis=0, return_index=True, return_inverse=True
    )
    cell, first_face = cell.ravel(), np.flatnonzero(flat)[first_face]

    steps = np.zeros((len(first_face), floor.max() + 2), np.int8)
    np.add.at(steps, (cell, (floor + roof)[flat]), np.where(roof, -1, 1)[flat])
    filled = steps.cumsum(axis=1, dtype=np.int8)
    sound = np.isin(filled, (0, 1)).all() and not filled[:, -1].any()
    _require(sound, "Buildings", "a roof does not lie over its floor")

    # A wall's foot is a side of its cell, and runs the same way round.
    sides = plan * len(places) + np.roll(plan, -1, axis=1)
    foot = low & np.roll(low, -1, axis=1) & (plan != np.roll(plan, -1, axis=1))
    wall, side = np.nonzero(foot & ~flat[:, None])
    known = sides[first_face].ravel()
    order = np.argsort(known)
    match = order[np.searchsorted(known[order], sides[wall, side]).clip(max=len(known) - 1)]
    _require((known[match] == sides[wall, side]).all(), "Buildings", "a wall has no floor")
    seen, faces = np.zeros(filled.shape, np.int8), np.append(np.flatnonzero(flat), wall)
    seen[np.append(cell, match // 4), floor[faces]] = mesh.face_data["use"][faces] + 1
    _warn_of_hidden_uses(mesh, int(np.sum((filled > 0) & (seen == 0))), warn)
    below = np.maximum.accumulate((seen > 0) * np.arange(len(seen.T), dtype=np.int16), axis=1)
    stacks = np.take_along_axis(seen, below, axis=1) * filled

    changes = np.diff(stacks, axis=1, prepend=0, append=0) != 0
    part, first = np.nonzero(changes[:, :-1] & (stacks > 0))
    floors = np.nonzero(changes[:, 1:] & (stacks > 0))[1] + 1 - first
    heights = _Heights.of(mesh, quads[flat].ravel(), np.repeat(cell, 4), len(first_face))
    corners = places[plan[first_face[part]]]
    polygons = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))
    # Rounding to float32 can fold a cell whose corner is a hair-thin spike.
    folded = ~shapely.is_valid(polygons)
    polygons[folded] = largest_parts(shapely.make_valid(polygons[folded], method="structure"))
    return {
        "polygons": polygons,
        "building": mesh.face_data["building"][first_face[part]],
        "use": np.array(USES)[stacks[part, first] - 1],
        **heights.columns(part, first, floors),
        "roof_height": np.zeros(len(part)),
        "ridge": np.zeros(len(part)),
        "roof_faces": np.full(len(part), None),
    }


def _warn_of_hidden_uses(mesh: Mesh, hidden: int, warn: Warn | None) -> None:
    building, use = mesh.face_data["building"], mesh.face_data["use"]
    mixed = len(np.unique(building * len(USES) + use)) > len(np.unique(building))
    if warn and hidden and mixed:
        warn(
            f"The saved mesh does not show the use of {hidden:,} voxels deep inside buildings, so "
            "each takes the use of the floor below. The floor area by use may differ from the "
            "saved figures; its total does not."
        )


@dataclass(frozen=True)
class _Heights:
    """For each solid or cell, how metres follow from `level`."""

    bottom: Floats  # metres
    top: Floats
    bottom_level: Floats  # below 0 on a plinth
    floor_height: Floats

    @classmethod
    def of(cls, mesh: Mesh, points: Ints, owner: Ints, count: int) -> _Heights:
        z, level = mesh.vertices[points, 2], mesh.vertex_data["level"][points]
        (bottom, top), (lowest, highest) = (extremes(v, owner, count) for v in (z, level))
        heights = cls(bottom, top, lowest, (top - bottom) / (highest - lowest).clip(0.5))
        even = (np.abs(heights.at(level, owner) - z) < STRAY).all() and (top > bottom).all()
        _require(even, "Buildings", "a building's floors are not level and of one height")
        return heights

    def at(self, level: Floats | Ints, owner: Ints) -> Floats:
        above = (level - self.bottom_level[owner]) * self.floor_height[owner]
        return np.asarray(self.bottom[owner] + above)

    def columns(self, owner: Ints, first_floor: Ints, floors: Ints) -> Columns:
        lowest_floor = self.at(first_floor, owner)
        base = np.where(first_floor == 0, self.bottom[owner], lowest_floor)
        return {
            "first_floor": first_floor,
            "floors": floors,
            "base": base.round(DECIMALS),
            "height": (self.at(first_floor + floors, owner) - base).round(DECIMALS),
            "plinth": (lowest_floor - base).round(DECIMALS).clip(0),
        }


def _no_parts() -> Columns:
    kinds: dict[str, type] = {"polygons": object, "roof_faces": object, "use": str}
    kinds |= dict.fromkeys(("building", "first_floor", "floors"), int)
    kinds |= dict.fromkeys(("base", "height", "plinth", "roof_height", "ridge"), float)
    return {name: np.empty(0, kind) for name, kind in kinds.items()}


def _edges(mesh: Mesh) -> Ints:
    """The two points of each face's edges, shape (corners, 2)."""
    face, place = runs(mesh.sizes)
    step = np.where(place + 1 < mesh.sizes[face], 1, -place)
    return np.stack([mesh.corners, mesh.corners[np.arange(len(face)) + step]], axis=-1)


def _solids(mesh: Mesh) -> Ints:
    """For each face, the number of the joined piece that it is in, counting from 0."""
    piece = components(len(mesh.vertices), _edges(mesh))
    return np.unique(piece[mesh.corners[mesh.sizes.cumsum() - 1]], return_inverse=True)[1]


def _plan_areas(mesh: Mesh, triangles: Ints) -> Floats:
    """Positive for a triangle that faces up."""
    a, b, c = mesh.vertices[triangles, :2].transpose(1, 0, 2)
    return cross(b - a, c - a) / 2


def _outlines(mesh: Mesh, triangles: Ints, labels: Ints, tolerance: float) -> tuple[Shapes, Ints]:
    """The plan polygons that the triangles of each label fill, and each one's label."""
    real = _plan_areas(mesh, triangles) != 0
    merged = merged_by(shapely.polygons(mesh.vertices[triangles[real], :2]), labels[real])
    polygons, source = shapely.get_parts(merged, return_index=True)
    rounding = 2 * float(np.spacing(np.float32(np.abs(mesh.vertices[:, :2]).max())))
    solid = shapely.area(polygons) > GRID**2
    simple: Shapes = shapely.simplify(polygons[solid], tolerance + rounding)
    return simple, np.unique(labels[real])[source[solid]]


def _check_prisms(mesh: Mesh) -> None:
    complete = {"building", "floor", "use"} <= mesh.face_data.keys() and "level" in mesh.vertex_data
    _require(complete, "Buildings", "it has lost its attributes")
    floor, use = mesh.face_data["floor"], mesh.face_data["use"]
    known = np.isin(use, range(len(USES))).all() and floor.min() >= 0
    _require(known, "Buildings", "a face has an unknown use or floor")
    start, end = _edges(mesh).T
    forth, back = (np.sort(a * len(mesh.vertices) + b) for a, b in ((start, end), (end, start)))
    _require((forth == back).all(), "Buildings", "it is not closed")
    # Every edge from one floor up to the next belongs to a wall.
    lower, upper = (mesh.vertex_data["level"][points] for points in (start, end))
    middle = np.repeat(floor, mesh.sizes) + 0.25
    rising = (lower < middle) & (upper > middle)
    lean = np.abs(mesh.vertices[start[rising], :2] - mesh.vertices[end[rising], :2])
    _require((lean < STRAY).all(), "Buildings", "its walls are not upright quadrilaterals")


def _require(holds: object, name: str, cause: str) -> None:
    if not holds:
        raise InputError(
            f"The saved {name} mesh cannot be read back, since it has been edited: {cause}. "
            "Undo that edit, or click Generate to build the model anew."
        )
