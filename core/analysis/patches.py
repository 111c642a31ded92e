"""Surfaces cut into small quadrilaterals, each of which is one sample."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ..geometry.arrays import Floats, Ints, Mask, cross, runs, starts, unit
from ..geometry.polygons import nearest_points
from ..lazy import np, shapely
from ..mesh.arrays import Mesh
from ..model.lattice import corner_indices, quads_of

CLEARANCE = 0.05  # metres from a surface to its sample
UPRIGHT = 0.05  # the most that the z of a wall's normal can be
_DERIVED = ("normals", "areas", "points")


@dataclass(frozen=True, eq=False)
class Patches:
    """Quadrilaterals in metres, with their unit `normals`, `areas` in m² and sample `points`."""

    corners: Floats  # (n, 4, 3), anticlockwise from outside
    face: Ints  # of the mesh; for ground, the place in its grid

    def __getitem__(self, chosen: Mask | slice) -> Patches:
        some = Patches(self.corners[chosen], self.face[chosen])
        vars(some).update({key: vars(self)[key][chosen] for key in _DERIVED if key in vars(self)})
        return some

    def on(self, face: Ints) -> Patches:
        """The same with other numbers for their faces."""
        same = Patches(self.corners, face)
        vars(same).update({key: vars(self)[key] for key in _DERIVED if key in vars(self)})
        return same

    @classmethod
    def joined(cls, parts: Sequence[Patches], face: Ints) -> Patches:
        """Of several, without working out again what they know already."""
        whole = cls(np.concatenate([part.corners for part in parts]), face)
        vars(whole).update({k: np.concatenate([getattr(p, k) for p in parts]) for k in _DERIVED})
        return whole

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
    whole = _quadrilaterals(mesh)
    return _cut(whole[(whole.normals[:, 2] > -0.5) & (whole.areas > 1e-4)], spacing)


def storeyed(mesh: Mesh) -> Patches:
    """Whole faces that may be walls. New buildings' parapets, which span no floor, are none."""
    if "level" not in mesh.vertex_data or not len(mesh.sizes):
        return _quadrilaterals(mesh)
    level, first = mesh.vertex_data["level"][mesh.corners], starts(mesh.sizes)
    faces = np.flatnonzero(np.maximum.reduceat(level, first) > np.minimum.reduceat(level, first))
    face, place = runs(mesh.sizes[faces])
    corners = mesh.corners[first[faces][face] + place]
    whole = _quadrilaterals(Mesh(mesh.vertices, corners, mesh.sizes[faces]))
    order = np.argsort(whole.face, kind="stable")
    return Patches(whole.corners.take(order, axis=0), faces[whole.face[order]])


def wall_patches(faces: Patches, spacing: float) -> Patches:
    """The upright ones among whole faces, cut into patches of about `spacing` metres."""
    return _cut(faces[(np.abs(faces.normals[:, 2]) < UPRIGHT) & (faces.areas > 1e-4)], spacing)


def _quadrilaterals(mesh: Mesh) -> Patches:
    triangles, face = mesh.triangles
    other, first = mesh.sizes[face] != 4, starts(mesh.sizes)[mesh.sizes == 4]
    quads = np.vstack(
        [mesh.corners[first[:, None] + np.arange(4)], triangles[other][:, [0, 1, 2, 2]]]
    )
    return Patches(
        mesh.vertices.take(quads, axis=0), np.append(np.flatnonzero(mesh.sizes == 4), face[other])
    )


def _cut(whole: Patches, spacing: float) -> Patches:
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
