"""Showing a search while it runs: its best layout over the viewport, and its fitness curve."""

from collections.abc import Sequence
from typing import Any

import bpy

from ...core.geometry.arrays import Floats, transformed
from ...core.lazy import np
from ...core.model import Site
from ...core.stage.job import Watcher

ROAD, LOT = (0.95, 0.45, 0.1, 1.0), (0.1, 0.1, 0.1, 1.0)
_running: list[Watcher] = []


def running_fitness() -> Sequence[float]:
    """The fitness by cycle of the search that is running; empty if none is."""
    return _running[-1].fitness if _running else ()


class Overlay:
    """Draws on top of the scene without changing it, until it is removed."""

    def __init__(self, watcher: Watcher, site: Site, matrix: Floats) -> None:
        self._watcher, self._site, self._matrix = watcher, site, matrix
        self._handle = bpy.types.SpaceView3D.draw_handler_add(self._draw, (), "WINDOW", "POST_VIEW")
        _running.append(watcher)

    def remove(self) -> None:
        """Stop drawing."""
        bpy.types.SpaceView3D.draw_handler_remove(self._handle, "WINDOW")
        _running.remove(self._watcher)

    def _in_scene(self, points: Floats) -> Any:
        draped = np.c_[points, self._site.ground_at(points)]
        return transformed(draped, self._matrix).astype(np.float32)

    def _draw(self) -> None:
        roads, lots = self._watcher.roads, self._watcher.lots
        if roads is not None and lots is not None:
            crosses = lots[:, None] + [[-3, 0], [3, 0], [0, -3], [0, 3]]
            draw_lines(self._in_scene(roads.reshape(-1, 2)), ROAD, 4)
            draw_lines(self._in_scene(crosses.reshape(-1, 2)), LOT, 2)


def draw_lines(pairs: Any, colour: tuple[float, ...], width: float) -> None:
    """From a draw handler: a line `width` pixels wide between each two of the (2n, 3) points."""
    import gpu
    from gpu_extras.batch import batch_for_shader

    if len(pairs):
        shader: Any = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
        region: Any = bpy.context.region
        shader.uniform_float("viewportSize", (region.width, region.height))
        shader.uniform_float("lineWidth", width)
        shader.uniform_float("color", colour)
        batch_for_shader(shader, "LINES", {"pos": pairs}).draw(shader)
