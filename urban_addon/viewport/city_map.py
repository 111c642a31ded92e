"""A city's variable as a coloured map over the viewport, with its legend."""

import functools
from typing import Any

import bpy

from ...core.geometry.arrays import Floats, transformed
from ...core.lazy import np
from ...core.model import Model
from ...core.model.city import SCALES
from ...core.model.grids import pixel_centres
from ...core.model.lattice import corner_indices
from ..scene import objects, state

# From low to high: pale yellow, orange, red, purple.
RAMP = (
    (1, 0.98, 0.75, 0.45),
    (0.99, 0.68, 0.25, 0.7),
    (0.85, 0.2, 0.2, 0.8),
    (0.3, 0.05, 0.45, 0.88),
)
_cities: dict[int, Model] = {}  # by the session's number for each model's object
_handles: list[Any] = []


def remember(obj: bpy.types.Object, model: Model) -> None:
    """Keep a model for its object's map, if it is a city. Only the latest is kept, for its size."""
    if model.city or obj.session_uid in _cities:
        _cities.clear()
        _map.cache_clear()
    if model.city:
        _cities[obj.session_uid] = model


def city_of(obj: bpy.types.Object | None) -> Model | None:
    """The city that was last built, if this is its object."""
    return _cities.get(obj.session_uid) if obj else None


def colours(shares: Floats) -> Floats:
    """RGBA from the `RAMP` for values from 0 to 1."""
    stops = np.linspace(0, 1, len(RAMP))
    return np.stack([np.interp(shares, stops, channel) for channel in np.transpose(RAMP)], axis=-1)


@functools.lru_cache(maxsize=2)
def _map(model: Model, variable: str) -> tuple[Any, Any, Any, float]:
    """Vertices, their colours and triangles; and the value at the top of the legend."""
    assert model.city is not None
    raster, low = model.city.values[variable], SCALES[variable].low
    rows, columns = raster.values.shape
    points = pixel_centres(raster.low, raster.high, np.array([columns, rows])).reshape(-1, 2)
    top = max(float(raster.values.max()), low + 1e-6)
    shares = np.sqrt((raster.values.ravel() - low).clip(0) / (top - low))
    quads = np.arange(rows * columns).reshape(rows, columns)[
        corner_indices(*np.indices((rows - 1, columns - 1)).reshape(2, -1))
    ]
    vertices = np.c_[points, model.site.ground_at(points)].astype(np.float32)
    triangles = quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3).astype(np.int32)
    return vertices, colours(shares).astype(np.float32), triangles, top


def legend(model: Model, variable: str) -> list[str]:
    """Labels for the bottom, middle and top of the ramp, which runs with the root of the value."""
    scale, top = SCALES[variable], _map(model, variable)[3]
    values = scale.low + (top - scale.low) * np.array([0, 0.25, 1])
    return [f"{value:,.0f} {scale.unit}" if scale.unit else f"{value:.2f}" for value in values]


def _shown() -> tuple[bpy.types.Object, Model, str] | None:
    scene = state.scene_of(bpy.context)
    obj, brush = state.active_model(scene), state.settings(scene).brush
    model = city_of(obj)
    return (obj, model, brush.variable) if obj and model and brush.show_map else None


def _fill(vertices: Any, shades: Any, triangles: Any) -> None:
    import gpu
    from gpu_extras.batch import batch_for_shader

    shader: Any = gpu.shader.from_builtin("SMOOTH_COLOR")
    gpu.state.blend_set("ALPHA")
    batch_for_shader(shader, "TRIS", {"pos": vertices, "color": shades}, indices=triangles).draw(
        shader
    )
    gpu.state.blend_set("NONE")


def _draw_map() -> None:
    if shown := _shown():
        vertices, shades, triangles, _ = _map(*shown[1:])
        matrix = objects.placement(shown[0])
        _fill(transformed(vertices, matrix).astype(np.float32), shades, triangles)


def _draw_legend() -> None:
    import blf

    if not (shown := _shown()):
        return
    size = bpy.context.preferences.system.ui_scale * 14  # type: ignore[union-attr]
    left, bottom, steps = 5 * size, 2 * size, len(RAMP)
    card = [(left + x * size, bottom + y * size, 0) for y in (-0.8, 12.5) for x in (-0.8, 11)]
    _fill(card, [(0.1, 0.1, 0.1, 0.85)] * 4, [(0, 1, 2), (1, 2, 3)])
    bar = [
        (left + side * size, bottom + 10 * size * k / (steps - 1), 0)
        for k in range(steps)
        for side in (0, 1)
    ]
    triangles = [(k, k + 1, k + 2) for k in range(2 * steps - 2)]
    _fill(bar, np.repeat(RAMP, 2, axis=0).astype(np.float32), triangles)
    blf.size(0, 0.85 * size)
    blf.color(0, 1, 1, 1, 1)
    for height, text in zip(
        (0, 4.7, 9.4, 11), [*legend(*shown[1:]), shown[2].replace("_", " ").title()], strict=True
    ):
        blf.position(0, left + 1.5 * size * (height < 11), bottom + height * size, 0)
        blf.draw(0, text)


def attach() -> None:
    """Start drawing the map and its legend, unless Blender has no window."""
    if not bpy.app.background:
        for draw, when in ((_draw_map, "POST_VIEW"), (_draw_legend, "POST_PIXEL")):
            _handles.append(bpy.types.SpaceView3D.draw_handler_add(draw, (), "WINDOW", when))


def detach() -> None:
    """Stop drawing, and forget the city."""
    while _handles:
        bpy.types.SpaceView3D.draw_handler_remove(_handles.pop(), "WINDOW")
    _cities.clear()
    _map.cache_clear()
