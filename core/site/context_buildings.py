"""The existing buildings: their heights, their parts, and the prisms that stand for them."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

from ..geometry.arrays import Floats, Ints, Mask, Shapes, Texts
from ..geometry.polygons import inner_points, merged_by
from ..io.read.account import Account
from ..io.read.features import Layer
from ..io.read.heights import HeightKeys, heights_of
from ..io.read.solids import has_faces, solids_of, z_range
from ..lazy import np, shapely
from ..model.site import Site

LOWEST, TALLEST = 3.0, 12.0  # metres, guessed for a shed and for a large building
SHED, LARGE = 30.0, 600.0  # m² of those
COVERED = 0.9  # the share of a footprint from which its parts, or a twin, stand for all of it
SAME_LEVEL = 0.5  # metres
LOW_ROOF = 15.0  # metres; among many roofs above a zero ground, some are lower than this
FEW, HIGH_ROOF = 5, 150.0  # among fewer than five, a z up to this is likelier a roof
SAME_DATUM = 15.0  # metres; a solid's foot this near the terrain is measured from its datum
SLIVER = 1.0  # m²


@dataclass(frozen=True)
class Standing:
    """Footprints in local metres. Heights are metres above the ground, and NaN if unknown."""

    shapes: Shapes
    tags: Shapes  # a dict for each
    tops: Floats
    bases: Floats
    floors: Floats
    sources: Texts  # of the height: attribute, floors, geometry, level, or "" for a guess
    is_part: Mask
    files: Ints  # the place of each one's account

    def __getitem__(self, chosen: Mask | Ints) -> Standing:
        return Standing(*(getattr(self, own.name)[chosen] for own in fields(self)))

    @classmethod
    def joined(cls, items: list[Standing]) -> Standing:
        """All in one; there may be none."""
        kinds = (object, object, float, float, float, str, bool, int)
        columns = (
            np.concatenate([np.empty(0, kind), *(getattr(item, own.name) for item in items)])
            for own, kind in zip(fields(cls), kinds, strict=True)
        )
        return cls(*columns)


def standing_in(
    layer: Layer, is_part: bool, site: Site, keys: HeightKeys, file: int, account: Account
) -> Standing:
    """A placed layer's footprints, with heights from their solids, else attributes, else z."""
    count, tags = len(layer), np.empty(len(layer), object)
    tags[:] = layer.tags
    known = heights_of(layer, keys, layer.unit or 1.0, account)
    flat = Standing(
        layer.shapes,
        tags,
        known.tops,
        known.bases,
        known.floors,
        known.sources,
        np.full(count, is_part),
        np.full(count, file),
    )
    raised = has_faces(layer.shapes)
    if raised.any() and "thickness" in layer.fields:
        flat = _stacked(flat)
    plain = replace(flat[~raised], shapes=shapely.force_2d(layer.shapes[~raised]))
    if not raised.any():
        return plain
    solids = solids_of(layer.shapes[raised])
    found = replace(flat[raised][solids.source], shapes=solids.footprints)
    ground: Floats = np.zeros(len(found.shapes))
    if site.terrain:
        ground = site.ground_at(inner_points(found.shapes)) + site.elevation
    on_terrain = (
        bool(site.terrain) & (solids.bottoms != 0) & (np.abs(solids.bottoms - ground) < SAME_DATUM)
    )
    feet = np.where(solids.closed & ~on_terrain, solids.bottoms, ground)
    by_z = keys.height_field.lower() == "z"
    lone = ~solids.closed & (by_z | (found.sources == ""))
    if lone.any() and not by_z:
        lone &= not keys.height_field and _are_roofs(
            layer[raised], solids.tops[lone] - ground[lone], site, account
        )
    measured = (lone | (solids.closed & (by_z or not keys.height_field))) & (solids.tops > feet)
    found = replace(
        found,
        tops=np.where(measured, solids.tops - feet, found.tops),
        sources=np.where(measured, np.where(lone, "level", "geometry"), found.sources),
    )
    levels = measured[solids.roof_owner]
    owner = solids.roof_owner[levels]
    roofs = replace(
        found[owner],
        shapes=solids.roofs[levels],
        tops=solids.roof_tops[levels] - feet[owner],
        floors=np.full(len(owner), np.nan),
        is_part=np.ones(len(owner), bool),
    )
    return Standing.joined([plain, found, roofs])


