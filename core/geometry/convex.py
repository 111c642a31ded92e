"""Points as complex numbers."""

from __future__ import annotations

from ..lazy import np
from .arrays import Complex, Floats


def xy(points: Complex) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)
