"""Shapes with attributes, as any vector format gives them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, TypeAlias

from ...geometry.arrays import Mask, Shapes
from ...lazy import np, shapely

Tags: TypeAlias = dict[str, Any]  # with lower-case keys
WGS84 = "OGC:CRS84"
NO_UNITS = "no units"  # in place of a drawing's CRS, so that the assumption can be stated
FOOT, INCH = 0.3048, 0.0254
_NUMBER = r"([0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)"
_LENGTH = re.compile(
    rf"(?:~|ca\.?)?\s*{_NUMBER}\s*(?:(m|metres?|meters?)|(['′’]|ft\.?|feet|foot)"
    rf"\s*(?:{_NUMBER}\s*(?:[\"″”]|''|in)?)?)?\.?"
)


@dataclass(frozen=True)
class Layer:
    """Flat shapes in one CRS, which is None if the file names none."""

    name: str
    shapes: Shapes
    tags: list[Tags]
    crs: str | None

    @classmethod
    def of(cls, name: str, features: list[tuple[Any, Tags]], crs: str | None) -> Layer:
        shapes = np.array([shape for shape, _ in features], object)
        tags = [
            {
                str(k).strip().lower(): v
                for k, v in own.items()
                if v is not None and v == v and v != ""
            }
            for _, own in features
        ]
        layer = cls(name, shapely.force_2d(shapes), tags, crs)
        return layer[~shapely.is_missing(shapes) & ~shapely.is_empty(shapes)]

    def __getitem__(self, chosen: Mask) -> Layer:
        tags = [own for own, kept in zip(self.tags, chosen, strict=True) if kept]
        return Layer(self.name, self.shapes[chosen], tags, self.crs)

    def matching(self, selector: str) -> Mask:
        """The features with this value in any attribute, this key=value, or this #number."""
        key, equals, value = (part.strip().casefold() for part in selector.rpartition("="))

        def matches(number: int, tags: Tags) -> bool:
            values = [tags.get(key)] if equals else [f"#{number}", *tags.values()]
            texts = (str(own).strip().casefold().removesuffix(".0") for own in values)
            whole = selector.strip().casefold() == str(tags.get("name")).casefold()
            return whole or value in texts

        return np.array([matches(*feature) for feature in enumerate(self.tags, 1)], bool)


def closed_if_possible(points: Any, holes: Any = ()) -> shapely.Geometry | None:
    """A polygon, whether or not its rings repeat their first point; None if too few are given."""
    rings = [[tuple(point[:2]) for point in ring] for ring in (points, *holes)]
    if len(set(rings[0])) < 3:
        return None
    return shapely.Polygon(rings[0], [ring for ring in rings[1:] if len(set(ring)) > 2])


def metres(value: object) -> float | None:
    """A length as people write it: 12, "12 m", "12,5" or "40'6". Of "9;12", the first."""
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        return float(value) if value >= 0 else None
    match = _LENGTH.fullmatch(str(value).split(";")[0].strip().lower())
    if not match:
        return None
    number, inches = (float((text or "0").replace(",", ".")) for text in (match[1], match[4]))
    return number * FOOT + inches * INCH if match[3] else number
