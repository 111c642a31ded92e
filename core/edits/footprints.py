"""Buildings on outlines of the user's own, and how the generated ones give way to them."""

from __future__ import annotations

from dataclasses import replace

from ..geometry.arrays import Ints, Mask, Shapes, components
from ..geometry.outlines import Rings
from ..geometry.polygons import (
    GRID,
    HAIRLINE,
    holds_circle,
    inset,
    largest_parts,
    polygons_of,
    sides_of,
    straightened,
)
from ..lazy import np, shapely
from ..model import Site
from ..model.blocks import Division
from ..model.buildings import Buildings
from ..model.built import Areas
from ..site.placing import to_local
from .params import with_courts

NARROWEST_OWN = 2.0  # metres: a shed
ASTRAY = 0.5  # metres beyond the block's edge; so little is a slip of the hand, and is cut off
NARROWEST_REST = 5.0  # metres of a building that is cut back: one room and its walls
SMALLEST_REST = 0.5  # of its plan; a building that loses more goes whole


def placed_footprint(
    site: Site, division: Division, rings: Rings
) -> tuple[shapely.Polygon, int, bool]:
    """The outline in local metres, its block, and whether it had to be cut back to that.

    Raises ValueError with the cause and the fix if nothing can be built there.
    """
    corners = to_local(np.concatenate(rings), site)
    plan = with_courts(np.split(corners, np.cumsum([*map(len, rings)])[:-1]))
    blocks, core = division.blocks, inset(np.array([plan]), HAIRLINE)[0]
    if not plan.is_valid or not holds_circle(np.array([plan]), NARROWEST_OWN)[0]:
        raise ValueError(f"is nowhere {NARROWEST_OWN:g} m wide. Enlarge it, or check its units")
    met = np.sort(blocks.index.query(core, "intersects"))
    holding = met[shapely.covers(inset(blocks.outline[met], -ASTRAY), plan)]
    if not len(holding):
        raise ValueError(_why_not(site, division, core, len(met)))
    if site.context and len(site.context.index.query(core, "intersects")):
        raise ValueError("overlaps a building that stays. Move it, or change site.keep")
    block = int(holding[0])
    cut = not blocks.outline[block].covers(core)
    plans = largest_parts(np.array([plan & blocks.outline[block] if cut else plan]))
    return straightened(plans)[0], block, cut


def _why_not(site: Site, division: Division, plan: shapely.Geometry, blocks: int) -> str:
    if not site.boundary.covers(plan):
        where = "reaches beyond" if site.boundary.intersects(plan) else "lies off"
        return f"{where} the site. Move it onto a block, or check its coordinates"
    if blocks > 1:
        return f"lies across {blocks} blocks. Keep it within one, or remove the street between them"
    if shapely.area(shapely.intersection(division.open_space, plan)).sum() > plan.area / 100:
        return "lies on a park or other open land. Move it, or set park = false for that block"
    return f"{'reaches into' if blocks else 'lies in'} the street. Keep it within a block"


def ridge_of(plan: shapely.Polygon) -> float:
    """Along the longest side, in degrees anticlockwise from east."""
    starts, ends, _ = sides_of(np.array([plan]))
    sides = ends - starts
    return float(np.angle(sides[np.abs(sides).argmax()], deg=True) % 180)


def cleared(parts: Buildings, plan: shapely.Polygon, locked: bool) -> tuple[Buildings, Ints]:
    """One block's parts after making room for a plan, and the buildings that had to.

    Voxels lose whole cells, and other parts are cut back. A building keeps its largest piece, if
    that is half of its plan or more. A `locked` one has its roof already, and goes if that is cut.
    """
    hit = shapely.intersects(parts.polygons, inset(np.array([plan]), HAIRLINE)[0]) & ~parts.adopted
    polygons, cut = parts.polygons.copy(), hit & ~parts.shelled
    polygons[cut] = _without_slivers(shapely.difference(polygons[cut], plan))
    kept = ~(hit & parts.shelled) & ~shapely.is_empty(polygons)
    kept &= ~np.isin(parts.building, parts.building[cut & (parts.roof_height > 0) & locked])
    losers = np.unique(parts.building[hit])
    for building in losers.tolist():
        mine = parts.building == building
        rest = np.flatnonzero(mine & kept)
        kept[rest] = _main_piece(
            polygons[rest], parts.first_floor[rest] == 0, float(parts.footprint[mine].sum())
        )
    return replace(parts, polygons=polygons, roof_height=parts.roof_height * ~cut).subset(
        kept
    ), losers


def _without_slivers(shapes: Shapes) -> Shapes:
    cores = largest_parts(inset(shapes, NARROWEST_REST / 2 - GRID))
    # A short mitre, or a sharp point would grow back.
    grown = shapely.buffer(cores, NARROWEST_REST / 2, join_style="mitre", mitre_limit=1.5)
    rest = largest_parts(shapely.intersection(grown, shapes))
    some = ~shapely.is_empty(rest)
    rest[some] = straightened(rest[some])
    return rest


def _main_piece(polygons: Shapes, grounded: Mask, whole: float) -> Mask:
    """Which parts form the largest piece. None, if that is too little of the `whole` m²."""
    if not grounded.any():
        return grounded
    grown = inset(polygons, -HAIRLINE)
    links = shapely.STRtree(grown).query(grown, "intersects")
    # Parts that meet only at a corner share next to nothing.
    shared = shapely.area(shapely.intersection(*grown[links])) > 2 * HAIRLINE
    piece = components(len(polygons), links[:, shared].T)
    areas = np.bincount(piece, shapely.area(polygons) * grounded)
    return np.asarray((piece == areas.argmax()) & (areas.max() >= SMALLEST_REST * whole))


def with_plot(
    plots: Areas, plan: shapely.Polygon, parts: Buildings, former: int
) -> tuple[Areas, Ints, int]:
    """One block's plots, with one that holds the plan; each old plot's new number; and that one's.

    It is the `former` building's plot if the plan lies on that, and else the one that most of the
    plan lies on. It takes the land under the plan from the others, and the scraps that this leaves.
    """
    shapes, count = plots.shape.copy(), len(plots)
    shares = shapely.area(shapely.intersection(shapes, plan))
    met = np.flatnonzero(shares > GRID**2)
    if not len(met):
        return Areas(np.zeros(count + 1, int), np.append(shapes, plan)), np.arange(count), count
    own = former if former >= 0 and shares[former] > NARROWEST_OWN**2 else int(shares.argmax())
    others = met[met != own]
    rest = largest_parts(shapely.difference(shapes[others], plan))
    gone = ~holds_circle(rest, NARROWEST_OWN) & ~np.isin(others, parts.plot)
    gone |= shapely.is_empty(rest)
    if not shapes[own].covers(inset(np.array([plan]), HAIRLINE)[0]):
        land = shapely.union_all(np.append(shapes[met], plan), grid_size=GRID)
        land = shapely.difference(
            land, shapely.union_all(rest[~gone], grid_size=GRID), grid_size=GRID
        )
        pieces = shapely.set_precision(polygons_of(land), 0)
        shapes[own] = pieces[shapely.area(shapely.intersection(pieces, plan)).argmax()]
        shapes[others] = rest
    kept = ~np.isin(np.arange(count), others[gone])
    number = kept.cumsum() - 1
    number[~kept] = number[own]
    return Areas(plots.block[kept], shapes[kept]), number, int(number[own])
