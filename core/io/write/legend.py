"""A colouring's legend, drawn onto a rendered picture."""

from pathlib import Path

from ...analysis.colouring import Colouring
from ...mesh.palette import KEY


def stamp_legend(picture: Path, colouring: Colouring) -> None:
    """Draw the title and the keys into the lower left corner of a picture, in place."""
    from PIL import Image, ImageDraw, ImageFont

    with Image.open(picture) as opened:
        image = opened.convert("RGB")
    draw, line = ImageDraw.Draw(image), max(image.height // 36, 8)
    font = ImageFont.load_default(0.68 * line)
    top = image.height - (len(colouring.legend) + 2.2) * line
    width = max(draw.textlength(colouring.title, font), 5.5 * line)
    draw.rectangle(
        (0.4 * line, top - 0.2 * line, 1.2 * line + width, image.height - 0.6 * line), "white"
    )
    draw.text((0.8 * line, top), colouring.title, "#202020", font)
    for row, (key, label) in enumerate(colouring.legend):
        y = top + (row + 1.2) * line
        shade = tuple(round(255 * (1.055 * part ** (1 / 2.4) - 0.055)) for part in KEY[key][:3])
        draw.rectangle((0.8 * line, y, 1.8 * line, y + line), shade)
        draw.text((2.2 * line, y + 0.1 * line), label, "#202020", font)
    image.save(picture, quality=92)
