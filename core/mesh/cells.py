"""The lattice as a mesh: a tile for each cell, on the ground or on top of what stands there."""

from ..lazy import np
from ..model import Model
from .arrays import Mesh

STATES = ("free cell", "built cell", "garden cell")
TILE = 0.9  # of a cell's width, so that the lines between cells show
LIFT = 0.25  # metres, to clear the ground and the roofs


def lattice_mesh(model: Model) -> Mesh:
    """Each face has its `state`, an index into `STATES`, and its `row` and `column`."""
    lattice, parts = model.lattice, model.buildings
    if not lattice:
        return Mesh.empty()
    rows, columns = np.nonzero(lattice.land)
    corners = lattice.corners[rows, columns]
    middles = corners.mean(axis=1, keepdims=True)
    plan = (middles + TILE * (corners - middles)).reshape(-1, 2)
    built, garden = lattice.built[rows, columns], lattice.garden[rows, columns]
    tops = np.append(parts.base + parts.height + parts.roof_height, -np.inf)
    top = tops[model.voxels.part[:, rows, columns]].max(axis=0, initial=-np.inf)
    levels = np.where(built.repeat(4), top.repeat(4), model.site.ground_at(plan)) + LIFT
    data = {"state": built + 2 * garden, "row": rows, "column": columns}
    return Mesh(np.c_[plan, levels], np.arange(len(plan)), np.full(len(rows), 4), data)
