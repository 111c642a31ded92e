"""A model's growth, as meshes whose vertices say at which frame they are `born` and `die`.

Agents settle, streets spread, the automaton steps, and the floors rise. From the last frame on,
only the model's own meshes are left.
"""

from collections.abc import Mapping
from dataclasses import replace

from ..geometry.arrays import Floats, Ints
from ..geometry.polygons import polygons_of, segments_between, segments_of
from ..lazy import np, shapely
from ..limits import MAX_ANIMATED_CELLS, refuse_over
from ..model import Land, Model
from ..model.buildings import COMMERCIAL, Voxels
from ..model.lattice import Lattice, corner_indices
from ..model.roads import RoadGraph, ways_from
from ..stage.job import Job, Recorder
from . import building_mesh
from .arrays import Mesh, joined
from .ground import SURFACES, ground_mesh
from .prisms import prisms

STAND_INS = ("growing ground", "growing buildings")
PIECE, MOST_PIECES = 6.0, 20_000  # of street; metres
MARKER = 4.0  # metres in radius, for a place that an agent has settled
FLOOR = 3.2  # metres, where a lattice has left no voxels to say
_BOX = [[3, 2, 1, 0], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]


def growth_meshes(
    model: Model, meshes: Mapping[str, Mesh], record: Recorder, frames: int
) -> dict[str, Mesh]:
    """The model's `meshes` with their birth, and the `STAND_INS`. Frames count from 1."""
    streets = model.streets.lines[~model.streets.existing]
    longest = max(map(len, record.states.values()), default=0)
    phases = np.array([0, 2 * bool(record.places), 3 * bool(len(streets)), min(longest, 4), 3])
    start, settled, paved, stepped, end = 1 + (frames - 1) * phases.cumsum() / phases.sum()
    origin = record.places[0][:1] if record.places else np.zeros((1, 2))
    site, none = model.site, np.empty(0, object)
    bare = Land(shapely.MultiPolygon(), none, none, polygons_of(site.boundary), ())
    ground = [_living(ground_mesh(site, RoadGraph.empty(), bare, Job("ground")), start, paved)]
    if len(streets):
        ground.append(_streets(model, origin, settled, paved))
    cells = [_markers(model, places, start, settled, paved) for places in record.places]
    count = sum(len(step) for steps in record.states.values() for step in steps)
    count += sum(int(voxels.filled.sum()) for voxels in model.buildings.voxels)
    refuse_over(count, MAX_ANIMATED_CELLS, "The growth has {} cells", "Raise site.cell_size.")
    spatial = {
        lattice
        for lattice, steps in record.states.items()
        if max(step.max(initial=0) for step in steps) >= lattice.block.size
    }
    for lattice, steps in record.states.items():
        cells.append(_steps(model, lattice, steps, paved, end if lattice in spatial else stepped))
    for voxels in model.buildings.voxels:
        if voxels.lattice not in spatial:
            cells.append(_floors(model, voxels, stepped, end))
    cells.append(_houses(model, origin, stepped, end))
    births = {"context": start, "ground": paved}
    own = {role: _living(mesh, births.get(role, end), 0) for role, mesh in meshes.items()}
    return own | dict(zip(STAND_INS, (joined(ground), joined(cells)), strict=True))


def _living(mesh: Mesh, born: Floats | float, dies: Floats | float) -> Mesh:
    """By vertex. What `dies` at 0 stays."""
    life = {"born": born, "dies": dies}
    frames = {name: np.round(np.broadcast_to(at, len(mesh.vertices))) for name, at in life.items()}
    return replace(mesh, vertex_data={**mesh.vertex_data, **frames})


def _by_vertex(mesh: Mesh, by_face: Floats) -> Floats:
    values = np.zeros(len(mesh.vertices))
    values[mesh.corners] = np.repeat(by_face, mesh.sizes)
    return values


def _in_turn(order: Floats, start: float, end: float) -> Floats:
    """Frames that rise with `order`, and leave the last a moment to be seen."""
    share = (order - order.min()) / max(float(np.ptp(order)), 1e-9) if len(order) else order
    return np.asarray(start + 0.9 * (end - start) * share)


