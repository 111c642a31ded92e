"""Axonometric pictures that need no Blender: a ray for each pixel."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from .....analysis.changes import in_parallel
from .....analysis.studies.declaration import Shown
from .....analysis.study import Study
from .....geometry.arrays import Array, Floats, Ints, unit
from .....geometry.ray_casting import Triangles
from .....lazy import np, shapely
from .....mesh import model_meshes
from .....mesh.arrays import Mesh
from .....mesh.ground import SURFACES
from .....mesh.palette import COLOURS, KEY
from .....model.buildings import USES
from .plans import EXISTING, NEW, PARK, WATER, use_colour
from .sheets import Box, srgb

PER_MILLIMETRE, PER_METRE = 9, 5  # pixels at most: about 230 dpi; and finer than any detail
ELEVATION = 35.0  # degrees of the view over the horizon
LIFT = 0.06  # metres from a surface to a study's colours on it
# The ground is paler on paper than in Blender. Other surfaces keep the palette's colours.
_GROUND = {
    "base": (214, 211, 205),
    "road": (200, 200, 202),
    "pavement": (232, 230, 226),
    "plot": (214, 226, 196),
    "park": PARK,
    "surroundings": (238, 236, 231),
    "water": WATER,
    "green": (214, 226, 202),
}
_ROOF, _BACKDROP = (206, 160, 138), (236, 239, 242)


class Layer(NamedTuple):
    """Triangles (n, 3, 3), with a colour (n, 3) and a part for each. Lines part the parts."""

    corners: Floats
    colours: Array
    part: Ints  # 0 draws no line, and is lit evenly so that its colours match the legend's


def _layer(mesh: Mesh, colours: Any, part: Any) -> Layer:
    """`colours` and `part` are by face, or one for all."""
    corners, face = mesh.triangles
    count = len(mesh.sizes)
    colours, part = np.broadcast_to(colours, (count, 3)), np.broadcast_to(part, count)
    return Layer(mesh.vertices[corners], colours[face], part[face])


def _meshes(study: Study) -> dict[str, Mesh]:
    return model_meshes(study.model, progress=lambda *_: study.job.report(0))


def massing(study: Study, by_use: bool = False, plain: bool = False) -> list[Layer]:
    """The ground, the context and the buildings; if `plain`, in greys that a study can lie on."""
    meshes, none = study.once(_meshes), np.empty(0, int)
    new, ground = meshes["buildings"], meshes["ground"]
    building, floor, use = (new.face_data.get(key, none) for key in ("building", "floor", "use"))
    walls = np.array([use_colour(k) if by_use else NEW for k in range(len(USES))])[use]
    if not by_use and not plain and "roof" in new.face_data:
        walls[new.face_data["roof"] > 0] = _ROOF
    surfaces = [_GROUND.get(name) or srgb(COLOURS[name]) for name in SURFACES]
    colours = np.array(surfaces)[ground.face_data.get("surface", none)]
    colours = colours.mean(axis=1, keepdims=True) if plain else colours
    return [
        _layer(ground, colours, 1),
        _layer(meshes.get("context", Mesh.empty()), np.add(EXISTING, 35), 2),
        _layer(new, walls, 3 + building * 1024 + floor),
    ]


def study_skin(shown: Shown, lift: float = LIFT) -> Layer:
    patches = [samples.patches for samples in shown.samples]
    quads = np.concatenate([own.corners + lift * own.normals[:, None] for own in patches])
    colours = np.array([srgb(colour) for colour in KEY])[shown.keys]
    corners = quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3)
    return Layer(corners, colours.repeat(2, axis=0), np.zeros(len(corners), int))


class Scene:
    """Layers to take pictures of."""

    def __init__(self, study: Study, layers: Sequence[Layer]) -> None:
        self._study = study
        corners, colours, part = map(np.concatenate, zip(*layers, strict=True))
        normals = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
        self._faces, self._reach = Triangles(corners), 2 * float(np.abs(corners).max(initial=1))
        # With a last entry for the backdrop, where a ray meets nothing.
        self._normals = np.vstack([normals, [0, 0, 1]]).astype(np.float32)
        self._offsets = np.append((normals * corners[:, 0]).sum(axis=1), 0).astype(np.float32)
        self._colours, self._part = np.vstack([colours, _BACKDROP]), np.append(part, 0)

    def from_above(self, bounds: Floats, box: Box) -> Any:
        """For a plan with these bounds: flat colours, and clear where nothing lies."""
        from PIL import Image

        axes = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1.0]])
        face = self._traced(axes, bounds[:2], bounds[2:], box, None)[0]
        pixels = np.dstack([self._colours[face], 255 * (face >= 0)]).astype(np.uint8)
        return Image.fromarray(pixels)

    def view(self, bearing: float, box: Box, shadows: bool = True) -> io.BytesIO:
        """A JPEG of the whole site, as seen from `bearing` degrees clockwise of the model's y."""
        from PIL import Image

        back = _direction(bearing, ELEVATION)
        right = unit(np.cross([0, 0, 1], back))
        axes, sun = np.array([right, np.cross(back, right), back]), _direction(bearing - 55, 40)
        site, rim = self._study.model.site, shapely.get_coordinates(self._study.model.site.boundary)
        seen = (
            np.vstack([np.c_[rim, site.ground_at(rim)], self._study.buildings.vertices])
            @ axes[:2].T
        )
        low, high = seen.min(axis=0) - 12, seen.max(axis=0) + 12
        half = 0.51 * np.array(box[2:]) * max((high - low) / box[2:])
        middle = (low + high) / 2
        face, lit = self._traced(axes, middle - half, middle + half, box, sun if shadows else None)

        normals, even = self._normals, self._part == 0
        sky, direct = 0.74 + 0.06 * normals[:, 2], 0.32 * (normals @ sun).clip(0)
        sky[even], direct[even] = 0.95 + 0.05 * normals[even, 2], 0
        light = (sky[face] + direct[face] * lit).astype(np.float32)
        for step in (np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1]):
            self._draw_lines(face[step[0]], face[step[1]], light[step[0]])
        pixels = (self._colours.astype(np.uint8)[face] * light.clip(0, 1)[..., None]).astype(
            np.uint8
        )
        saved = io.BytesIO()
        Image.fromarray(pixels).save(saved, "JPEG", quality=88, subsampling=0)
        return saved

    def _draw_lines(self, here: Ints, beside: Ints, light: Floats) -> None:
        """Darken the pixels at a building's edges, and faintly those between its floors."""
        where = np.nonzero(here != beside)
        one, other = here[where], beside[where]
        bent = (self._normals[one] * self._normals[other]).sum(axis=1) < 0.95
        apart = bent | (np.abs(self._offsets[one] - self._offsets[other]) > 0.5)
        built = np.maximum(self._part[one], self._part[other]) >= 2
        parted = self._part[one] != self._part[other]
        light[where] *= np.select([built & apart, built & parted, bent], [0.62, 0.86, 0.9], 1)

    def _traced(
        self, axes: Floats, low: Floats, high: Floats, box: Box, sun: Floats | None
    ) -> tuple[Ints, Floats]:
        """By pixel, the triangle or -1, and whether it is in the sun. `axes`: right, up, back."""
        width = min(box.width * PER_MILLIMETRE, (high - low)[0] * PER_METRE)
        columns, rows = max(round(width), 2), max(round(width * box.height / box.width), 2)
        across, down = np.linspace(low[0], high[0], columns), np.linspace(high[1], low[1], rows)
        axes = axes.astype(np.float32)
        line = (across[:, None] * axes[0] + self._reach * axes[2]).astype(np.float32)

        def trace(heights: Floats) -> tuple[Ints, Floats]:
            origins = (line + heights.astype(np.float32)[:, None, None] * axes[1]).reshape(-1, 3)
            face, lit = self._faces.first_hit(origins, -axes[2]), np.ones(len(origins), np.float32)
            if sun is not None:
                some = np.flatnonzero((face >= 0) & (self._normals @ sun > 0)[face])
                normals, origins = self._normals[face[some]], origins[some]
                above = np.einsum("ij,ij->i", normals, origins) - self._offsets[face[some]]
                depth = above / (normals @ axes[2]).clip(1e-3)
                points = origins - depth[:, None] * axes[2] + LIFT * normals
                lit[some] = ~self._faces.blocked(points, sun)
            return face, lit

        bands = in_parallel(trace, np.array_split(down, rows // 32 + 1), self._study.job)
        face, lit = (np.concatenate(own).reshape(rows, columns) for own in zip(*bands, strict=True))
        return face, lit


def _direction(bearing: float, elevation: float) -> Floats:
    turn, rise = math.radians(bearing), math.radians(elevation)
    return np.array(
        [math.sin(turn) * math.cos(rise), math.cos(turn) * math.cos(rise), math.sin(rise)]
    )
