"""A model's growth, as meshes whose vertices say at which frame they are `born` and `die`.

Agents settle, streets spread, the automaton steps, and the floors rise. From the last frame on,
only the model's own meshes are left.
"""

from collections.abc import Mapping
from dataclasses import replace

from ..geometry.arrays import Floats, Ints, Shapes, runs
from ..geometry.polygons import containing, segments_between, segments_of
from ..lazy import np, shapely
from ..limits import MAX_ANIMATED_CELLS, refuse_over
from ..model import Model
from ..model.buildings import COMMERCIAL, Buildings
from ..model.lattice import Cells, corners_of
from ..model.roads import ways_from
from ..stage.job import Recorder
from . import building_mesh
from .arrays import Mesh, joined
from .ground import SURFACES, Surfaces, ground_mesh
from .prisms import prisms

STAND_INS = ("growing ground", "growing buildings")
PIECE, MOST_PIECES = 6.0, 20_000  # of street; metres
MARKER = 4.0  # metres in radius, for a place that an agent has settled
FLOOR = 3.2  # metres, where a block has no building to say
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
    ground = [_living(ground_mesh(Surfaces.bare(model.site)), start, paved)]
    if len(streets):
        ground.append(_streets(model, origin, settled, paved))
    cells = [_markers(model, places, start, settled, paved) for places in record.places]
    count = sum(len(step) for steps in record.states.values() for step in steps)
    voxels = model.buildings.subset(model.buildings.shelled)
    count += int(voxels.floors.sum())
    refuse_over(count, MAX_ANIMATED_CELLS, "The growth has {} cells", "Raise site.cell_size.")
    grown = np.zeros(len(model.land.blocks) + 1, bool)  # in space, and not floor by floor
    for lattice, steps in record.states.items():
        spatial = max(step.max(initial=0) for step in steps) >= lattice.lattice.land.size
        block = containing(model.land.blocks, lattice.centre)
        grown[block] |= spatial
        cells.append(_steps(model, lattice, block, steps, paved, end if spatial else stepped))
    cells.append(_floors(model, voxels.subset(~grown[voxels.block]), stepped, end))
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


def _steps(
    model: Model, cells: Cells, block: Ints, steps: list[Ints], start: float, end: float
) -> Mesh:
    """A box for each run of steps through which a cell stays built."""
    count = len(steps)
    # With a gap after each cell's steps, so that no run passes on to the next cell.
    keys = np.sort(np.concatenate([built * (count + 1) + k for k, built in enumerate(steps)]))
    cell, first = np.divmod(keys[np.diff(keys, prepend=-2) != 1], count + 1)
    last = keys[np.diff(keys, append=-2) != 1] % (count + 1)
    frames = np.linspace(start, end, count + 1)
    floor, place = np.divmod(cell, cells.lattice.land.size)
    row = cells.lattice.spread(np.arange(len(cells))).ravel()[place]
    parts, heights = model.buildings, np.full(len(model.land.blocks) + 1, FLOOR)
    heights[parts.block] = parts.storey
    ground = model.site.ground_at(cells.centre[row])
    mesh = _boxes(cells.shape[row], floor, ground, heights[block[row]])
    return _living(mesh, np.repeat(frames[first], 8), np.repeat(frames[last + 1], 8))


def _floors(model: Model, voxels: Buildings, start: float, end: float) -> Mesh:
    part, floor = runs(voxels.floors)
    floor, building = floor + voxels.first_floor[part], voxels.building[part]
    levels, heights = model.buildings.levels()[1], voxels.storey[part]
    extra = np.zeros(len(levels))
    extra[voxels.building[voxels.first_floor == 0]] = voxels.ground_extra[voxels.first_floor == 0]
    ground = levels[building] + extra[building] * (floor > 0)
    mesh = _boxes(voxels.polygons[part], floor, ground, heights + extra[building] * (floor == 0))
    data = {"building": building, "use": voxels.use_number[part]}
    mesh = replace(mesh, face_data={name: np.repeat(values, 6) for name, values in data.items()})
    born = start + (end - start) * floor / (
        model.buildings.first_floor + model.buildings.floors
    ).max(initial=1)
    return _living(mesh, np.repeat(born, 8), end)


def _boxes(cells: Shapes, floor: Ints, ground: Floats, height: Floats) -> Mesh:
    plan = np.tile(corners_of(cells), (1, 2, 1))
    level = floor[:, None] + np.repeat([0.0, 1.0], 4)
    vertices = np.dstack([plan, ground[:, None] + level * height[:, None]]).reshape(-1, 3)
    corners = np.add.outer(8 * np.arange(len(floor)), np.ravel(_BOX)).ravel()
    return Mesh(vertices, corners, np.full(6 * len(floor), 4), vertex_data={"level": level.ravel()})


def _houses(model: Model, origin: Floats, start: float, end: float) -> Mesh:
    """Whole buildings, outward from the origin."""
    parts = model.buildings.subset(~model.buildings.shelled)
    if not len(parts.building):
        return Mesh.empty()
    away = np.zeros(parts.building.max() + 1)
    away[parts.building] = _in_turn(
        shapely.distance(parts.polygons, shapely.points(origin)), start, end
    )
    mesh = building_mesh(parts)
    return _living(mesh, _by_vertex(mesh, away[mesh.face_data["building"]]), end)