def _streets(model: Model, origin: Floats, start: float, end: float) -> Mesh:
    """Short pieces that appear by their way along the network from the origin."""
    roads = model.streets
    new = np.flatnonzero(~roads.existing)
    straight = np.linalg.norm(roads.nodes - origin, axis=1)
    ways = ways_from(roads, straight.argmin()[None])[0]
    ways = np.where(np.isfinite(ways), ways, straight)
    step = max(PIECE, shapely.length(roads.lines[new]).sum() / MOST_PIECES)
    starts, stops, line = segments_of(shapely.segmentize(roads.lines[new], step))
    street, middles = new[line], (starts + stops) / 2
    passed = shapely.line_locate_point(roads.lines[street], shapely.points(middles))
    left = shapely.length(roads.lines)[street] - passed
    way = (ways[roads.ends[street]] + np.c_[passed, left]).min(axis=1)
    pieces = shapely.buffer(
        segments_between(starts, stops), 0.35 * roads.widths[street], quad_segs=3
    )
    low, high = model.site.ground_under(pieces)
    # Each at a height of its own, since faces that coincide render black.
    tops = high + 0.1 + 0.05 * (np.arange(len(way)) * 0.618 % 1)
    surface = np.full(len(way), SURFACES.index("road"))
    mesh = prisms(pieces, low - 0.1, tops, {"surface": surface, "way": _in_turn(way, start, end)})
    born = _by_vertex(mesh, mesh.face_data["way"])
    return _living(replace(mesh, face_data={"surface": mesh.face_data["surface"]}), born, end)


def _markers(model: Model, places: Floats, start: float, settled: float, end: float) -> Mesh:
    if not len(places):
        return Mesh.empty()
    discs = shapely.buffer(shapely.points(places), MARKER, quad_segs=4)
    low, high = model.site.ground_under(discs)
    mesh = prisms(discs, low, high + MARKER / 2, {"order": np.arange(len(places))})
    born = _by_vertex(mesh, _in_turn(mesh.face_data["order"], start, settled))
    return _living(
        replace(mesh, face_data={"use": np.full(len(mesh.sizes), COMMERCIAL)}), born, end
    )


def _steps(model: Model, lattice: Lattice, steps: list[Ints], start: float, end: float) -> Mesh:
    """A box for each run of steps through which a cell stays built."""
    count = len(steps)
    # With a gap after each cell's steps, so that no run passes on to the next cell.
    keys = np.sort(np.concatenate([cells * (count + 1) + k for k, cells in enumerate(steps)]))
    cell, first = np.divmod(keys[np.diff(keys, prepend=-2) != 1], count + 1)
    last = keys[np.diff(keys, append=-2) != 1] % (count + 1)
    frames = np.linspace(start, end, count + 1)
    own = (own.floor_height for own in model.buildings.voxels if own.lattice is lattice)
    floor, place = np.divmod(cell, lattice.block.size)
    row, column = np.divmod(place, lattice.block.shape[1])
    ground = lattice.spread(model.site.ground_at(lattice.centres))[row, column]
    mesh = _boxes(lattice, floor, row, column, ground, next(own, FLOOR))
    return _living(mesh, np.repeat(frames[first], 8), np.repeat(frames[last + 1], 8))


def _floors(model: Model, voxels: Voxels, start: float, end: float) -> Mesh:
    floor, row, column = np.nonzero(voxels.filled)
    building = voxels.building[row, column]
    level = model.buildings.levels()[1][building]
    mesh = _boxes(voxels.lattice, floor, row, column, level, voxels.floor_height)
    data = {"building": building, "use": voxels.use[floor, row, column]}
    mesh = replace(mesh, face_data={name: np.repeat(values, 6) for name, values in data.items()})
    born = start + (end - start) * floor / (
        model.buildings.first_floor + model.buildings.floors
    ).max(initial=1)
    return _living(mesh, np.repeat(born, 8), end)


def _boxes(
    lattice: Lattice, floor: Ints, row: Ints, column: Ints, ground: Floats, height: float
) -> Mesh:
    plan = np.tile(lattice.corners[corner_indices(row, column)], (1, 2, 1))
    level = floor[:, None] + np.repeat([0.0, 1.0], 4)
    vertices = np.dstack([plan, ground[:, None] + level * height]).reshape(-1, 3)
    corners = np.add.outer(8 * np.arange(len(floor)), np.ravel(_BOX)).ravel()
    return Mesh(vertices, corners, np.full(6 * len(floor), 4), vertex_data={"level": level.ravel()})


def _houses(model: Model, origin: Floats, start: float, end: float) -> Mesh:
    """Whole buildings, outward from the origin."""
    parts = replace(model.buildings.subset(~model.buildings.shelled()), voxels=())
    if not len(parts.building):
        return Mesh.empty()
    away = np.zeros(parts.building.max() + 1)
    away[parts.building] = _in_turn(
        shapely.distance(parts.polygons, shapely.points(origin)), start, end
    )
    mesh = building_mesh(parts)
    return _living(mesh, _by_vertex(mesh, away[mesh.face_data["building"]]), end)
