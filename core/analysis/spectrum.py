"""The power spectrum of a sequence of measures, one per building (Coates and Hall 4)."""

from dataclasses import dataclass

from ..geometry.arrays import Floats
from ..lazy import np

SHORTEST = 16  # values; they give eight frequencies, and fewer would hardly fix a slope
STEADY = 0.01  # a sequence that varies less than this share of its size is constant


@dataclass(frozen=True)
class Fit:
    """A straight line on logarithmic axes."""

    slope: float
    error: float  # the slope's standard error
    intercept: float
    scatter: float  # standard deviation about the line, in powers of ten


def power_spectrum(values: Floats) -> tuple[Floats, Floats]:
    """The periodogram of a sequence: frequencies in cycles per building, and the power at each.

    Power is in the square of the values' unit. The mean is removed, and no window is applied. Both
    arrays are empty for a sequence that is constant or shorter than `SHORTEST`.
    """
    if len(values) < SHORTEST or values.std() <= STEADY * np.abs(values).mean():
        return np.empty(0), np.empty(0)
    power = np.abs(np.fft.rfft(values - values.mean()))[1:] ** 2 / len(values)
    present = power > 1e-12 * power.max()
    return np.fft.rfftfreq(len(values))[1:][present], power[present]


def power_law(x: Floats, y: Floats) -> Fit | None:
    """Fit log y = intercept + slope × log x by least squares; None for fewer than four points."""
    if len(x) < 4:
        return None
    x, y = np.log10(x), np.log10(y)
    slope, intercept = np.polyfit(x, y, 1)
    scatter = np.std(y - intercept - slope * x, ddof=2)
    error = scatter / np.sqrt(len(x) * x.var())
    return Fit(float(slope), float(error), float(intercept), float(scatter))


def spectrum_slope(values: Floats) -> float | None:
    """0 is white noise, −1 is 1/f and −2 is Brownian; None for a constant or short sequence."""
    fit = power_law(*power_spectrum(values))
    return fit.slope if fit else None
