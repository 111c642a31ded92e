"""The existing streets, buildings, water, parks and railways on and round the site."""

from __future__ import annotations

from dataclasses import replace

from ..geometry.arrays import Ints, Mask, Shapes, axes
from ..geometry.polygons import GRID, dominant_angle, lines_of, polygons_of
from ..io.read.account import Accounts
from ..io.read.classify_features import water_width
from ..io.read.features import Layer
from ..io.read.osm_tags import is_set
from ..lazy import np, shapely
from ..model.roads import RoadGraph
from ..model.site import Context, Site
from ..stage.job import Job
from .context_buildings import Standing, as_prisms, wholes_of, with_heights, without_twins
from .context_files import Surroundings, read_surroundings
from .params import SiteParams
from .reserves import drawn_reserve
from .shores import water_beyond

ON_SITE = 0.5  # the share of a building that must be on the site for it to be cleared
STREET_STEP = 25.0  # metres of street that are as much a sign of land as one building


def context_extent(site: Site, radius: float) -> shapely.Polygon:
    """The rectangle, turned like the site, that reaches `radius` metres beyond it."""
    frame = axes(dominant_angle(site.boundary))
    outline = shapely.get_coordinates(site.boundary) @ frame.T
    corners = outline.min(axis=0) - radius, outline.max(axis=0) + radius
    return shapely.transform(shapely.box(*np.ravel(corners)), lambda points: points @ frame)


def with_context(
    site: Site, params: SiteParams, extent: shapely.Polygon, accounts: Accounts, job: Job
) -> Site:
    """The site with what the files `site.context` have within `extent`, less what is cleared."""
    found = read_surroundings(site, params, extent, accounts, job)
    buildings = _distinct(found.buildings, accounts)
    whole = wholes_of(buildings)
    buildings = with_heights(buildings, whole, params.default_height, params.context_floor_height)
    named = {
        "building": Layer("", buildings.shapes, buildings.tags.tolist(), None),
        "park": found.parks,
        "railway": found.railways,
    }
    kept = _kept(named, site, params, job)
    inside = np.flatnonzero(shapely.intersects(site.boundary, buildings.shapes))
    areas = shapely.area(buildings.shapes[inside]).clip(GRID)
    cleared = np.zeros(len(whole), bool)
    cleared[inside] = shapely.area(buildings.shapes[inside] & site.boundary) / areas > ON_SITE
    stays = (np.bincount(whole, kept["building"], len(whole)) > 0)[whole] | ~cleared[whole]
    footprints, source = as_prisms(buildings, whole)
    footprints, source = footprints[stays[source]], source[stays[source]]
    _count_heights(buildings, whole, stays, accounts)

    def remaining(kind: str) -> Shapes:
        shapes = named[kind].shapes
        return np.where(kept[kind], shapes, shapely.difference(shapes, site.boundary))

    context = Context(
        extent,
        footprints,
        buildings.tops[source],
        _water(found, site, extent, params.water_side),
        polygons_of(shapely.union_all(polygons_of(remaining("park")))),
        lines_of(remaining("railway")),
        found.credit,
        buildings.bases[source],
        buildings.floors[source],
        buildings.sources[source] == "",
        np.unique(whole[source], return_inverse=True)[1],
    )
    return replace(site, roads=_with_streets(site.roads, found.streets), context=context)


def _distinct(buildings: Standing, accounts: Accounts) -> Standing:
    distinct = without_twins(buildings)
    for file, count in enumerate(np.bincount(buildings.files[~distinct]).tolist()):
        if count:
            accounts.files[file].note(
                f"has {count:,} footprints that repeat others, and count once"
            )
    return buildings[distinct]


def _count_heights(buildings: Standing, whole: Ints, stays: Mask, accounts: Accounts) -> None:
    own = whole == np.arange(len(whole))
    for file in np.unique(buildings.files).tolist():
        account, here = accounts.files[file], own & (buildings.files == file)
        sources, counts = np.unique(buildings.sources[here], return_counts=True)
        account.heights.update(
            {s or "guessed": n for s, n in zip(sources.tolist(), counts.tolist(), strict=True)}
        )
        if cleared := np.count_nonzero(here & ~stays):
            account.note(
                f"has {cleared:,} buildings on the site, cleared unless site.keep names them"
            )


def _water(found: Surroundings, site: Site, extent: shapely.Polygon, side: str) -> Shapes:
    water = found.water
    widths = [
        0 if s.area else water_width(t) / 2 for s, t in zip(water.shapes, water.tags, strict=True)
    ]
    areas = [shapely.buffer(water.shapes, widths, quad_segs=2)]
    if found.shores:
        on_land = np.array([not is_set(tags, "bridge") for tags in found.streets.tags], bool)
        streets = shapely.segmentize(found.streets.shapes[on_land], STREET_STEP)
        land = np.append(streets, shapely.centroid(found.buildings.shapes))
        areas += [
            water_beyond(shores, land, site.boundary, extent, side, account)
            for shores, account in found.shores
        ]
    return polygons_of(shapely.union_all(np.concatenate(areas)) & extent)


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
    kinds = [streets.tags[k]["street_kind"] for k in owner[long]]
    return RoadGraph(
        np.append(drawn.lines, lines[long]),
        np.append(drawn.widths, [width for _, width in kinds]),
        np.append(drawn.classes, np.array([name for name, _ in kinds], str)),
        np.ones(len(drawn.lines) + len(kinds), bool),
    )
