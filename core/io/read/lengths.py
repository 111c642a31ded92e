"""Lengths and their units, as people and programs write them."""

import re

from ...lazy import np

FOOT, US_FOOT, INCH = 0.3048, 1200 / 3937, 0.0254
# By the name that a recipe gives it: the metres in a unit, what messages call it, its spellings.
_UNITS = {
    "m": (1.0, "metres", r"m|met(er|re)s?|metern|masl|mu?nn|mnap"),
    "dm": (0.1, "decimetres", r"dm|decimet(er|re)s?"),
    "cm": (0.01, "centimetres", r"cm|[cz]entimet(er|re)s?"),
    "mm": (0.001, "millimetres", r"mm|millimet(er|re)s?"),
    "ft": (FOOT, "feet", r"(intl?|international)?(ft|f[eo]{2}t)(intl?|international)?"),
    "us-ft": (US_FOOT, "US feet", r"(us|ussurvey|survey)(ft|f[eo]{2}t)|(ft|f[eo]{2}t)us(survey)?"),
    "in": (INCH, "inches", r"in|inch(es)?"),
}
UNITS = {name: size for name, (size, _, _) in _UNITS.items()}
_NUMBER = r"([0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)"
_LENGTH = re.compile(
    rf"(?:~|ca\.?)?\s*{_NUMBER}\s*(?:(m|metres?|meters?)|(['′’]|ft\.?|feet|foot)"
    rf"\s*(?:{_NUMBER}\s*(?:[\"″”]|''|in)?)?)?\.?"
)


def unit_size(spelling: str) -> float | None:
    """The metres in a unit such as "Meter", "ftUS" or "U.S. Survey Feet"; None if it is unknown."""
    letters = re.sub("[^a-z]", "", spelling.lower())
    sizes = (size for size, _, pattern in _UNITS.values() if re.fullmatch(pattern, letters))
    return next(sizes, None)


def unit_name(size: float) -> str:
    """What a message calls the unit of `size` metres."""
    names = (name for known, name, _ in _UNITS.values() if abs(known / size - 1) < 1e-7)
    return next(names, f"units of {size:g} m")


def metres(value: object, unit: float = 1.0) -> float | None:
    """A length as people write it: 12, "12 m", "12,5" or "40'6". Of "9;12", the first.

    A bare number is in units of `unit` metres. Returns None for what is no length.
    """
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        return float(value) * unit if 0 <= value < 1e9 else None
    match = _LENGTH.fullmatch(str(value).split(";")[0].strip().lower())
    if not match:
        return None
    number, inches = (float((text or "0").replace(",", ".")) for text in (match[1], match[4]))
    return number * FOOT + inches * INCH if match[3] else number * (1.0 if match[2] else unit)


def number(value: object) -> float:
    """A number of either sign, with a decimal point or comma; NaN for anything else."""
    try:
        return float(str(value).replace(",", "."))
    except ValueError:
        return float("nan")
