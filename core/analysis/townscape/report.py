"""What Coates and Hall measure of a townscape: spectrum, rank-size and the effect of a unit."""

from typing import Any

from ...geometry.arrays import Floats
from ...geometry.polygons import largest_parts, merged_by
from ...lazy import np
from ...model import Model
from ..spectrum import power_law, power_spectrum
from .frontages import Footprints, Walk


def footprints_of(model: Model) -> Footprints:
    """One outline for each of a model's buildings, with its height from foot to eaves in metres."""
    parts = model.buildings
    polygons = largest_parts(merged_by(parts.polygons, parts.building))
    building = np.unique(parts.building, return_inverse=True)[1]
    top, foot = np.full(len(polygons), -np.inf), np.full(len(polygons), np.inf)
    np.maximum.at(top, building, parts.base + parts.height)
    np.minimum.at(foot, building, parts.base)
    return Footprints(polygons, top - foot, model.streets.lines)


def rounded_up(values: Floats, unit: float) -> Floats:
    """Round up to multiples of `unit`, as Coates and Hall do to their frontages (5.3.3, 6.1)."""
    return np.ceil(values / unit - 1e-6) * unit


def rank_size(values: Floats) -> tuple[Floats, Floats]:
    """Ranks from 1, and the positive values from the largest down, for a Zipf plot."""
    sizes = np.sort(values[values > 0])[::-1]
    return np.arange(1.0, len(sizes) + 1), sizes


def townscape_report(walk: Walk, unit: float) -> dict[str, Any]:
    """Quartiles, spectrum and rank-size slope of each known measure, as plain values for JSON.

    Lengths are in metres. `rounded` has the spectrum after rounding up to `unit` metres.
    """
    measures = {}
    for name, values in walk.measures.items():
        if len(values):
            zipf = power_law(*rank_size(values))
            measures[name] = {
                "count": len(values),
                "quartiles": np.percentile(values, [25, 50, 75]).tolist(),
                **_spectrum(values),
                "rank_size_slope": zipf.slope if zipf else None,
                "values": np.round(values, 2).tolist(),
            }
            if name != "buildings_per_block":
                measures[name]["rounded"] = {"unit": unit, **_spectrum(rounded_up(values, unit))}
    return {"buildings": len(walk.building), "rows": len(set(walk.row.tolist())), **measures}


def _spectrum(values: Floats) -> dict[str, float | None]:
    fit = power_law(*power_spectrum(values))
    figures = (fit.slope, fit.error, fit.scatter) if fit else (None,) * 3
    return dict(zip(("slope", "slope_error", "scatter"), figures, strict=True))
