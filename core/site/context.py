"""The existing streets, buildings, water, parks and railways on and round the site."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError, naming
from ..geometry.arrays import Mask, Shapes, axes
from ..geometry.polygons import GRID, dominant_angle, lines_of, polygons_of
from ..io.read.classify_features import building_height, sort_features, street_kind, water_width
from ..io.read.features import Layer, Tags
from ..io.read.vector.formats import read_layers
from ..lazy import np, shapely
from ..model.roads import RoadGraph
from ..model.site import Context, Site
from ..stage.job import Job
from .params import SiteParams
from .placing import placing_of
from .reserves import drawn_reserve

KINDS = ("building", "street", "water", "park", "railway")
ON_SITE = 0.5  # the share of a building that must be on the site for it to be cleared
LOWEST, TALLEST = 3.0, 12.0  # metres, guessed for a shed and for a large building


def with_context(site: Site, params: SiteParams, job: Job) -> Site:
    if not params.context:
        return site
    frame = axes(dominant_angle(site.boundary))
    outline = shapely.get_coordinates(site.boundary) @ frame.T
    corners = (
        outline.min(axis=0) - params.context_radius,
        outline.max(axis=0) + params.context_radius,
    )
    extent = shapely.transform(shapely.box(*np.ravel(corners)), lambda points: points @ frame)
    found, credit = _read(site, params, extent, job)
    kept = _kept(found, site, params, job)

    buildings = found["building"]
    inside = np.flatnonzero(shapely.intersects(site.boundary, buildings.shapes))
    share = shapely.area(buildings.shapes[inside] & site.boundary) / shapely.area(
        buildings.shapes[inside]
    ).clip(GRID)
    cleared = np.zeros(len(buildings.shapes), bool)
    cleared[inside[share > ON_SITE]] = True
    buildings = buildings[~cleared | kept["building"]]
    guesses = np.interp(shapely.area(buildings.shapes), (30, 600), (LOWEST, TALLEST))
    heights = np.array(
        [building_height(t) or g for t, g in zip(buildings.tags, guesses, strict=True)]
    )
    footprints, owner = shapely.get_parts(buildings.shapes, return_index=True)
    solid = shapely.area(footprints) > 1

    def remaining(kind: str) -> Shapes:
        shapes = found[kind].shapes
        return np.where(kept[kind], shapes, shapely.difference(shapes, site.boundary))

    water = found["water"]
    widths = [
        0 if s.area else water_width(t) / 2 for s, t in zip(water.shapes, water.tags, strict=True)
    ]
    context = Context(
        extent,
        footprints[solid],
        heights[owner[solid]],
        polygons_of(shapely.union_all(shapely.buffer(water.shapes, widths, quad_segs=2)) & extent),
        polygons_of(shapely.union_all(polygons_of(remaining("park")))),
        lines_of(remaining("railway")),
        credit,
    )
    return replace(site, roads=_with_streets(site.roads, found["street"]), context=context)


def _read(
    site: Site, params: SiteParams, extent: shapely.Polygon, job: Job
) -> tuple[dict[str, Layer], str]:
    """All files' features by kind, valid, in local metres and cut to the extent."""
    features: dict[str, list[tuple[Any, Tags]]] = defaultdict(list)
    credit = ""
    shapely.prepare(extent)
    for name in params.context:
        layers, before = read_layers(Path(name)), sum(map(len, features.values()))
        credit = (
            "© OpenStreetMap contributors" if any(own.name == "osm" for own in layers) else credit
        )
        placings, said = {}, list[str]()
        for crs in dict.fromkeys(layer.crs for layer in layers):
            shapes = np.concatenate([layer.shapes for layer in layers if layer.crs == crs])
            with naming(name):
                corners = np.reshape(shapely.total_bounds(shapes), (2, 2))
                placings[crs] = placing_of(crs, corners, site, params.crs, said.append)
        for message in said:
            job.warn(f"{name} {message}.")
        for kind, own in sort_features(layers).items():
            for layer in own:
                job.report(0.4)
                local = replace(
                    layer, shapes=shapely.transform(layer.shapes, placings[layer.crs].to_local)
                )
                local = local[shapely.intersects(extent, shapely.envelope(local.shapes))]
                features[kind] += zip(_cut(local.shapes, extent), local.tags, strict=True)
        if sum(map(len, features.values())) == before:
            raise InputError(
                f"{name}: it has no streets, buildings, water or parks within "
                f"{params.context_radius:g} m of the site. "
                "Check its CRS, and that it is of the same place."
            )
    return {kind: Layer.of(kind, features[kind], None) for kind in KINDS}, credit


def _cut(shapes: Shapes, extent: shapely.Polygon) -> Shapes:
    shapes = shapely.set_precision(shapes, GRID, mode="pointwise")
    shapes = shapely.set_precision(shapes, 0)
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    beyond = ~shapely.covers(extent, shapes)
    shapes[beyond] = shapely.intersection(shapes[beyond], extent)
    return shapes


def _kept(found: dict[str, Layer], site: Site, params: SiteParams, job: Job) -> dict[str, Mask]:
    """What is named in `keep`, has a true `keep` attribute, or stands in `keep_clear`."""
    reserve = drawn_reserve(site, params, lambda _: None)
    selectors = [own.strip() for own in params.keep.split(",") if own.strip()]
    kept, used = {}, {"all", "none"}
    for kind in ("building", "park", "railway"):
        layer = found[kind]
        marked = [
            str(tags.get("keep")).lower() in ("yes", "true", "1", "1.0") for tags in layer.tags
        ]
        kept[kind] = np.array(marked, bool)
        if kind == "building":
            kept[kind] |= shapely.intersects(reserve, layer.shapes)
        for selector in selectors:
            whole = selector.lower() in ("all", kind, f"{kind}s")
            chosen = np.ones(len(layer.tags), bool) if whole else layer.matching(selector)
            kept[kind] |= chosen
            used |= {selector.lower()} if whole or chosen.any() else set()
    for selector in selectors:
        if selector.lower() not in used:
            job.warn(f"site.keep: nothing in the context matches {selector!r}.")
    return kept


def _with_streets(drawn: RoadGraph, streets: Layer) -> RoadGraph:
    lines, owner = shapely.get_parts(streets.shapes, return_index=True)
    long = shapely.length(lines) > 10 * GRID
    kinds = [street_kind(streets.tags[k]) for k in owner[long]]
    return RoadGraph(
        np.append(drawn.lines, lines[long]),
        np.append(drawn.widths, [width for _, width in kinds]),
        np.append(drawn.classes, np.array([name for name, _ in kinds], str)),
        np.ones(len(drawn.lines) + len(kinds), bool),
    )
