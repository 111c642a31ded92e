"""Eaves, string courses and chimneys."""

from __future__ import annotations

from ...geometry.arrays import Floats, Ints, as_complex
from ...geometry.hashing import mixed
from ...geometry.sides import Sides, Stretches
from ...lazy import np
from ...model.buildings import Buildings
from ..buildings.houses import Roofs, roofs_of
from .bays import FIRE_WALL
from .kit import OVERHANG
from .pieces import Pieces

JOINT = 0.3  # metres from another wall within which a wall has no trim
EAVES, COURSE = 0.32, 0.16  # metres high
CHIMNEY = 0.9, 1.1  # metres wide, and above the roof


def trim(parts: Buildings, sides: Sides) -> list[Pieces]:
    """None along a party wall."""
    pieces, shared = sides.cut(sides.joined(_touched(parts, sides), JOINT))
    part = sides.owner[pieces.side]
    floors = np.bincount(parts.building, parts.first_floor + parts.floors > 2)
    banded = ~shared & (parts.first_floor[part] == 0) & (floors[parts.building[part]] > 0)
    (side, low, high), part = pieces.subset(banded), part[banded]
    place, z = sides.at(side, (low + high) / 2), parts.floor_levels(part, 0 * part + 1)
    found = [Pieces.of("string course", parts, part, place, sides.way[side], z, high - low, COURSE)]
    for roofs in roofs_of(parts, parts.roof_height > 0):
        found += [_eaves(parts, sides, roofs), _chimneys(parts, roofs)]
    return found


def _touched(parts: Buildings, sides: Sides) -> Stretches:
    """Where a part that stands on the ground runs beside another."""
    shared, other = sides.alongside(parts.block, JOINT)
    return shared.subset(parts.first_floor[sides.owner[other]] == 0)


def _eaves(parts: Buildings, others: Sides, roofs: Roofs) -> Pieces:
    """Along the top of each wall, and so up a gable's verges, unless another wall is before it."""
    first, last = roofs.walls.T
    wall = np.zeros(len(roofs.part), int)
    wall[first] = np.arange(len(first))
    rim = Sides(as_complex(roofs.point[first]), wall[last], roofs.part[first])
    both = Sides(
        np.append(rim.start, others.start),
        np.append(rim.onward, others.onward + len(rim)),
        np.append(rim.owner, others.owner),
    )
    shared, other = both.alongside(parts.block, JOINT)
    top = parts.base + parts.height
    opposed = (both.way[shared.side] * both.way[other].conj()).real < 0
    tall = top[both.owner[other]] > top[both.owner[shared.side]] - FIRE_WALL
    pieces, hidden = rim.cut(
        rim.joined(shared.subset(opposed & tall & (shared.side < len(rim))), JOINT)
    )
    onward = rim.following(pieces.side)
    # Two lengths that meet at a corner both run on to its mitre.
    corner = ~hidden & ~hidden[onward] & (pieces.side != pieces.side[onward])
    turn = np.radians(rim.turn[pieces.side[onward]].clip(0, 90))
    after, before = OVERHANG * np.tan(turn / 2) * corner, np.zeros(len(corner))
    before[onward] = after
    side, low, high = Stretches(pieces.side, pieces.low - before, pieces.high + after).subset(
        ~hidden
    )
    slope = ((roofs.rise[last] - roofs.rise[first]) / rim.length)[side]
    place, part = rim.at(side, (low + high) / 2), rim.owner[side]
    z = top[part] + roofs.rise[first[side]] + slope * (low + high) / 2
    # Faces that coincide, as at those corners, would render black.
    z += 0.01 * (mixed(place.real.round(2), place.imag.round(2)) / 2.0**64)
    length = (high - low) * np.hypot(1, slope)
    return Pieces.of(
        "eaves", parts, part, place, rim.way[side], z, length, EAVES, -np.arctan(slope)
    )


def _chimneys(parts: Buildings, roofs: Roofs) -> Pieces:
    """One on each roof, on its highest edge."""
    edges: Ints = roofs.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    ends, part = as_complex(roofs.point)[edges], roofs.part[edges[:, 0]]
    rise: Floats = roofs.rise[edges].mean(axis=1)
    way = ends[:, 1] - ends[:, 0]
    order = np.lexsort((np.abs(way).round(3), rise.round(1), part))
    best = order[np.diff(part[order], append=-1) != 0]
    z = (parts.base + parts.height)[part[best]] + rise[best]
    place = ends[best].mean(axis=1)
    return Pieces.of("chimney", parts, part[best], place, way[best], z, *CHIMNEY)
