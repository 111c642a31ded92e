"""The land after hand edits. Only the pieces that they touch are cut and divided again."""

from __future__ import annotations

from dataclasses import replace

from ..geometry.arrays import Keys, Mask, Shapes
from ..geometry.hashing import found_in
from ..geometry.polygons import (
    HAIRLINE,
    containing,
    holds_circle,
    inner_points,
    inset,
    overlapping_boxes,
    polygons_of,
    twins,
)
from ..geometry.tables import chained, interleaved
from ..land.blocks import by_field, in_fields, large_enough, share_out
from ..land.params import LandParams
from ..land.pieces import ON_EDGE, Cut, pieces_within, streets_near, with_fronts
from ..lazy import np, shapely
from ..model import Site
from ..model.blocks import Blocks, Division
from ..model.layout import Generated, Layout
from ..stage.job import Job
from .locks import Locks


def edit_land(
    site: Site,
    generated: Generated,
    layout: Layout,
    locks: Locks | None,
    params: tuple[LandParams, ...],
    cell_size: float,
    _job: Job,
) -> Division:
    """A block whose outline stays, to within a hairline, is the generated block itself."""
    before = generated.division
    pieces = _repaved(site, generated, layout, cell_size)
    if locks is not None:
        pieces = _round_locks(site, pieces, layout, locks, cell_size)

    changed = (found_in(before.pieces.key, pieces.key) < 0) | _newly_claimed(
        pieces, generated.layout, layout
    )

    def stays_open(shapes: Shapes, _codes: Keys, _field: int) -> Mask:
        near = np.unique(shapely.STRtree(before.kept_open).query(shapes)[1])
        green = shapely.intersection(shapes, shapely.union_all(before.kept_open[near]))
        return np.asarray(shapely.area(green) > shapely.area(shapes) / 2)

    blocks, rest, rest_piece, _ = share_out(
        pieces.of_blocks(changed), layout, params, stays_open, before.claimed_fields
    )
    kept = np.isin(before.blocks.piece, pieces.key[~changed])
    kept_open = np.isin(before.open_piece, pieces.key[~changed])
    tables = [before.blocks.of_blocks(kept), _as_before(blocks, before.blocks.of_blocks(~kept))]
    if locks is not None:
        held, parks = in_fields(locks.blocks, layout), ~locks.blocks.buildable
        tables.append(held.of_blocks(~parks))
        rest, rest_piece = (
            np.append(rest, held.outline[parks]),
            np.append(rest_piece, held.key[parks]),
        )
        pieces = chained([pieces, locks.blocks])
    return replace(
        before,
        pieces=pieces,
        blocks=by_field(chained(tables)),
        open_space=np.append(before.open_space[kept_open], rest),
        open_piece=np.append(before.open_piece[kept_open], rest_piece),
    )


def _as_before(blocks: Blocks, old: Blocks) -> Blocks:
    twin = twins(blocks.outline, old.outline, HAIRLINE)
    same = np.flatnonzero(twin >= 0)
    return interleaved([blocks, old.of_blocks(twin[same])], [np.arange(len(blocks)), same])


def _meeting(pieces: Blocks, shapes: Shapes) -> Mask:
    near, met = overlapping_boxes(pieces.bounds, shapes), np.zeros(len(pieces), bool)
    met[near[shapely.STRtree(pieces.outline[near]).query(shapes, "intersects")[1]]] = True
    return met


def _repaved(site: Site, generated: Generated, layout: Layout, cell_size: float) -> Blocks:
    pieces, old, new = generated.division.pieces, generated.layout.roads, layout.roads
    if new is old:
        return pieces
    gone, added = ~np.isin(old.keys, new.keys), ~np.isin(new.keys, old.keys)
    widths = np.append(old.widths[gone], new.widths[added])
    touched = shapely.buffer(np.append(old.lines[gone], new.lines[added]), widths, quad_segs=2)
    if not len(touched):
        return pieces
    met = _meeting(pieces, touched)
    # A little wider than the pieces, so that the streets alone decide where the new ones end.
    window = shapely.union_all(np.append(inset(pieces.outline[met], -ON_EDGE), touched))
    window &= site.boundary
    roads = streets_near(new, polygons_of(window))
    cut = pieces_within(window, site, roads, layout.squares)
    others = pieces.outline[_meeting(pieces, polygons_of(window)) & ~met]
    fresh = containing(others, inner_points(cut.outline)) < 0
    found = with_fronts(cut.subset(fresh), site, roads, site.reserves)
    found = _as_before(_judged(found, layout, cell_size), pieces.of_blocks(met))
    return chained([pieces.of_blocks(~met), found])


def _judged(pieces: Blocks, layout: Layout, cell_size: float) -> Blocks:
    buildable = pieces.buildable & large_enough(pieces.outline, cell_size)
    return in_fields(replace(pieces, buildable=buildable), layout)


def _round_locks(
    site: Site, pieces: Blocks, layout: Layout, locks: Locks, cell_size: float
) -> Blocks:
    """The pieces less the locked blocks."""
    locked = locks.blocks.outline
    met = _meeting(pieces, inset(locked, HAIRLINE))
    cut = pieces.of_blocks(met)
    cut = cut.of_blocks(twins(cut.outline, locked, HAIRLINE) < 0)
    if not len(cut):
        return pieces.of_blocks(~met)
    near = np.unique(shapely.STRtree(locked).query(cut.outline)[1])
    taken = shapely.union_all(locked[near])
    # Opened, since the lock's rounded outline leaves hairlines along its streets.
    rest = inset(inset(shapely.difference(cut.outline, taken), HAIRLINE / 8), -HAIRLINE / 8)
    left = Cut.of(rest, ~cut.buildable)
    left = left.subset(holds_circle(left.outline, HAIRLINE))
    parent = containing(cut.outline, inner_points(left.outline))
    left = Cut(left.outline, shapely.difference(cut.exact[parent], taken), left.reserved)
    roads = streets_near(layout.roads, left.outline)
    found = with_fronts(left, site, roads, site.reserves | taken)
    return chained([pieces.of_blocks(~met), _judged(found, layout, cell_size)])


def _newly_claimed(pieces: Blocks, before: Layout, after: Layout) -> Mask:
    """Edits only ever add claims, at the end."""
    pairs = zip(before.claims, after.claims, strict=True)
    added = [new[len(old) :] for old, new in pairs if old is not None and new is not None]
    return _meeting(pieces, np.concatenate([np.empty(0, object), *added]))
