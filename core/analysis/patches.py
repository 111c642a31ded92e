"""Surfaces cut into small quadrilaterals, each of which is one sample."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ..geometry.arrays import Floats, Ints, Mask, cross, runs, starts, unit
from ..geometry.polygons import nearest_points
from ..lazy import np, shapely
from ..mesh.arrays import Mesh
from ..model.lattice import corner_indices, quads_of

CLEARANCE = 0.05  # metres from a surface to its sample


@dataclass(frozen=True, eq=False)
class Patches:
    """Quadrilaterals in metres, with their unit `normals`, `areas` in m² and sample `points`."""

    corners: Floats  # (n, 4, 3), anticlockwise from outside
    face: Ints  # of the mesh; for ground, the place in its grid

    def __getitem__(self, chosen: Mask) -> Patches:
        return Patches(self.corners[chosen], self.face[chosen])

    @cached_property
    def _spans(self) -> Floats:
        corners = self.corners
        return np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]) / 2

    @cached_property
    def normals(self) -> Floats:
        return unit(self._spans)

    @cached_property
    def areas(self) -> Floats:
        return np.asarray(np.linalg.norm(self._spans, axis=1))

    @cached_property
    def points(self) -> Floats:
        return np.asarray(self.corners.mean(axis=1) + CLEARANCE * self.normals)


def surface_patches(mesh: Mesh, spacing: float) -> Patches:
    """Cut a mesh's walls and roofs into patches of about `spacing` metres; undersides get none.

    A triangle is treated as a quadrilateral with two corners in one place.
    """
    triangles, face = mesh.triangles
    other, first = mesh.sizes[face] != 4, starts(mesh.sizes)[mesh.sizes == 4]
    quads = np.vstack(
        [mesh.corners[first[:, None] + np.arange(4)], triangles[other][:, [0, 1, 2, 2]]]
    )
    whole = Patches(mesh.vertices[quads], np.append(np.flatnonzero(mesh.sizes == 4), face[other]))
    whole = whole[(whole.normals[:, 2] > -0.5) & (whole.areas > 1e-4)]
    sides = np.linalg.norm(np.roll(whole.corners, -1, axis=1) - whole.corners, axis=-1)
    counts = np.round(np.maximum(sides[:, :2], sides[:, 2:]) / spacing).clip(1).astype(int)
    owner, place = runs(counts.prod(axis=1))
    row, column = np.divmod(place, counts[owner, 0])
    u = (column[:, None] + [0, 1, 1, 0]) / counts[owner, :1]
    v = (row[:, None] + [0, 0, 1, 1]) / counts[owner, 1:]
    weights = np.stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v], axis=-1)
    return Patches(weights @ whole.corners[owner], whole.face[owner])


def ground_patches(area: shapely.Geometry, spacing: float) -> tuple[Patches, Mask]:
    """Cover an area with a grid of patches `spacing` metres wide, at height 0.

    Also returns which cells of the (rows, columns) grid they are. Corners outside the area are
    moved onto its outline.
    """
    low, high = np.reshape(area.bounds, (2, 2))
    columns, rows = np.ceil((high - low) / spacing).astype(int)
    nodes = low + spacing * np.stack(np.meshgrid(range(columns + 1), range(rows + 1)), axis=-1)
    shapely.prepare(area)
    inside = shapely.intersects_xy(area, nodes[..., 0], nodes[..., 1])
    cells: Mask = inside[1:, 1:] | inside[1:, :-1] | inside[:-1, 1:] | inside[:-1, :-1]
    plan = quads_of(nodes, cells)
    outside = ~inside[corner_indices(*np.nonzero(cells))]
    plan[outside] = nearest_points(plan[outside], area)
    whole = cross(plan[:, 2] - plan[:, 0], plan[:, 3] - plan[:, 1]) > 0.01 * spacing**2
    plan, cells[cells] = plan[whole], whole
    return Patches(np.pad(plan, [(0, 0), (0, 0), (0, 1)]), np.flatnonzero(cells)), cells
