"""The straight lines that buildings stand along, and the strips of land that are free behind them.

Points are complex numbers, x + iy. A strip's land lies on the left of its direction.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from ...geometry.arrays import Complex, Floats, Ints, Keys, Mask, Shapes, extremes, runs, starts, xy
from ...geometry.hashing import mixed
from ...geometry.nearest import foot_points, nearest_segments
from ...geometry.polygons import normal_form, polygons_of, segments_between, sides_of
from ...geometry.tables import Rows
from ...lazy import np, shapely
from ...model.built import Areas
from ...model.land import BuildingLand

TOUCHING = 1e-3  # metres by which a strip may overlap what it borders on
STEP = 1e-6  # metres; lengths are summed as whole numbers of these, alike in any order


@dataclass(frozen=True, eq=False)
class Strips(Rows):
    """Rectangles of land."""

    start: Complex
    along: Complex  # of length 1
    length: Floats
    depth: Floats
    street: Floats  # the width of the street in front, or 0

    @property
    def end(self) -> Complex:
        return self.start + self.along * self.length

    @property
    def keys(self) -> Keys:
        """That their chances come from: where they start, to half a metre, and their direction."""
        places = np.floor(2 * xy(self.start) + 0.3183), np.floor(8 * xy(self.along) + 0.3183)
        return mixed(*np.hstack(places).T)

    def at(self, x: Floats | float, y: Floats | float) -> Complex:
        """The points x metres along each strip, and y into it."""
        return np.asarray(self.start + self.along * (x + 1j * y))

    def between(self, low: Floats, high: Floats) -> Strips:
        return replace(self, start=self.at(low, 0), length=high - low)

    def deep(self, depth: Floats | float) -> Strips:
        return replace(self, depth=np.zeros(len(self)) + depth)

    def boxes(self, margin: float = 0.0, rear: float | None = None) -> Shapes:
        """As polygons, grown by `margin` metres; at the back by `rear`, if that is given."""
        right, back = self.length + margin, self.depth + (margin if rear is None else rear)
        corners = (-margin, -margin), (right, -margin), (right, back), (-margin, back)
        return np.asarray(shapely.polygons(xy(np.stack([self.at(*c) for c in corners], -1))))


@dataclass(frozen=True, eq=False)
class Room:
    """The land behind the building lines of some blocks."""

    land: BuildingLand
    areas: Shapes  # by block; may be empty, or in several parts
    reach: Floats  # by block: metres from its area to its outline, at most
    obstacles: Areas

    @classmethod
    def of(
        cls, land: BuildingLand, chosen: Mask, setback: Floats | float, detail: float = 0.05
    ) -> Room:
        """`setback` metres inside the `chosen` blocks, without bends of under `detail` metres."""
        outlines = np.where(chosen, land.blocks.outline, shapely.Polygon())
        simple = shapely.simplify(outlines, detail)
        # A straightened side must not cut across the street.
        cut = np.flatnonzero(np.less(*shapely.get_num_coordinates([simple, outlines])))
        beyond = shapely.segmentize(shapely.difference(simple[cut], outlines[cut]), 1.0)
        points, block = shapely.get_coordinates(beyond, return_index=True)
        edges, intrusion = shapely.boundary(simple[cut])[block], np.zeros(len(chosen))
        np.maximum.at(intrusion, cut[block], shapely.distance(edges, shapely.points(points)))
        # Claimed plots are shallow, so they keep a front setback from their streets alone.
        setbacks, blocks = setback + intrusion, land.blocks
        fronted = chosen & blocks.claimed & (setback > land.setback)
        all_round = np.where(fronted, land.setback + intrusion, setbacks)
        moved = all_round > 0
        simple[moved] = shapely.buffer(simple[moved], -all_round[moved], join_style="mitre")
        if fronted.any():
            fronts = blocks.fronts.subset(fronted[blocks.fronts.block])
            lines = joined_lines(fronts.start, fronts.end, fronts.block, len(blocks))[fronted]
            gardens = shapely.buffer(
                lines, setbacks[fronted], cap_style="square", join_style="mitre"
            )
            simple[fronted] = shapely.difference(simple[fronted], gardens)
        areas = normal_form(shapely.simplify(simple, 0.01))
        shapely.prepare(areas)
        return cls(land, areas, setbacks + detail, _obstacles(land, areas))

    @cached_property
    def rings(self) -> tuple[Strips, Ints]:
        """All sides in their order, as strips of no depth; and the ring of each."""
        start, end, block, ring = ring_sides(self.areas)
        return self._facing(start, end, block, self.reach[block]), ring

    def streets(self, detail: float) -> Strips:
        """Straight lines along the streets, that stay within `detail` metres of their bends."""
        simple, sides = shapely.simplify(self.areas, detail), self.sides
        start, end, block, _ = ring_sides(simple)
        lines = self._facing(start, end, block, self.reach[block] + detail)
        # Each steps back behind the furthest bend that it would cut across.
        line = nearest_segments(sides.start, sides.block, start, end, block)
        behind = np.zeros(len(lines))
        np.maximum.at(behind, line, ((sides.start - start[line]) * lines.along[line].conj()).imag)
        return replace(lines, start=lines.at(0, behind)).subset(_on_street(lines))

    def _facing(self, start: Complex, end: Complex, block: Ints, reach: Floats) -> Strips:
        """Sides as strips, each with the street that it has before it, within `reach` metres."""
        fronts, length, street = self.land.blocks.fronts, np.abs(end - start), np.zeros(len(block))
        for share in (0.25, 0.75, 0.5):
            points = start + share * (end - start)
            front = nearest_segments(points, block, fronts.start, fronts.end, fronts.block)
            on = np.flatnonzero(front >= 0)
            first, last = fronts.start[front[on]], fronts.end[front[on]]
            near = np.abs(foot_points(points[on], first, last) - points[on]) < 1.2 * reach[on]
            on = on[near & (np.abs(np.angle((last - first) / (end - start)[on])) < 1)]
            street[on] = fronts.width[front[on]]
        return Strips(block, start, (end - start) / length, length, 0 * length, street)

    @property
    def sides(self) -> Strips:
        return self.rings[0]

    @cached_property
    def on_street(self) -> Mask:
        return _on_street(self.sides)

    @cached_property
    def _edges(self) -> shapely.STRtree:
        return shapely.STRtree(segments_between(xy(self.sides.start), xy(self.sides.end)))

    def free(self, strips: Strips, taken: Areas, shortest: float) -> Strips:
        """The stretches of `shortest` metres or more whose whole depth is in the room and clear."""
        if not len(strips):
            return strips
        boxes, sides = strips.boxes(-TOUCHING), self.sides
        strip, side = self._edges.query(boxes, "intersects")
        same = strips.block[strip] == sides.block[side]
        strip, side = strip[same], side[same]
        low, high = _crossing(strips.subset(strip), sides.start[side], sides.end[side])
        met, first, last = _blocked(strips, boxes, Areas.stacked([self.obstacles, taken]))
        gaps = _gaps(strips, np.append(strip, met), np.append(low, first), np.append(high, last))
        gaps = gaps.subset(gaps.length >= shortest - TOUCHING)
        middles = xy(gaps.at(gaps.length / 2, gaps.depth / 2))
        return gaps.subset(shapely.contains_xy(self.areas[gaps.block], *middles.T))

    def rows(
        self, strips: Strips, taken: Areas, shortest: float, gap: float, rear: float
    ) -> Strips:
        """As `free`, but `gap` metres from each other, and `rear` metres from each other's backs.

        Where two are in each other's way, the longer one, on the wider street, stays whole.
        """
        waiting = self.free(strips, taken, shortest)
        done = [waiting.subset(waiting.block < 0)]
        while len(waiting):
            rank = waiting.length.round(1) * (1 + waiting.street / 20)
            rank += (waiting.keys >> np.uint64(12)) / 2**62
            kept_clear = waiting.boxes(gap, rear)
            a, b = shapely.STRtree(waiting.boxes(-TOUCHING)).query(kept_clear, "intersects")
            rivals = (a != b) & (waiting.block[a] == waiting.block[b])
            a, b, yields = a[rivals], b[rivals], np.zeros(len(waiting), bool)
            yields[
                np.where(rank[a] == rank[b], np.maximum(a, b), np.where(rank[a] < rank[b], a, b))
            ] = 1
            done.append(waiting.subset(~yields))
            taken = Areas(waiting.block[~yields], kept_clear[~yields])
            waiting = self.free(waiting.subset(yields), taken, shortest)
        return Strips.stacked(done)


def _on_street(sides: Strips) -> Mask:
    """The sides on a street; in a block with none, all of them."""
    served = np.bincount(sides.block, sides.street) > 0
    return np.asarray((sides.street > 0) | ~served[sides.block])


def joined_lines(start: Complex, end: Complex, block: Ints, blocks: int) -> Shapes:
    """By block, its segments joined end to end."""
    lines = np.full(blocks, shapely.MultiLineString())
    if len(block):
        sides = segments_between(xy(start).round(6), xy(end).round(6))
        shapely.multilinestrings(sides, indices=block, out=lines)
    return np.asarray(shapely.line_merge(lines))


def ring_sides(areas: Shapes) -> tuple[Complex, Complex, Ints, Ints]:
    """Start, end, area and ring of every side."""
    parts, area = shapely.get_parts(areas, return_index=True)
    rings, part = shapely.get_rings(parts[~shapely.is_empty(parts)], return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    start, end = points[:-1] @ [1, 1j], points[1:] @ [1, 1j]
    real = (ring[1:] == ring[:-1]) & (start != end)
    ring = ring[1:][real]
    return start[real], end[real], area[~shapely.is_empty(parts)][part[ring]], ring


def _obstacles(land: BuildingLand, areas: Shapes) -> Areas:
    parts = polygons_of(land.site.obstacles)
    block, part = shapely.STRtree(parts).query(areas, "intersects")
    shapes = shapely.intersection(parts[part], areas[block])
    pieces, pair = shapely.get_parts(shapes, return_index=True)
    return Areas(block[pair], pieces).subset(shapely.area(pieces) > 0.5)


def _crossing(strips: Strips, start: Complex, end: Complex) -> tuple[Floats, Floats]:
    """From where to where along each strip a segment lies within its depth, if it does."""
    a, b = ((point - strips.start) * strips.along.conj() for point in (start, end))
    rise = np.where(np.abs(b.imag - a.imag) < 1e-12, 1e-12, b.imag - a.imag)
    one, other = (((y - a.imag) / rise).clip(0, 1) for y in (TOUCHING, strips.depth - TOUCHING))
    x = a.real + np.stack([one, other]) * (b.real - a.real)
    return np.where(one != other, x.min(axis=0), np.inf), np.where(
        one != other, x.max(axis=0), -np.inf
    )


def _blocked(strips: Strips, boxes: Shapes, taken: Areas) -> tuple[Ints, Floats, Floats]:
    strip, shape = shapely.STRtree(taken.shape).query(boxes, "intersects")
    same = strips.block[strip] == taken.block[shape]
    strip, shape = strip[same], shape[same]
    start, end, owner = sides_of(taken.shape)
    counts = np.bincount(owner, minlength=len(taken))
    pair, place = runs(counts[shape])
    side = starts(counts)[shape[pair]] + place
    low, high = _crossing(strips.subset(strip[pair]), start[side], end[side])
    low, high = extremes(low, pair, len(strip))[0], extremes(high, pair, len(strip))[1]
    # One that no side crosses covers the strip from front to back.
    return strip, np.where(low > high, 0, low), np.where(low > high, strips.length[strip], high)


def _gaps(strips: Strips, strip: Ints, low: Floats, high: Floats) -> Strips:
    """What is left of the strips without these stretches."""
    real, every = low <= high, np.arange(len(strips))
    strip = np.concatenate([every, strip[real], every])
    low, high = (
        np.concatenate([0 * strips.length, x[real], strips.length]).clip(0, strips.length[strip])
        for x in (low, high)
    )
    low, high = ((x / STEP).round().astype(np.int64) + (strip << 38) for x in (low, high))
    order = np.argsort(low, kind="stable")
    strip, low, high = strip[order], low[order], np.maximum.accumulate(high[order])
    gap = np.flatnonzero((low[1:] > high[:-1]) & (strip[1:] == strip[:-1]))
    ends = (STEP * (x - (strip[gap] << 38)) for x in (high[gap], low[gap + 1]))
    return strips.subset(strip[gap]).between(*ends)
