"""The sidebar's pictures: presets, Feldtypen, variants, legends and the fitness curve."""

import base64
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy.utils.previews

from ...core.geometry.arrays import Floats
from ...core.lazy import np

FOLDER = Path(__file__).parent.parent / "pictures"
SIZE = 256
PAPER, INK = (0.95, 0.95, 0.93, 1), (0.85, 0.45, 0.2, 1)
_loaded: list[Any] = []


def _previews() -> Any:
    if not _loaded:
        _loaded.append(bpy.utils.previews.new())
    return _loaded[0]


def curve_icon(values: Sequence[float]) -> int:
    """The id of a picture of values over time, from 0 at the bottom."""
    previews, name = _previews(), f"curve {hash(tuple(values))}"
    if name not in previews:
        for old in [key for key in previews if key.startswith("curve ")]:
            del previews[old]
        preview = previews.new(name)
        preview.image_size = SIZE, SIZE
        preview.image_pixels_float.foreach_set(curve_pixels(values).ravel())
    return int(previews[name].icon_id)


def curve_pixels(values: Sequence[float]) -> Floats:
    """The area under a curve as RGBA, the bottom row first."""
    heights = np.interp(np.linspace(0, len(values) - 1, SIZE), range(len(values)), values)
    cover = (0.94 * SIZE * heights / max(*values, 1e-300) - np.arange(SIZE)[:, None]).clip(0, 1)
    return np.asarray(PAPER + cover[..., None] * np.subtract(INK, PAPER), np.float32)


def variant_icons(pictures: Sequence[str]) -> list[int]:
    """The ids of PNG pictures in base 64. Those of earlier sheets are freed."""
    from PIL import Image, ImageOps

    previews, names = _previews(), [f"variant {hash(picture)}" for picture in pictures]
    for old in [key for key in previews if key.startswith("variant ") and key not in names]:
        del previews[old]
    for name, picture in zip(names, pictures, strict=True):
        if name not in previews:
            image = Image.open(io.BytesIO(base64.b64decode(picture))).convert("RGBA")
            pixels = np.asarray(ImageOps.pad(image, (SIZE, SIZE), color="white"), np.float32)
            preview = previews.new(name)
            preview.image_size = SIZE, SIZE
            preview.image_pixels_float.foreach_set(pixels[::-1].ravel() / 255)
    return [int(previews[name].icon_id) for name in names]


def swatch(colour: Sequence[float]) -> int:
    """The id of an icon of one colour, given in linear RGBA."""
    previews, name = _previews(), f"swatch {colour}"
    if name not in previews:
        preview, pixels = previews.new(name), np.tile(np.power(colour, 1 / 2.2), 32 * 32).tolist()
        preview.icon_size = preview.image_size = 32, 32
        preview.icon_pixels_float = preview.image_pixels_float = pixels
    return int(previews[name].icon_id)


def icon(name: str) -> int:
    """The id of a file in `FOLDER`; 0 if there is no such file, or no window."""
    previews = _previews()
    if name not in previews and not (FOLDER / name).is_file():
        return 0
    if name not in previews:
        previews.load(name, str(FOLDER / name), "IMAGE")
    return int(previews[name].icon_id)


def unload() -> None:
    if _loaded:
        bpy.utils.previews.remove(_loaded.pop())
