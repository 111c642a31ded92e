"""What materials need of a mesh: UVs in metres, and which faces are walls and roofs."""

from __future__ import annotations

from functools import cached_property

from ..geometry.arrays import Array, Ints, runs, starts
from ..lazy import np
from .arrays import Mesh
from .palette import COLOURS

# By material slot. Saved files know the first, of the walls, by this name.
BUILDING_COLOURS = {
    "building": COLOURS["building"],
    "flat roofs": (0.56, 0.55, 0.53, 1),
    "ground floors": (0.70, 0.66, 0.60, 1),
    "pitched roofs": COLOURS["roof"],
}
SLOTS = tuple(BUILDING_COLOURS)
WALL, FLAT_ROOF, GROUND_FLOOR, PITCHED_ROOF = range(len(SLOTS))
LEVEL = 0.02  # the sine of the steepest slope that is flat, and of the most that a wall may lean
GENTLE = 0.7  # of ground that is mapped from above, or each of its facets would turn the texture


class Facets:
    """A mesh's faces as planes. All is in single precision, and places in plan are complex."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh, corners = mesh, mesh.corners.astype(np.intp, copy=False)
        points = mesh.vertices.astype(np.float32)
        self._plan = points[:, :2].copy().view(np.complex64).ravel().take(corners)
        self._z = points[:, 2].copy().take(corners)

    @cached_property
    def normals(self) -> tuple[Array, Array]:
        """Each face's, in plan and upwards."""
        sizes = self._mesh.sizes
        first = starts(sizes)
        out, up = self._across(first + 2, first, first + sizes - 1, first + 1)
        if len(many := np.flatnonzero(sizes > 4)):  # which may be concave
            face, place = runs(sizes[many] - 2)
            hub, heads = first[many][face], starts(sizes[many] - 2)
            fans = self._across(hub + place + 1, hub, hub + place + 2, hub)
            out[many], up[many] = (np.add.reduceat(own, heads) for own in fans)
        inverse = 1 / np.sqrt(out.real**2 + out.imag**2 + up**2).clip(1e-20)
        return out * inverse, up * inverse

    def _across(self, *ends: Ints) -> tuple[Array, Array]:
        """The cross product of two lines, each given by its head and its tail corner."""
        (a, b), (az, bz) = (
            (own.take(ends[0]) - own.take(ends[1]), own.take(ends[2]) - own.take(ends[3]))
            for own in (self._plan, self._z)
        )
        return (b * az - a * bz) * np.complex64(1j), (a.conj() * b).imag

    def uvs(self) -> Array:
        """For each corner, the metres along and up its face; on a level face, east and north."""
        out, up = self.normals
        slope = np.sqrt(out.real**2 + out.imag**2)
        steep = slope > (GENTLE if "surface" in self._mesh.face_data else LEVEL)
        axes = np.empty((len(up), 2), np.complex64)
        axes[:, 0] = out.conj() * np.complex64(-1j) * (steep / slope.clip(LEVEL)) + ~steep
        axes[:, 1].real, axes[:, 1].imag = np.where(steep, up, np.sign(up)), slope * steep
        turn, tilt = axes.repeat(self._mesh.sizes, axis=0).T
        uvs = self._plan * turn
        uvs.imag = uvs.imag * tilt.real + self._z * tilt.imag
        return np.asarray(uvs.view(np.float32).reshape(-1, 2))

    def slots(self) -> Ints:
        """For each face of buildings, its index in `SLOTS`."""
        data = self._mesh.face_data
        roofs = np.where(data.get("roof", 0), PITCHED_ROOF, FLAT_ROOF)
        walls = np.where(data.get("floor", 1), WALL, GROUND_FLOOR)
        return np.where(self.normals[1] > LEVEL, roofs, walls)
