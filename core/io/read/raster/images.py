"""Reading a picture as a layer."""

import io
import warnings
from pathlib import Path

from ....errors import InputError
from ....geometry.arrays import Floats
from ....lazy import np
from ....limits import MAX_FILE_BYTES, MAX_PIXELS, refuse_over
from ...files import read_bytes

FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "WEBP", "GIF")
LONGEST_SIDE = 2048  # pixels kept


def read_grey(path: Path) -> Floats:
    """Brightness from 0 to 1, the top row first. What is transparent counts as black."""
    from PIL import Image, ImageOps

    data = io.BytesIO(read_bytes(path, MAX_FILE_BYTES))
    too_large = f"{path}: the picture has {{}} pixels", "Save it smaller."
    try:
        with warnings.catch_warnings(action="ignore"):
            opened = Image.open(data, formats=FORMATS)
            refuse_over(opened.width * opened.height, MAX_PIXELS, *too_large)
            image = ImageOps.exif_transpose(opened)
            if image.mode.startswith(("I", "F")):
                values = _scaled(np.asarray(image, np.float32), image.mode.startswith("I;16"))
            else:
                grey, alpha = np.moveaxis(np.asarray(image.convert("RGBA").convert("LA")), -1, 0)
                values = grey.astype(np.float32) * alpha / 255**2
    except Image.DecompressionBombError:
        raise InputError(f"{too_large[0].format('too many')}. {too_large[1]}") from None
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError):
        raise InputError(
            f"{path}: this is not a picture that can be read. Save it as PNG, JPEG or TIFF."
        ) from None
    factor = -(-max(values.shape) // LONGEST_SIDE)
    return np.asarray(Image.fromarray(values).reduce(factor), float)


def _scaled(values: Floats, sixteen_bits: bool) -> Floats:
    """Numbers with no white of their own are stretched from the lowest to the highest."""
    if sixteen_bits:
        return values / 65535
    known = np.isfinite(values)
    low, high = values.min(where=known, initial=np.inf), values.max(where=known, initial=-np.inf)
    if low < 0 or high > 1:
        values = (values - low) / max(high - low, 1e-30)
    return np.where(known, values, 0).astype(np.float32)
