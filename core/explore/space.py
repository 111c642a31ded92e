"""The keys that vary, and the variants that sample them."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..geometry.arrays import Floats
from ..lazy import np, scipy


@dataclass(frozen=True)
class Span:
    """All numbers from `low` to `high`; only whole ones if `whole`."""

    low: float
    high: float
    whole: bool = False

    def at(self, share: float) -> float:
        """The number at a share of the span, from 0 to 1; to four significant digits."""
        if self.whole:
            return int(min(self.low + share * (self.high - self.low + 1), self.high))
        return float(
            np.clip(float(f"{self.low + share * (self.high - self.low):.4g}"), self.low, self.high)
        )


Axes = Mapping[str, Span | Sequence[object]]  # by dotted key


def decoded(axes: Axes, shares: Floats) -> dict[str, object]:
    """The keys at a point of the unit cube."""
    return {
        key: axis.at(share)
        if isinstance(axis, Span)
        else axis[min(int(share * len(axis)), len(axis) - 1)]
        for (key, axis), share in zip(axes.items(), shares.tolist(), strict=True)
    }


def combinations(axes: Axes) -> float:
    """How many different variants the axes allow; infinite if one is a span."""
    return math.prod(math.inf if isinstance(axis, Span) else len(axis) for axis in axes.values())


def sweep(axes: Axes, count: int, seed: int) -> list[dict[str, object]]:
    """Every combination if there are at most `count`, and else a Latin hypercube of that many."""
    if combinations(axes) <= count:
        lists = [axis for axis in axes.values() if not isinstance(axis, Span)]
        return [dict(zip(axes, values, strict=True)) for values in itertools.product(*lists)]
    cube = scipy.stats.qmc.LatinHypercube(len(axes), seed=np.random.default_rng(seed))
    return [decoded(axes, shares) for shares in cube.random(count)]
