"""Water that a map gives only by its shore: the sea, and lakes and rivers that it cuts off."""

from __future__ import annotations

from ..geometry.arrays import Mask, Shapes, left_of, unit
from ..geometry.polygons import (
    containing,
    faces_between,
    inner_points,
    lines_of,
    nearest_points,
    segments_between,
    segments_of,
)
from ..io.read.account import Account
from ..io.read.features import Layer
from ..lazy import np, scipy, shapely

BESIDE = 0.05  # metres from a shore at which its two sides are probed
OVERSHOOT = 1.0  # metres past the extent's edge, so that a shore is sure to cut it


def water_beyond(
    shores: Layer,
    land: Shapes,
    site: shapely.Geometry,
    extent: shapely.Polygon,
    side: str,
    account: Account,
) -> Shapes:
    """The polygons of water within `extent`. All is in local metres.

    The sea lies to the right of a `natural=coastline`. Other shores have no direction, so their
    water is on the side with fewer of the points `land`. `side` is `site.water_side`.
    """
    if side == "none":
        account.note("has shores, which site.water_side leaves out")
        return np.empty(0, object)
    coast = np.array([tags.get("natural") == "coastline" for tags in shores.tags], bool)
    found = [_sea(lines_of(shores.shapes[coast]), extent)] if coast.any() else []
    for shape, tags in zip(shores.shapes[~coast], shores[~coast].tags, strict=True):
        lines = _carried_on(
            lines_of(shapely.line_merge(shapely.multilinestrings(lines_of(shape)))), extent
        )
        faces = _faces(lines, extent)
        if len(faces) > 1:
            wet = _emptier_side(faces, lines, land, site) ^ (side == "opposite")
            found.append(faces[wet])
            what = f"the water {tags['name']!r}" if "name" in tags else "water"
            (account.note if side == "opposite" else account.warn)(
                f"has {what} whose outline is cut off; it is taken to lie on the side with "
                'fewer streets and buildings, unless site.water_side is "opposite" or "none"'
            )
    return np.concatenate([np.empty(0, object), *found])


def _sea(coast: Shapes, extent: shapely.Polygon) -> Shapes:
    chains = lines_of(shapely.line_merge(shapely.multilinestrings(coast), directed=True))
    faces = _faces(_carried_on(chains, extent), extent)
    starts, ends, _ = segments_of(lines_of(shapely.intersection(chains, extent)))
    lengths, aside = np.hypot(*(ends - starts).T), BESIDE * left_of(unit(ends - starts))
    left, right = (
        np.bincount(
            containing(faces, (starts + ends) / 2 + sign * aside) + 1, lengths, len(faces) + 1
        )[1:]
        for sign in (1, -1)
    )
    sea: Shapes = faces[right > left]
    return sea


def _carried_on(chains: Shapes, extent: shapely.Polygon) -> Shapes:
    """With each end inside the extent joined to another that is near, or else to the edge."""
    reaching: Mask = shapely.intersects(extent, chains)
    chains = chains[reaching]
    ends, chain = shapely.get_coordinates(shapely.boundary(chains), return_index=True)
    inside = shapely.contains_xy(extent, *ends.T)
    ends, chain = ends[inside], chain[inside]
    if not len(ends):
        return chains
    targets = nearest_points(ends, extent.buffer(OVERSHOOT, join_style="mitre").exterior)
    if len(ends) > 1:
        gaps, other = (own[:, 0] for own in scipy.spatial.KDTree(ends).query(ends, [2]))
        # A line's own two ends meet only if it goes most of the way round.
        round_about = (chain[other] != chain) | (gaps < 0.72 * shapely.length(chains)[chain])
        nearer = gaps < (np.hypot(*(targets - ends).T) + np.hypot(*(targets - ends)[other].T))
        bridged = round_about & nearer & (other[other] == np.arange(len(ends)))
        targets[bridged] = ends[other[bridged]]
        once = ~bridged | (other > np.arange(len(ends)))
        ends, targets = ends[once], targets[once]
    lines: Shapes = np.append(chains, segments_between(ends, targets))
    return lines


def _faces(lines: Shapes, extent: shapely.Polygon) -> Shapes:
    near = lines_of(shapely.intersection(lines, extent.buffer(OVERSHOOT, join_style="mitre")))
    faces = faces_between(np.append(near, shapely.LineString(extent.exterior)))
    within: Shapes = faces[shapely.contains_xy(extent, *inner_points(faces).T)]
    return within


def _emptier_side(faces: Shapes, lines: Shapes, land: Shapes, site: shapely.Geometry) -> Mask:
    """Each crossing of the shore changes the side. With nothing on either, the site is land."""
    inner = inner_points(faces)
    ways = segments_between(np.broadcast_to(inner[0], inner.shape), inner)
    crossings = shapely.intersection(ways, shapely.multilinestrings(lines))
    odd: Mask = shapely.get_num_coordinates(crossings) % 2 == 1
    built = np.bincount(
        containing(faces, shapely.get_coordinates(land)) + 1, minlength=len(faces) + 1
    )[1:]
    areas, planned = shapely.area(faces), shapely.area(shapely.intersection(faces, site))

    def dryness(side: Mask) -> tuple[float, float]:
        return built[side].sum() / max(areas[side].sum(), 1), planned[side].sum()

    return min(odd, ~odd, key=dryness)