def _stacked(flat: Standing) -> Standing:
    """In a drawing, a raised outline with a thickness stands on any lower one round it."""
    levels, lifts = z_range(flat.shapes)[0], np.zeros(len(flat.tops))
    thick = np.flatnonzero(flat.sources == "geometry")
    inner = shapely.point_on_surface(flat.shapes[thick])
    upper, lower = thick[shapely.STRtree(flat.shapes[thick]).query(inner, "within")]
    np.maximum.at(lifts, upper, levels[upper] - levels[lower])
    return replace(flat, tops=flat.tops + lifts, bases=flat.bases + lifts)


def _are_roofs(layer: Layer, rises: Floats, site: Site, account: Account) -> bool:
    """Whether surfaces with no walls are roofs, or footprints that lie at the ground's level."""
    if site.terrain:
        roofs = bool(np.median(rises) > LOWEST - 1)
    else:
        low, high = z_range(layer.shapes)
        draped = (high - low > 0.05) & (shapely.get_num_geometries(layer.shapes) == 1)
        near_zero = rises.min() < LOW_ROOF or (len(rises) < FEW and rises.max() < HIGH_ROOF)
        roofs = bool(draped.mean() <= 0.5 and near_zero and np.median(rises) > LOWEST - 1)
    if roofs:
        (account.note if site.terrain else account.warn)(
            f"has outlines with a z on {layer.name!r}, which is taken as the level of their roofs, "
            'unless you set site.height_field = "none"'
        )
    else:
        (account.note if site.terrain else account.warn)(
            f"has outlines with a z on {layer.name!r}, which is taken as the level of the ground, "
            'so their heights are guessed. If it is that of the roofs, set site.height_field = "z"'
        )
    return roofs


def without_twins(found: Standing) -> Mask:
    """Which footprints add something: tiles overlap, and drawings have hatches over outlines."""
    wholes = np.flatnonzero(~found.is_part)
    shapes, areas = found.shapes[wholes], shapely.area(found.shapes[wholes])
    own, other = shapely.STRtree(shapes).query(shapely.centroid(shapes))
    own, other = own[own != other], other[own != other]
    tops, other_tops = found.tops[wholes[own]], found.tops[wholes[other]]
    larger = np.where(np.isclose(areas[own], areas[other]), other < own, areas[other] > areas[own])
    unknown = np.isnan(tops)
    alike = (np.abs(tops - other_tops) < SAME_LEVEL) | (unknown & np.isnan(other_tops))
    # Drawings that have solids often have each floor's outline too, at its level.
    sources, other_sources = found.sources[wholes[own]], found.sources[wholes[other]]
    in_solid = (sources == "level") & (other_sources == "geometry")
    lesser = in_solid | (
        np.where(alike, larger, unknown) & ((other_sources != "level") | (sources != "geometry"))
    )
    own, other = own[lesser], other[lesser]
    covered = shapely.area(shapely.intersection(shapes[own], shapes[other])) > COVERED * areas[own]
    kept = np.ones(len(found.shapes), bool)
    kept[wholes[own[covered]]] = False
    return kept


def wholes_of(found: Standing) -> Ints:
    """For each footprint the building that it is a part of, or else itself."""
    whole = np.arange(len(found.shapes))
    parts, outlines = np.flatnonzero(found.is_part), np.flatnonzero(~found.is_part)
    if len(parts):
        inner = shapely.point_on_surface(found.shapes[parts])
        part, outline = shapely.STRtree(found.shapes[outlines]).query(inner, "within")
        smallest_last = np.argsort(-shapely.area(found.shapes[outlines[outline]]), kind="stable")
        whole[parts[part[smallest_last]]] = outlines[outline[smallest_last]]
    return whole


