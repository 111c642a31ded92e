"""The figures a planner reports."""

from collections.abc import Mapping
from typing import Any

from ..geometry.arrays import Floats, Ints, Shapes
from ..lazy import np, shapely
from ..model.buildings import USES, Buildings
from ..model.built import NOTE, THROW, Readings
from ..model.land import Land
from ..model.roads import RoadGraph
from ..model.site import Kept, Site
from .spectrum import spectrum_slope

_FIGURES = (
    ("Site coverage (GRZ)", "{grz_net:.2f}"),
    ("Floor area ratio (GFZ)", "{gfz_net:.2f}"),
    ("Floor area", "{floor_area:,.0f} m²"),
    ("Street share", "{street_share:.1%}"),
    ("Site area", "{site_area:,.0f} m²"),
    ("Building land", "{block_area:,.0f} m²"),
    ("GRZ over the site", "{grz_gross:.2f}"),
    ("GFZ over the site", "{gfz_gross:.2f}"),
    ("Volume ratio (BMZ)", "{bmz:.2f}"),
    ("Buildings", "{buildings:,}"),
    ("Dwellings", "{dwellings:,}"),
    ("Residents", "{residents:,}"),
    ("Jobs", "{jobs:,}"),
    ("Street length", "{street_length:,.0f} m"),
    ("Street per building", "{street_length_per_building:.1f} m"),
    ("Straightness", "{straightness:.2f}"),
    ("Junctions per km²", "{junction_density:.0f}"),
    ("Dead ends", "{dead_end_share:.0%}"),
    ("Detour", "{detour:.2f}"),
)
_TOTALS = (("GRZ with what stays", "{grz_total:.2f}"), ("GFZ with what stays", "{gfz_total:.2f}"))
_HEADLINES = 4
_CITY = (
    ("People placed", "population"),
    ("People unplaced", "unplaced_population"),
    ("Jobs placed", "jobs"),
    ("Jobs unplaced", "unplaced_jobs"),
    ("Volume unplaced, m³", "unplaced_volume"),
    ("Steps to balance", "steps"),
)


def measure(site: Site, roads: RoadGraph, land: Land, kept: Kept) -> dict[str, Any]:
    """Areas in m², and densities over the site (gross, as Koenig's Figure 16) and the blocks.

    Each is a sum of the blocks' own figures, which were measured from their parts' polygons.
    `grz_total`, `gfz_total` and `bmz` (m³ over m², BauNVO § 21) count the `kept` buildings too.
    """
    built, site_area, street_area = land.built, site.boundary.area, land.division.street_area
    block_area, footprint_area = (
        float(land.division.blocks.area.sum()),
        float(built.footprint.sum()),
    )
    by_use, count, length = built.floor_area.sum(axis=0), int(built.count.sum()), roads.new_length
    floor_area = float(by_use.sum())
    return {
        "site_area": site_area,
        "street_area": street_area,
        "block_area": block_area,
        "footprint_area": footprint_area,
        "floor_area": floor_area,
        "grz_gross": footprint_area / site_area,
        "gfz_gross": floor_area / site_area,
        "grz_net": footprint_area / block_area,
        "gfz_net": floor_area / block_area,
        "grz_total": (footprint_area + float(kept.footprint.sum())) / block_area,
        "gfz_total": (floor_area + float(kept.floor_area.sum())) / block_area,
        "bmz": float(built.volume.sum() + kept.volume.sum()) / block_area,
        "street_share": street_area / site_area,
        "buildings": count,
        "floor_area_by_use": {use: float(m) for use, m in zip(USES, by_use, strict=True) if m},
        "street_length": length,
        "street_length_per_building": length / max(count, 1),
        **_reported(built.readings),
    }


def densities(areas: Shapes, holder: Ints, parts: Buildings) -> dict[str, Floats]:
    """The `area` in m², `grz` and `gfz` of blocks or plots. `holder` says which each part is on.

    GRZ is footprint over area and GFZ floor area over area (BauNVO §§ 19 and 20). A building
    counts whole on the plot that it stands on, also where it overhangs the next.
    """
    area, floor_areas = shapely.area(areas), shapely.area(parts.polygons) * parts.floors
    grz, gfz = (np.bincount(holder, m2, len(area)) / area for m2 in (parts.footprint, floor_areas))
    return {"area": area, "grz": grz, "gfz": gfz}


def _reported(readings: Readings) -> dict[str, Any]:
    """The slopes of the dice, the means of the vote's readings, and the swarm's moves."""
    names = [name for name in dict.fromkeys(readings.name.tolist()) if not name.startswith(NOTE)]
    rows = {name: readings.name == name for name in names}

    def mean(name: str) -> float:
        weights = readings.weight[rows[name]]
        return float(readings.value[rows[name]] @ weights / max(weights.sum(), 1e-9))

    throws = [name for name in names if name.startswith(THROW)]
    vote = {name: mean(name) for name in names if name.startswith("satisfaction")}
    swarm = {"moves": int(readings.value[rows["moves"]].sum())} if "moves" in rows else None
    slopes = {n.removeprefix(THROW): spectrum_slope(readings.value[rows[n]]) for n in throws}
    return {"slopes": slopes, "vote": vote or None, "swarm": swarm}


def summary(metrics: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The main figures as labels and text, for people."""
    # A file saved by an earlier release lacks the later figures.
    known = [(label, form) for label, form in _FIGURES if form[1:].partition(":")[0] in metrics]
    known[2:2] = _TOTALS if _has_kept(metrics) else ()
    lines = [(label, form.format(**metrics)) for label, form in known]
    city = metrics.get("city") or {}
    return lines + [(label, f"{city[key]:,}") for label, key in _CITY if key in city]


def headline_count(metrics: Mapping[str, Any]) -> int:
    """How many of the first lines of `summary` are always in view."""
    return _HEADLINES + len(_TOTALS) * _has_kept(metrics)


def _has_kept(metrics: Mapping[str, Any]) -> bool:
    return "grz_total" in metrics and bool(metrics["grz_total"] - metrics["grz_net"] >= 0.005)


def target_lines(metrics: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Each target's name, and what was reached beside it."""
    lines = []
    for own in metrics.get("targets", ()):
        form = "{:,.0f}" if own["key"].endswith("area") else "{:.2f}"
        name = own["key"].replace("_", " ").replace("gfz", "GFZ").replace("grz", "GRZ")
        field = "" if own["field"] is None else f"{own['field']}: "
        field = f"Block {own['block']}: " if "block" in own else field
        lines.append((field + name, f"{form} of {form}".format(own["actual"], own["target"])))
    return lines


def cost_lines(metrics: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Each limit that binds, with the floor area that it costs and on how many plots."""
    return [
        (f"{own['key']} on {len(own['plots']):,} plots", f"-{own['floor_area']:,.0f} m²")
        for own in metrics.get("limits", ())
    ]
