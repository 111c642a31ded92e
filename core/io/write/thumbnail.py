"""Small pictures of a model that need no Blender."""

import io
from collections.abc import Sequence
from typing import Any

from ...geometry.arrays import Floats, Shapes
from ...geometry.polygons import polygons_of
from ...lazy import np, shapely
from ...mesh.palette import COLOURS, USE_COLOURS
from ...model import Model
from ...model.buildings import use_numbers

SIZE = (400, 300)
TILT = 0.8  # of depths on the ground; heights are drawn at 0.6
OVERSAMPLING = 2


def painted(shapes: Shapes, values: Sequence[float], scale: Floats, size: Sequence[int]) -> Any:
    """A picture with each polygon's value in it, and 0 elsewhere. Later ones cover earlier ones."""
    from PIL import Image, ImageDraw

    image = Image.new("F", (size[0], size[1]))
    draw, (polygons, source) = ImageDraw.Draw(image), shapely.get_parts(shapes, return_index=True)
    rings, owner = shapely.get_rings(polygons, return_index=True)
    points = shapely.get_coordinates(rings) * scale * [1, -1] + np.divide(size, 2)
    fills = np.asarray(values)[source[owner]] * (np.diff(owner, prepend=-1) > 0)
    outlines = np.split(points, shapely.get_num_coordinates(rings).cumsum()[:-1])
    for outline, fill in zip(outlines, fills.tolist(), strict=False):
        draw.polygon(outline.ravel().tolist(), fill)
    return np.asarray(image)


def thumbnail(model: Model) -> bytes:
    """A PNG of the model seen from the south, on level ground."""
    from PIL import Image

    site, land, parts = model.site, model.land, model.buildings
    size = [OVERSAMPLING * side for side in SIZE]
    reach = 2 * np.abs(np.reshape(site.boundary.bounds, (2, 2))).max(axis=0)
    tops = parts.storey * (parts.first_floor + parts.floors)
    scale = 0.95 * min(size / (reach * [1, TILT] + [0, 1.2 * tops.max(initial=0)]))
    plan = scale * np.array([1, TILT])

    # An index into `tints`: paper, the grounds, and then the uses.
    grounds = {"road": [site.boundary], "plot": land.blocks, "park": land.open_space}
    grounds["water"] = shapely.intersection(site.water, site.boundary)
    tints = [(1, 1, 1, 1), *(COLOURS[name] for name in (*grounds, "building")), *USE_COLOURS]
    pixels = np.zeros(size[::-1], np.uint8)
    for tint, shapes in enumerate(grounds.values(), 1):
        own = polygons_of(np.array(shapes, object))
        own = own[np.argsort(-shapely.area(shapely.envelope(own)))]
        pixels[painted(own, [1] * len(own), plan, size) > 0] = tint

    order = np.argsort(tops, kind="stable")
    codes = np.ceil(0.6 * scale * tops) * len(tints) + len(grounds) + 1 + use_numbers(parts.use)
    built = painted(parts.polygons[order], codes[order].tolist(), plan, size).astype(int)
    rows, columns = np.nonzero(built)
    heights, uses = np.divmod(built[rows, columns], len(tints))
    shaded, levels = np.zeros(pixels.shape, bool), range(heights.max(initial=0))
    for level in levels:
        row, column = rows[heights > level], columns[heights > level]
        shaded[(row - level // 2).clip(0), (column + level).clip(max=size[0] - 1)] = True
    pixels[shaded] += len(tints)
    for level in levels:
        tall = heights > level
        walls = len(tints) * (heights[tall] > level + 1)
        pixels[(rows[tall] - level - 1).clip(0), columns[tall]] = uses[tall] + walls
    image, lit = Image.fromarray(pixels), np.array(tints)[:, :3]
    image.putpalette((255 * np.vstack([lit, 0.45 * lit]) ** (1 / 2.2)).astype(np.uint8).tobytes())
    saved = io.BytesIO()
    image.convert("RGB").reduce(OVERSAMPLING).quantize(48, Image.Quantize.FASTOCTREE).save(
        saved, "PNG"
    )
    return saved.getvalue()
