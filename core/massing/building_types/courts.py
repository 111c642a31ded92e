"""Closed wings round a court: the straight stretches, and a building on each corner between."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ...geometry.arrays import Complex, Floats, Ints, Mask, Shapes, runs, xy
from ...geometry.nearest import nearest_segments
from ...geometry.polygons import HAIRLINE, inset, normal_form
from ...geometry.sides import next_in_ring
from ...lazy import np, shapely
from ...model.built import Areas
from .building_lines import Room, Strips, joined_lines, ring_sides
from .footprints import MARK, Footprints

SHARPEST = math.radians(63)  # a sharper corner is cut off, since no room fits into it
GENTLE = math.radians(30)
TIP = 6.0  # metres across a corner that is cut off
PASSAGE = 3.0  # metres between houses that share no wall
ASTRAY = 0.15  # metres by which a court's side may miss the line of its wing's back
WINDOW = 3.0  # metres of each wing that a corner building has on the court, if there is room
LARGEST_CORNER = 5.5  # times the square of its depth
THICKEST_CORNER = 2.0  # times its depth; a thicker one would be dark inside


@dataclass(frozen=True)
class Rings:
    """The sides of polygons, ring by ring."""

    start: Complex
    end: Complex
    block: Ints
    ring: Ints

    def following(self, first: Ints, last: Ints) -> tuple[Ints, Ints]:
        """The sides after each `first` up to its `last`, round their ring; and whose they are."""
        head = np.searchsorted(self.ring, self.ring[first])
        size = np.searchsorted(self.ring, self.ring[first], "right") - head
        owner, place = runs((last - first) % size)
        return head[owner] + (first[owner] - head[owner] + 1 + place) % size[owner], owner

    def before(self) -> Ints:
        return np.argsort(next_in_ring(self.ring))

    def blunted(self) -> tuple[Rings, Ints]:
        """With a short side across each sharp corner; and the old side that each belongs to."""
        way, before = self.end - self.start, self.before()
        angle, length = math.pi - np.angle(way / way[before]), np.abs(way)
        cut = TIP / 2 / np.sin(angle.clip(0.01) / 2)
        cut *= (angle < SHARPEST) & (cut < 0.6 * np.minimum(length, length[before]))
        side, second = runs(1 + (cut > 0))
        onward = (cut == 0)[side] | (second == 1)
        direction = np.where(onward, (way / length)[side], -(way / length)[before[side]])
        start = self.start[side] + cut[side] * direction
        rings = Rings(start, start.copy(), self.block[side], self.ring[side])
        rings.end[rings.before()] = start
        return rings, side


def wings(
    room: Room, lined: Mask, depth: Floats, court: float, house: float, taken: Areas
) -> tuple[Strips, Footprints]:
    """The stretches of the `lined` sides that have a court behind them, and the corners between.

    `depth` is by block. `court` is the least width of a court, and `house` a house's usual one.
    """
    sides, ring = room.rings
    outer, source = Rings(sides.start, sides.end, sides.block, ring).blunted()
    inner = Rings(*ring_sides(_courts(room, lined, depth, court))).blunted()[0]
    way = outer.end - outer.start
    fronts = replace(sides.subset(source), start=outer.start, along=way / np.abs(way))
    fronts = replace(fronts, length=np.abs(way), depth=depth[fronts.block])

    # A court's side is the back of a wing if it runs parallel to a front, a wing's depth behind.
    back_way = (inner.end - inner.start) / np.abs(inner.end - inner.start).clip(1e-9)
    ahead = (inner.start + inner.end) / 2 - 1j * back_way * depth[inner.block]
    front = nearest_segments(ahead, inner.block, outer.start, outer.end, outer.block)
    strips = fronts.subset(front)
    low, high = ((end - strips.start) * strips.along.conj() for end in (inner.start, inner.end))
    fits = np.maximum(np.abs(low.imag - strips.depth), np.abs(high.imag - strips.depth)) < ASTRAY
    low_x, high_x = low.real.clip(0, strips.length), high.real.clip(0, strips.length)
    back = np.flatnonzero(fits & (high_x - low_x > 1) & lined[source[front]])
    front, strips = front[back], strips.subset(back).between(low_x[back], high_x[back])
    if not len(back):
        return strips, Footprints.none()

    # Each corner joins a stretch to the next one round the same court.
    previous = Rings(strips.start, strips.end, strips.block, inner.ring[back]).before()
    turn = np.angle(strips.along / strips.along[previous])
    wanted = (house / 2 - strips.depth * np.tan(turn.clip(0, 2.6) / 2)).clip(WINDOW)
    wanted[turn < -GENTLE] = WINDOW * 2  # its back fans out, so it needs little front
    head, tail = wanted, wanted[np.argsort(previous)]
    # Corners give way to a house between them, as far as that leaves them half of their wings.
    spare = (strips.length - 0.6 * house) / (head + tail)
    head, tail = (wing * spare.clip(0.5, 1) for wing in (head, tail))
    crowded = spare < 0.5
    head = np.where(crowded, strips.length * head / (head + tail), head)
    tail = np.where(crowded, strips.length - head, tail)

    whole = (outer.ring[front] == outer.ring[front[previous]]) & (front != front[previous])
    after = np.flatnonzero(whole)
    before = previous[after]
    first = strips.subset(before).between((strips.length - tail)[before], strips.length[before])
    second = strips.subset(after).between(0 * head[after], head[after])
    street, owner = outer.following(front[before], front[after])
    yard, yard_owner = inner.following(back[before], back[after])
    corners = _corners(first, second, (outer.start[street], owner), (inner.start[yard], yard_owner))
    sound = np.bincount(owner, ~lined[source[street]], len(after)) == 0
    # On the outside of a bend a house fans out, which suits only a gentle or a square one.
    square = np.abs(turn[after] + math.pi / 2) < GENTLE / 3
    sound &= (turn[after] > -GENTLE) | square & (np.bincount(owner, minlength=len(after)) == 1)
    sound &= _sound(corners, room, taken)

    joined, joining = np.zeros((2, len(strips)), bool)
    joined[after[sound]], joining[before[sound]] = True, True
    stretches = strips.between(
        np.where(joined, head, PASSAGE / 2), strips.length - np.where(joining, tail, PASSAGE / 2)
    )
    return stretches.subset(stretches.length > 1), corners.subset(sound)


def _courts(room: Room, lined: Mask, depth: Floats, court: float) -> Shapes:
    """By block, what wings along the lined sides leave, where that is wide enough for a court."""
    sides, count = room.sides, len(room.areas)
    some, rest = (np.bincount(sides.block, own, count) > 0 for own in (lined, ~lined))
    courts, closed = np.full(count, shapely.Polygon()), some & ~rest
    courts[closed] = shapely.buffer(room.areas[closed], -depth[closed], join_style="mitre")
    courts[closed] = shapely.intersection(courts[closed], _offset_and_back(courts[closed], -court))
    if (partly := some & rest).any():
        mine = sides.subset(lined & partly[sides.block])
        lines = joined_lines(mine.start, mine.end, mine.block, count)[partly]
        bands = shapely.buffer(lines, depth[partly], join_style="mitre", cap_style="flat")
        courts[partly] = shapely.difference(room.areas[partly], _offset_and_back(bands, court))
    parts, block = shapely.get_parts(courts, return_index=True)
    wide = shapely.area(parts) > 1
    courts = np.full(count, shapely.MultiPolygon())
    if wide.any():
        shapely.multipolygons(shapely.simplify(parts[wide], 0.01), indices=block[wide], out=courts)
    return normal_form(courts)


def _offset_and_back(shapes: Shapes, width: float) -> Shapes:
    """Fill the gaps that are narrower than `width`; if that is negative, drop such parts."""
    there = shapely.buffer(shapes, width / 2, join_style="mitre")
    return np.asarray(shapely.buffer(there, -width / 2, join_style="mitre", mitre_limit=2.2))


def _corners(
    first: Strips, second: Strips, street: tuple[Complex, Ints], yard: tuple[Complex, Ints]
) -> Footprints:
    """From each pair of wings, with the points between them along the street and on the court."""
    if not len(first):
        return Footprints.none()
    every, depth = np.arange(len(first)), first.depth

    def joined(*runs_of_points: tuple[Complex, Ints]) -> tuple[Floats, Ints]:
        points, owner = map(np.concatenate, zip(*runs_of_points, strict=True))
        order = np.argsort(owner, kind="stable")
        return xy(points[order]), owner[order]

    points, owner = joined(
        (first.start, every),
        street,
        *((second.at(second.length, y), every) for y in (0, depth)),
        (yard[0][::-1], yard[1][::-1]),
        (first.at(0, depth), every),
    )
    shapes = shapely.polygons(shapely.linearrings(points, indices=owner))
    outside, inside = (
        np.bincount(of, at.real, len(first)) + 1j * np.bincount(of, at.imag, len(first))
        for at, of in ((at / np.bincount(of)[of], of) for at, of in (street, yard))
    )
    points, owner = joined(
        (first.at(MARK, depth / 2), every),
        ((outside + inside) / 2, every),
        (second.at(second.length - MARK, depth / 2), every),
    )
    wider = replace(first, street=np.maximum(first.street, second.street))
    axes = shapely.linestrings(points, indices=owner)
    return Footprints.of(wider, shapes, axes, first.keys).having(corner=True)


def _sound(corners: Footprints, room: Room, taken: Areas) -> Mask:
    """Corner buildings that could be built: of a fair size and shape, and on free land."""
    shapes, depth = corners.shape, corners.depth
    sound: Mask = shapely.is_valid(shapes) & (shapely.area(shapes) < LARGEST_CORNER * depth**2)
    sound[sound] = shapely.is_empty(
        shapely.buffer(shapes[sound], -THICKEST_CORNER / 2 * depth[sound], quad_segs=1)
    )
    cores = np.full(len(shapes), shapely.Polygon())
    cores[sound] = inset(shapes[sound], HAIRLINE)
    sound &= shapely.covers(room.areas[corners.block], cores)
    sound &= shapely.get_type_id(cores) == shapely.GeometryType.POLYGON

    rings = Rings(*ring_sides(shapely.simplify(cores, 0.3)))
    way = rings.end - rings.start
    sound[rings.block[np.abs(np.angle(-way / way[rings.before()])) < SHARPEST - 0.04]] = False
    others = Areas.stacked([room.obstacles, taken])
    corner, other = shapely.STRtree(others.shape).query(cores, "intersects")
    sound[corner[corners.block[corner] == others.block[other]]] = False
    a, b = shapely.STRtree(cores).query(cores, "intersects")
    sound[a[(a > b) & sound[b]]] = False
    return sound
