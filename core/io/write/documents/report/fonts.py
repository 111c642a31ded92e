"""Fonts for any script: DejaVu Sans, which comes with matplotlib, and then the system's."""

import functools
from collections.abc import Iterable
from pathlib import Path

_UNWANTED = ("bold", "italic", "oblique", "light", "thin", "black", "mono", "serif", "lastresort")


def house_font(bold: bool) -> Path:
    """Has Latin, Greek, Cyrillic, Armenian, Georgian, Hebrew and Arabic."""
    import matplotlib

    return Path(matplotlib.get_data_path(), "fonts", "ttf", f"DejaVuSans{'-Bold' * bold}.ttf")


@functools.cache
def characters_of(path: Path) -> frozenset[int]:
    """None, if it cannot be read or has only pictures for glyphs."""
    from fontTools.ttLib import TTFont

    try:
        with TTFont(path, fontNumber=0, lazy=True) as font:
            drawn = ("glyf" in font or "CFF " in font) and not {"CBDT", "sbix"} & {*font.keys()}
            return frozenset(font.getBestCmap() or ()) if drawn else frozenset()
    except Exception:  # a damaged font may raise anything
        return frozenset()


def system_fonts() -> list[Path]:
    """Plain ones first."""
    from matplotlib.font_manager import findSystemFonts

    paths = sorted(map(Path, findSystemFonts()))
    return sorted(paths, key=lambda own: sum(word in own.name.lower() for word in _UNWANTED))


def fonts_for(wanted: Iterable[int]) -> list[Path]:
    """Few system fonts that between them have as many of these characters as any has."""
    missing, chosen, fonts = set(wanted), [], system_fonts()
    while missing:
        whole = next((path for path in fonts if missing <= characters_of(path)), None)
        best = whole or max(fonts, key=lambda own: len(missing & characters_of(own)), default=None)
        if best is None or not missing & characters_of(best):
            break
        chosen.append(best)
        missing -= characters_of(best)
    return chosen