def with_heights(found: Standing, whole: Ints, default: float, floor_height: float) -> Standing:
    """A part of unknown height takes its building's; a building, its parts' lowest, or a guess."""
    tops, sources = found.tops.copy(), found.sources.astype("U9")
    known = np.flatnonzero(found.is_part & (found.bases == 0) & (tops > 0))
    known = known[np.argsort(-tops[known])]
    known = known[np.isnan(tops[whole[known]])]
    tops[whole[known]], sources[whole[known]] = tops[known], sources[known]
    guesses = default or np.interp(shapely.area(found.shapes), (SHED, LARGE), (LOWEST, TALLEST))
    tops = np.where(
        tops > 0, tops, np.where(found.is_part & (whole != np.arange(len(whole))), np.nan, guesses)
    )
    inherits = np.isnan(tops)
    tops[inherits], sources[inherits] = tops[whole[inherits]], sources[whole[inherits]]
    tops = np.where(tops > found.bases, tops, found.bases + floor_height)
    floors = np.where(
        found.floors > 0, found.floors, np.round((tops - found.bases) / floor_height).clip(1)
    )
    return replace(found, tops=tops, floors=floors, sources=sources)


def as_prisms(found: Standing, whole: Ints) -> tuple[Shapes, Ints]:
    """Single polygons of which no two fill the same space from the same level, and their source.

    Parts replace the outline of their building where they cover it (OpenStreetMap's Simple 3D
    Buildings), and a taller part replaces a lower one.
    """
    shapes, parts = found.shapes.copy(), np.flatnonzero(found.is_part)
    if len(owned := parts[whole[parts] != parts]):
        outlines = np.unique(whole[owned])
        rest = shapely.difference(shapes[outlines], merged_by(shapes[owned], whole[owned]))
        replaced = shapely.area(rest) < (1 - COVERED) * shapely.area(shapes[outlines])
        grounded = owned[found.bases[owned] < SAME_LEVEL]
        _subtract(shapes, whole[grounded], found.shapes[grounded])
        # Under a part that only rests on it, the outline is all there is.
        lowest = np.full(len(shapes), np.inf)
        np.minimum.at(lowest, whole[owned], found.bases[owned])
        carries = lowest[outlines] > found.bases[outlines] + SAME_LEVEL
        shapes[outlines[replaced & ~carries]] = shapely.Polygon()
        cut = outlines[~replaced]
        shapes[cut] = _without_slivers(shapes[cut])
        # A raised part that is no taller than what is left of the outline lies within that.
        within = owned[
            (found.bases[owned] >= SAME_LEVEL) & (found.tops[owned] <= found.tops[whole[owned]])
        ]
        shapes[within] = _without_slivers(shapely.difference(shapes[within], shapes[whole[within]]))
    if len(parts):
        low, tall = parts[shapely.STRtree(shapes[parts]).query(shapes[parts], "intersects")]
        taller = np.where(
            found.tops[tall] == found.tops[low], tall < low, found.tops[tall] > found.tops[low]
        )
        level = (found.tops[tall] == found.tops[low]) & (found.bases[tall] != found.bases[low])
        hides = np.where(
            level,
            found.bases[tall] < found.bases[low],
            taller & (found.bases[tall] < found.bases[low] + SAME_LEVEL),
        )
        _subtract(shapes, low[hides], shapes[tall[hides]])
        cut = np.unique(low[hides])
        shapes[cut] = _without_slivers(shapes[cut])
    polygons, source = shapely.get_parts(shapes, return_index=True)
    solid = (shapely.area(polygons) > SLIVER) & (shapely.get_type_id(polygons) == 3)
    return polygons[solid], source[solid]


def _subtract(shapes: Shapes, targets: Ints, cutters: Shapes) -> None:
    own = np.unique(targets)
    shapes[own] = shapely.difference(shapes[own], merged_by(cutters, targets))


def _without_slivers(shapes: Shapes) -> Shapes:
    """Outlines that are meant to coincide leave hair-thin strips between them."""
    eroded = shapely.buffer(shapes, -0.05, join_style="mitre")
    opened: Shapes = shapely.intersection(shapely.buffer(eroded, 0.06, join_style="mitre"), shapes)
    return opened
