"""Shapes with attributes, as any vector format gives them."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from ...geometry.arrays import Floats, Ints, Mask, Shapes
from ...lazy import np, shapely
from .lengths import metres

__all__ = ["WGS84", "Layer", "Tags", "VectorFile", "closed_if_possible", "listed", "metres"]

Tags: TypeAlias = dict[str, Any]  # with lower-case keys
WGS84 = "OGC:CRS84"
MOST_LISTED = 12  # names in one message


@dataclass(frozen=True)
class Layer:
    """Shapes in one CRS, which is None if the file names none. They keep any z that they have."""

    name: str
    shapes: Shapes
    tags: list[Tags]
    crs: str | None
    fields: frozenset[str] = frozenset()  # the keys of all its features, also after a selection
    drawn: bool = False  # in CAD, where a ring may be an outline, a hole or a road
    unit: float | None = None  # metres in a drawing's unit, or 0 if unstated; None if the CRS's
    hidden: bool = False  # frozen or switched off

    @classmethod
    def of(cls, name: str, features: list[tuple[Any, Tags]], crs: str | None, **more: Any) -> Layer:
        """A layer from pairs of shape and attributes, less empty shapes and empty values."""
        shapes = np.array([shape for shape, _ in features], object)
        keys = {k: str(k).strip().lower() for k in set().union(*(own for _, own in features))}
        tags = [
            {keys[k]: v for k, v in own.items() if v is not None and v == v and v != ""}
            for _, own in features
        ]
        layer = cls(name, shapes, tags, crs, frozenset().union(*tags), **more)
        return layer[~shapely.is_missing(shapes) & ~shapely.is_empty(shapes)]

    def __len__(self) -> int:
        return len(self.shapes)

    def __getitem__(self, chosen: Mask) -> Layer:
        tags = list(itertools.compress(self.tags, chosen.tolist()))
        return replace(self, shapes=self.shapes[chosen], tags=tags)

    def reshaped(self, shapes: Shapes, source: Ints) -> Layer:
        """Other shapes, each with the attributes of the feature that `source` numbers."""
        return replace(self, shapes=shapes, tags=[self.tags[k] for k in source.tolist()])

    def joined(self, others: Iterable[Layer]) -> Layer:
        """This layer with the features of others in the same coordinates."""
        layers = [self, *others]
        return replace(
            self,
            shapes=np.concatenate([own.shapes for own in layers]),
            tags=[tags for own in layers for tags in own.tags],
            fields=frozenset().union(*(own.fields for own in layers)),
        )

    @property
    def corners(self) -> Floats:
        """The south-west and north-east corners of its extent, shape (2, 2)."""
        return np.reshape(shapely.total_bounds(self.shapes), (2, 2))

    def matching(self, selector: str) -> Mask:
        """The features with this value in any attribute, this key=value, or this #number."""
        key, equals, value = (part.strip().casefold() for part in selector.rpartition("="))

        def matches(number: int, tags: Tags) -> bool:
            values = [tags.get(key)] if equals else [f"#{number}", *tags.values()]
            texts = (str(own).strip().casefold().removesuffix(".0") for own in values)
            whole = selector.strip().casefold() == str(tags.get("name")).casefold()
            return whole or value in texts

        return np.array([matches(*feature) for feature in enumerate(self.tags, 1)], bool)


@dataclass
class VectorFile:
    """What a reader found in a file, and what it could not take."""

    format: str
    layers: list[Layer] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)  # by reason; of no use to a model
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # each follows the file's name


def closed_if_possible(points: Floats, holes: list[Floats]) -> shapely.Geometry | None:
    """A polygon, whether or not its rings repeat their first point; None if too few are given."""
    outer, *inner = (len({*map(tuple, ring.tolist())}) > 2 for ring in (points, *holes))
    if not outer:
        return None
    rings = [shapely.linearrings(ring) for ring in itertools.compress(holes, inner)]
    return shapely.polygons(points, rings or None)


def listed(names: Iterable[str]) -> str:
    """The first few of some names, for a message."""
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:MOST_LISTED]) + ", ..." * (len(distinct) > MOST_LISTED)
