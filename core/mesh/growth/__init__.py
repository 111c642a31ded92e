"""A model's growth, as meshes whose vertices say at which frame they are `born` and `die`.

The streets grow, the automaton steps, the floors rise, and termites work towards a target. From the
last frame on, only the model's own meshes are left.
"""

import itertools
from collections.abc import Mapping
from dataclasses import replace

from ...geometry.arrays import Floats, Ints, Shapes, runs
from ...geometry.polygons import containing
from ...lazy import np, shapely
from ...limits import MAX_ANIMATED_CELLS, refuse_over
from ...model import Model
from ...model.buildings import Buildings
from ...model.lattice import Cells, corners_of
from ...stage.job import MOST_STEPS, Recorder
from .. import building_mesh
from ..arrays import Mesh, joined
from ..ground import Surfaces, ground_mesh
from .lifetimes import AT_WORK, by_vertex, in_turn, living
from .streets import length_of, origin_of, street_growth

STAND_INS = ("growing ground", "growing buildings")
FLOOR = 3.2  # metres, where a block has no building to say
_BOX = [[3, 2, 1, 0], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]


def growth_meshes(
    model: Model, meshes: Mapping[str, Mesh], record: Recorder, frames: int
) -> dict[str, Mesh]:
    """The model's `meshes` with their birth, and the `STAND_INS`. Frames count from 1."""
    moves = {cells: states for cells, states in record.moves.items() if len(states) > 1}
    longest = max(map(len, record.states.values()), default=0)
    phases = np.array([0, length_of(model, record.events), min(longest, 4), 3, 4 * bool(moves)])
    start, paved, stepped, risen, end = 1 + (frames - 1) * phases.cumsum() / phases.sum()
    moves = {cells: _thinned(states) for cells, states in moves.items()}
    count = sum(
        len(state) for states in [*record.states.values(), *moves.values()] for state in states
    )
    voxels = model.buildings.subset(model.buildings.shelled)
    count += int(voxels.floors.sum())
    refuse_over(count, MAX_ANIMATED_CELLS, "The growth has {} cells", "Raise site.cell_size.")
    ground, cells = street_growth(model, record.events, start, paved)
    ground.append(living(ground_mesh(Surfaces.bare(model.site)), start, paved))
    # Blocks that grow in space and not floor by floor, and those that termites work on.
    grown, worked = np.zeros((2, len(model.land.blocks) + 1), bool)
    for lattice in moves:
        worked[containing(model.land.blocks, lattice.centre)] = True
    for lattice, steps in record.states.items():
        spatial = max(step.max(initial=0) for step in steps) >= lattice.lattice.land.size
        block = containing(model.land.blocks, lattice.centre)
        grown[block] |= spatial
        last = stepped if not spatial else risen if worked[block].any() else end
        cells.append(_steps(model, lattice, steps, paved, last))
    for lattice, states in moves.items():
        if not grown[containing(model.land.blocks, lattice.centre)].any():
            size = lattice.lattice.land.size
            tops = range(1, states[0].max(initial=0) // size + 2)
            rising = [states[0][states[0] < top * size] for top in tops]
            cells.append(_steps(model, lattice, rising, stepped, risen))
        cells.append(_termites(model, lattice, states, risen, end))
    rest = voxels.subset(~(grown | worked)[voxels.block])
    cells.append(_floors(model, rest, stepped, risen, end))
    cells.append(_houses(model, origin_of(record.events), stepped, risen, end))
    births = {"context": start, "ground": paved}
    own = {role: living(mesh, births.get(role, end), 0) for role, mesh in meshes.items()}
    return own | dict(zip(STAND_INS, (joined(ground), joined(cells)), strict=True))


def _thinned(states: list[Ints]) -> list[Ints]:
    """At most `MOST_STEPS`, with the first and the last."""
    kept = np.linspace(0, len(states) - 1, min(len(states), MOST_STEPS)).round().astype(int)
    return [states[k] for k in kept]


def _termites(model: Model, cells: Cells, states: list[Ints], start: float, end: float) -> Mesh:
    """The voxels of each move stand out in colour, and then are gone or like the rest."""
    plain, coloured = [], []
    for before, after in itertools.pairwise(states):
        plain.append(np.intersect1d(before, after, assume_unique=True))
        coloured.append(np.setxor1d(before, after, assume_unique=True))
    plain, coloured = [*plain, states[-1]], [*coloured, states[-1][:0]]
    rest, moved = (_steps(model, cells, steps, start, end) for steps in (plain, coloured))
    uses = (np.full(len(rest.sizes), 0), np.full(len(moved.sizes), AT_WORK))
    return joined(
        [replace(m, face_data={"use": use}) for m, use in zip((rest, moved), uses, strict=True)]
    )


def _steps(model: Model, cells: Cells, steps: list[Ints], start: float, end: float) -> Mesh:
    """A box for each run of steps through which a cell stays built."""
    count, block = len(steps), containing(model.land.blocks, cells.centre)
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
    return living(mesh, np.repeat(frames[first], 8), np.repeat(frames[last + 1], 8))


def _floors(model: Model, voxels: Buildings, start: float, risen: float, end: float) -> Mesh:
    part, floor = runs(voxels.floors)
    floor, building = floor + voxels.first_floor[part], voxels.building[part]
    levels, heights = model.buildings.levels()[1], voxels.storey[part]
    extra = np.zeros(len(levels))
    extra[voxels.building[voxels.first_floor == 0]] = voxels.ground_extra[voxels.first_floor == 0]
    ground = levels[building] + extra[building] * (floor > 0)
    mesh = _boxes(voxels.polygons[part], floor, ground, heights + extra[building] * (floor == 0))
    data = {"building": building, "use": voxels.use_number[part]}
    mesh = replace(mesh, face_data={name: np.repeat(values, 6) for name, values in data.items()})
    born = start + (risen - start) * floor / (
        model.buildings.first_floor + model.buildings.floors
    ).max(initial=1)
    return living(mesh, np.repeat(born, 8), end)


def _boxes(cells: Shapes, floor: Ints, ground: Floats, height: Floats) -> Mesh:
    plan = np.tile(corners_of(cells), (1, 2, 1))
    level = floor[:, None] + np.repeat([0.0, 1.0], 4)
    vertices = np.dstack([plan, ground[:, None] + level * height[:, None]]).reshape(-1, 3)
    corners = np.add.outer(8 * np.arange(len(floor)), np.ravel(_BOX)).ravel()
    return Mesh(vertices, corners, np.full(6 * len(floor), 4), vertex_data={"level": level.ravel()})


def _houses(model: Model, origin: Floats, start: float, risen: float, end: float) -> Mesh:
    """Whole buildings, outward from the origin."""
    parts = model.buildings.subset(~model.buildings.shelled)
    if not len(parts.building):
        return Mesh.empty()
    away = np.zeros(parts.building.max() + 1)
    away[parts.building] = in_turn(
        shapely.distance(parts.polygons, shapely.points(origin)), start, risen
    )
    mesh = building_mesh(parts)
    return living(mesh, by_vertex(mesh, away[mesh.face_data["building"]]), end)
