"""Blocks made of the plots that a street method claims."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..geometry.arrays import Ints, Keys, Mask, Shapes, xy
from ..geometry.nearest import foot_points, nearest_segments
from ..geometry.polygons import (
    containing,
    faces_between,
    holds_circle,
    inner_points,
    inset,
    lines_of,
    merged_by,
    segments_between,
    sides_of,
    straightened,
)
from ..lazy import np, shapely
from ..model.blocks import Blocks, Fronts, Lots, place_codes
from .params import LandParams
from .pieces import ON_EDGE

NARROWEST_ACCESS = 2.5  # metres of frontage: one car
NARROWEST_HOUSE = 5.0  # metres
NEARBY = 10.0  # metres from a plot within which a street may bear on its setback


@dataclass(frozen=True)
class Claims:
    """The parts of some pieces that are claimed, and the rest of those pieces."""

    pieces: Blocks
    lots: Lots  # whose `block` is a piece
    noded: Shapes  # by lot: with every vertex that its neighbours have on it, so that they merge
    usable: Mask  # by lot: whether it has a street and room for a house
    rest: Shapes
    rest_piece: Ints

    @classmethod
    def on(cls, pieces: Blocks, claims: Shapes, uses: Ints, params: LandParams) -> Claims:
        """Claims may reach into the street, and are cut to the pieces."""
        near = np.unique(shapely.STRtree(claims).query(pieces.outline, "intersects")[1])
        claims, uses = claims[near], uses[near]
        faces = faces_between(lines_of(shapely.boundary(np.append(pieces.exact, claims))))
        points = inner_points(faces)
        piece, claim = containing(pieces.outline, points), containing(claims, points)
        taken, left = (piece >= 0) & (claim >= 0), (piece >= 0) & (claim < 0)
        label = piece[taken] * len(claims) + claim[taken]
        parts, group = shapely.get_parts(merged_by(faces[taken], label), return_index=True)
        holder, claim = np.divmod(np.unique(label)[group], max(len(claims), 1))
        shapes, rooms = straightened(parts), inset(claims, params.side_gap)[claim]
        nearby = _nearby(shapes, holder, pieces.fronts)
        order = np.lexsort((*shapely.bounds(shapes).reshape(-1, 4).T, holder))
        lots = Lots(holder, shapes, rooms, nearby, place_codes(shapes), uses[claim]).subset(order)

        fronts, envelopes = _fronts(lots, pieces), inset(lots.shape, params.setback)
        frontage = np.bincount(fronts.lot, np.abs(fronts.end - fronts.start), len(lots))
        roomy = holds_circle(shapely.intersection(envelopes, lots.room), NARROWEST_HOUSE)
        return cls(
            pieces,
            lots,
            parts[order],
            roomy & (frontage > NARROWEST_ACCESS),
            faces[left],
            piece[left],
        )

    def divided(self, taken: Mask) -> tuple[Blocks, Shapes, Keys]:
        """Each run of taken plots as a block; and the open land, with its piece's key."""
        lots, spare = self.lots.subset(taken), self.lots.subset(~taken)
        outlines, piece = _merged(self.noded[taken], lots.block)
        block = containing(outlines, inner_points(lots.shape))
        order = np.argsort(block, kind="stable")
        order = order[block[order] >= 0]
        fronts = _fronts(lots.subset(order), self.pieces)
        lots = replace(lots.subset(order), block=block[order])
        fronts = replace(fronts, block=lots.block[fronts.lot], lot=lots.place()[fronts.lot])
        blocks = Blocks.of(outlines, fronts, lots)
        rest, rest_piece = _merged(
            np.append(self.noded[~taken], self.rest), np.append(spare.block, self.rest_piece)
        )
        keys, fields = self.pieces.key, self.pieces.field
        return replace(blocks, piece=keys[piece], field=fields[piece]), rest, keys[rest_piece]


def _nearby(lots: Shapes, piece: Ints, fronts: Fronts) -> Shapes:
    sides = segments_between(xy(fronts.start), xy(fronts.end))
    pairs = shapely.STRtree(sides).query(lots, "dwithin", distance=NEARBY)
    lot, side = pairs[:, np.lexsort(pairs[::-1])]
    same, found = piece[lot] == fronts.block[side], np.full(len(lots), shapely.MultiLineString())
    if same.any():
        shapely.multilinestrings(sides[side[same]], indices=lot[same], out=found)
    return found


def _merged(shapes: Shapes, piece: Ints) -> tuple[Shapes, Ints]:
    parts, group = shapely.get_parts(merged_by(shapes, piece), return_index=True)
    return straightened(parts), np.unique(piece)[group]


def _fronts(lots: Lots, pieces: Blocks) -> Fronts:
    """The lots' sides that lie on their pieces' fronts. `lot` is a row of `lots`."""
    (starts, ends, lot), known = sides_of(lots.shape), pieces.fronts
    middles, piece = (starts + ends) / 2, lots.block[lot]
    front = nearest_segments(middles, piece, known.start, known.end, known.block)
    on = front >= 0
    feet = foot_points(middles[on], known.start[front[on]], known.end[front[on]])
    on[on] = np.hypot(*xy(feet - middles[on]).T) < ON_EDGE
    return Fronts(piece[on], lot[on], starts[on], ends[on], known.width[front[on]])
