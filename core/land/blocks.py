"""Dividing the pieces of land into blocks and open space."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from ..errors import InputError
from ..geometry.arrays import Keys, Mask, Shapes
from ..geometry.polygons import containing, holds_circle, inner_points, inset, polygons_of
from ..geometry.tables import chained
from ..lazy import np, shapely
from ..model.blocks import Blocks, Division
from ..model.buildings import use_numbers
from ..model.layout import Layout
from ..model.site import Site
from ..stage.job import Job
from .claims import Claims
from .params import LandParams
from .pieces import pieces_within, with_fronts

SMALLEST_BLOCK = 3  # cells
# From lots' shapes and codes, and their field: which of them stay green.
ParkChoice = Callable[[Shapes, Keys, int], Mask]


def check_room(site: Site, cell_size: float) -> None:
    """Refuse a site that could not hold a block even without streets."""
    if not large_enough(polygons_of(site.boundary), cell_size).any():
        raise InputError(
            f"The site ({site.boundary.area:,.0f} m²) is too small or too narrow for a block of "
            f"{SMALLEST_BLOCK} cells of {cell_size:g} m. Enlarge the site, check that its units "
            "are metres, or lower site.cell_size."
        )


def large_enough(pieces: Shapes, cell_size: float) -> Mask:
    """Whether each piece can hold a block, with cells of `cell_size` metres."""
    large: Mask = shapely.area(pieces) >= SMALLEST_BLOCK * cell_size**2
    return large & holds_circle(pieces, 0.95 * cell_size)


def cut_pieces(site: Site, layout: Layout, _job: Job) -> Blocks:
    """All land that the generated streets leave, field by field."""
    pieces = layout.pieces
    if pieces is None:
        found = pieces_within(site.boundary, site, layout.roads, layout.squares)
        pieces = with_fronts(found, site, layout.roads, site.reserves)
    return in_fields(pieces, layout)


def in_fields(pieces: Blocks, layout: Layout) -> Blocks:
    """Give each piece the field that it lies in."""
    if len(layout.fields.areas) == 1:
        return pieces
    field = containing(layout.fields.areas, inner_points(pieces.outline))
    return replace(pieces, field=field.clip(0))


def divide(
    site: Site,
    layout: Layout,
    pieces: Blocks,
    params: tuple[LandParams, ...],
    cell_size: float,
    job: Job,
) -> Division:
    """Divide the generated pieces. `params` has one entry per area of the layout's fields."""
    countryside = pieces.outline[:0]
    if layout.pieces is None:
        large = large_enough(pieces.outline, cell_size)
        pieces = replace(pieces, buildable=pieces.buildable & large)
    else:
        countryside = pieces.outline[~pieces.buildable]
    parks = [countryside]

    def choose(shapes: Shapes, codes: Keys, field: int) -> Mask:
        chosen = _parks(shapes, codes, params[field].parks, job)
        parks.append(shapes[chosen])
        return chosen

    wanted = [claims is not None for claims in layout.claims]
    blocks, rest, rest_piece, claimed = share_out(pieces, layout, params, choose, wanted, True)
    for k in np.flatnonzero(np.not_equal(wanted, claimed)).tolist():
        if (pieces.buildable & (pieces.field == k)).any() and len(layout.roads.lines):
            job.part(k, len(params)).warn(
                "The Feldtyp's own plots find no room, so the blocks are split instead."
            )
    for k, keys in enumerate(params):
        _check_setback(blocks, k, keys.setback)
    city_wide = layout.pieces is not None
    return Division(
        site.boundary, pieces, blocks, rest, rest_piece, np.concatenate(parks), claimed, city_wide
    )


def share_out(
    pieces: Blocks,
    layout: Layout,
    params: Sequence[LandParams],
    parks: ParkChoice,
    claimed: Sequence[bool],
    may_fall_back: bool = False,
) -> tuple[Blocks, Shapes, Keys, tuple[bool, ...]]:
    """The blocks, the open land with its pieces' keys, and in which fields claims were used."""
    whole, claimed = pieces.buildable.copy(), list(claimed)
    open_land = ~pieces.buildable
    runs, rest, rest_piece = [], [], []
    for k in np.unique(pieces.field).tolist():
        mine = np.flatnonzero(pieces.buildable & (pieces.field == k))
        shapes, uses = layout.claims[k], layout.uses[k]
        if claimed[k] and shapes is not None and len(mine):
            numbers = np.zeros(len(shapes), int) if uses is None else use_numbers(uses)
            claims = Claims.on(pieces.of_blocks(mine), shapes, numbers, params[k])
            taken = claims.usable.copy()
            if taken.any() or not may_fall_back:
                taken[taken] = ~parks(claims.lots.shape[taken], claims.lots.code[taken], k)
                blocks, left, left_piece = claims.divided(taken)
                runs.append(blocks)
                rest.append(left)
                rest_piece.append(left_piece)
                whole[mine] = False
                continue
            claimed[k] = False
        green = mine[parks(pieces.outline[mine], pieces.code[mine], k)]
        whole[green], open_land[green] = False, True
    return (
        by_field(chained([pieces.of_blocks(whole), *runs])),
        np.concatenate([pieces.outline[open_land], *rest]),
        np.concatenate([pieces.key[open_land], *rest_piece]),
        tuple(claimed),
    )


def by_field(blocks: Blocks) -> Blocks:
    """In the order of their fields, as schedules list them."""
    return blocks.of_blocks(np.argsort(blocks.field, kind="stable"))


def _parks(shapes: Shapes, codes: Keys, share: float, job: Job) -> Mask:
    """Each scores by its own shape and chance: ordinary sizes and awkward shapes come first."""
    chosen = np.zeros(len(shapes), bool)
    if (count := min(round(share * len(shapes)), len(shapes) - 1)) > 0:
        areas = shapely.area(shapes)
        squareness = areas / shapely.area(shapely.oriented_envelope(shapes))
        oddness = np.abs(np.log(areas / np.median(areas))) / 2
        score = squareness + oddness + 0.6 * job.chance.uniform(codes, "park")
        chosen[np.argsort(score, kind="stable")[:count]] = True
    return chosen


def _check_setback(blocks: Blocks, field: int, setback: float) -> None:
    mine = np.flatnonzero((blocks.field == field) & ~blocks.claimed & bool(setback))
    largest = blocks.outline[mine][np.argsort(-blocks.area[mine])[:100]]
    if len(largest) and shapely.is_empty(inset(largest, setback)).all():
        raise InputError(f"land.setback = {setback:g} leaves no room to build. Lower it.")
