"""What a study declares: its figures, and how it is shown and exported."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ...geometry.arrays import Array, Floats, Ints, Shapes
from ...lazy import np
from ..study import Samples, Study

Layers: TypeAlias = dict[str, tuple[Shapes, dict[str, Array]]]  # by name: shapes and their fields


@dataclass(frozen=True, eq=False)
class Shown:
    """A study's samples with their colours. The exposed ones are its GeoPackage layer's points."""

    title: str
    samples: Sequence[Samples]
    keys: Ints  # for each patch of them all: an index into the palette's `KEY`
    legend: list[tuple[int, str]]  # keys and their labels, from the top
    fields: Mapping[str, Array] = field(default_factory=dict)  # of the points, for each patch

    @property
    def values(self) -> Floats:
        return np.concatenate([own.values for own in self.samples])

    @classmethod
    def banded(
        cls,
        title: str,
        samples: Sequence[Samples],
        bounds: Sequence[float],
        colours: Sequence[int],
        fields: Mapping[str, Array] | None = None,
    ) -> "Shown":
        """Coloured by the `bounds` between bands of values; `colours` has a key for each band."""
        values = np.concatenate([own.values for own in samples])
        between = (f"{low:g} to {high:g}" for low, high in itertools.pairwise(bounds))
        labels = [f"Under {bounds[0]:g}", *between, f"{bounds[-1]:g} or more"]
        keys = np.array(colours)[np.searchsorted(bounds, values, "right")]
        return cls(
            title, samples, keys, list(zip(colours, labels, strict=True))[::-1], fields or {}
        )


@dataclass(frozen=True)
class StudyKind:
    """One study. Its functions share their work through `Study.once`."""

    figures: Callable[[Study], dict[str, Any]]  # plain values, as JSON holds them
    shown: Callable[[Study], Shown]
    # A label, a figure's key and its format. Those under "neighbours" go by their own keys.
    lines: Sequence[tuple[str, str, str]]
    layers: Callable[[Study], Layers] | None = None  # more for the GeoPackage, in local metres

    def told(self, figures: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
        """Figures as labels and formatted values, without those that are missing."""
        flat = {**(figures.get("neighbours") or {}), **figures}
        for label, key, form in self.lines:
            if flat.get(key) is not None:
                yield label, form.format(flat[key])
