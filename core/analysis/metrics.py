"""The figures a planner reports."""

from collections.abc import Mapping
from typing import Any

from ..lazy import shapely
from ..model.buildings import USES, Buildings
from ..model.land import Land
from ..model.roads import RoadGraph
from ..model.site import Site
from ..stage.job import Job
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
_CITY = (
    ("People placed", "population"),
    ("People unplaced", "unplaced_population"),
    ("Jobs placed", "jobs"),
    ("Jobs unplaced", "unplaced_jobs"),
    ("Steps to balance", "steps"),
)


def measure(
    site: Site, roads: RoadGraph, land: Land, buildings: Buildings, _job: Job
) -> dict[str, Any]:
    """Areas in m², and densities over the site (gross, as Koenig's Figure 16) and the blocks."""
    site_area, street_area = site.boundary.area, land.street_space.area
    block_area = float(shapely.area(land.blocks).sum())
    footprint_area = buildings.footprint_area
    floor_areas = shapely.area(buildings.polygons) * buildings.floors
    floor_area = float(floor_areas.sum())
    count = len(set(buildings.building.tolist()))
    length = float(shapely.length(roads.lines[~roads.existing]).sum())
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
        "street_share": street_area / site_area,
        "buildings": count,
        "floor_area_by_use": {
            use: float(floor_areas[buildings.use == use].sum())
            for use in USES
            if use in buildings.use
        },
        "street_length": length,
        "street_length_per_building": length / max(count, 1),
        "slopes": {name: spectrum_slope(values) for name, values in buildings.dice.items()},
    }


def summary(metrics: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The main figures as labels and text, for people."""
    # A file saved by an earlier release lacks the later figures.
    known = [(label, form) for label, form in _FIGURES if form[1:].partition(":")[0] in metrics]
    lines = [(label, form.format(**metrics)) for label, form in known]
    city = metrics.get("city")
    return lines + [(label, f"{city[key]:,}") for label, key in _CITY if city]


def target_lines(metrics: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Each target's name, and what was reached beside it."""
    lines = []
    for own in metrics.get("targets", ()):
        form = "{:,.0f}" if own["key"].endswith("area") else "{:.2f}"
        name = own["key"].replace("_", " ").replace("gfz", "GFZ").replace("grz", "GRZ")
        field = "" if own["field"] is None else f"{own['field']}: "
        lines.append((field + name, f"{form} of {form}".format(own["actual"], own["target"])))
    return lines
