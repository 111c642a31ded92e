"""Which walls rise as gables: party walls, and under a gable roof the ends of its wings."""

from ...geometry.arrays import Floats, Mask, Shapes, xy
from ...geometry.hashing import found_in, mixed
from ...geometry.sides import Sides, Stretches, with_fellows
from ...lazy import np, shapely
from ...model.buildings import Buildings

JOINT = 0.3  # metres between two walls that still make a party wall
SIMILAR = 0.6  # of a house's height; beside a lower neighbour, such as a garage, its end is free
NARROWEST = 2.5  # metres of a gable, unless its wall is shorter
SHORTEST_EAVES = 3.0  # metres; a wall that is free for less rises with the party wall beside it
CORNER = 25.0  # degrees; a wall that turns less runs on
NOOK = 0.4  # metres of eaves beside an inner corner, where a valley has to come down


def detached_boxes(parts: Buildings, sides: Sides) -> Mask:
    """Parts with four corners, of which at most one is another part's: they join no two rows."""
    cells = (np.floor(axis / JOINT + 0.3183) for axis in (sides.start.real, sides.start.imag))
    keys = mixed(parts.block[sides.owner], *cells)
    ordered = np.sort(keys)
    shared = found_in(ordered[1:][ordered[1:] == ordered[:-1]], keys) >= 0
    corners, touching = (np.bincount(sides.owner, n, len(parts)) for n in (None, shared))
    return np.asarray((corners == 4) & (touching < 2))


def party_walls(parts: Buildings, sides: Sides, wanted: Mask) -> Stretches:
    """Where the `wanted` parts touch a neighbour of similar height or more."""
    near, number = sides.subset(np.isin(parts.block, parts.block[wanted]))
    shared, other = near.alongside(parts.block, JOINT)
    shared, other = shared._replace(side=number[shared.side]), number[other]
    own, next_door, top = sides.owner[shared.side], sides.owner[other], parts.base + parts.height
    # A wing of the house itself is a neighbour only if their roofs can meet.
    least = np.where(parts.building[own] == parts.building[next_door], 0.999, SIMILAR) * top[own]
    party = (top[next_door] >= least) & (parts.base[next_door] < top[own] + JOINT)
    party &= wanted[own] & ((sides.way[shared.side] * sides.way[other].conj()).real < 0)
    party &= shared.high - shared.low >= np.minimum(NARROWEST, sides.length[shared.side] / 2)
    return _in_one_row(sides, sides.joined(shared.subset(party), SHORTEST_EAVES), parts.ridge)


def _in_one_row(sides: Sides, party: Stretches, ridge: Floats) -> Stretches:
    """A plain house between two neighbours has a gutter, and no third gable, to one behind it."""
    owner, way = sides.owner[party.side], sides.way[party.side]
    winged = np.bincount(sides.owner, sides.turn < -CORNER, len(ridge)) > 0
    wall, other = with_fellows(np.flatnonzero(~winged[owner]), owner)
    wall = wall[(way[wall] * way[other].conj()).real < -np.cos(np.radians(CORNER))]
    across = np.abs(np.sin(np.angle(way[wall]) - np.radians(ridge)[owner[wall]])).round(6)
    wall = wall[np.lexsort((-across, owner[wall]))]
    houses, first = np.unique(owner[wall], return_index=True)
    row = np.zeros(len(ridge), complex)
    row[houses] = way[wall[first]]
    return party.subset(np.abs((way * row[owner].conj()).imag) < np.sin(np.radians(2 * CORNER)))


def at_corners(sides: Sides, party: Stretches, count: int) -> Mask:
    """Which of `count` houses join rows that run in different directions."""
    owner, weight = sides.owner[party.side], party.high - party.low
    # Squared, opposite directions add up; two equal walls at 45° leave 0.71 of their length.
    doubled = np.zeros(count, complex)
    np.add.at(doubled, owner, weight * sides.way[party.side] ** 2)
    return np.asarray(np.abs(doubled) < 0.75 * np.bincount(owner, weight, count))


def wing_ends(
    polygons: Shapes, ridge: Floats, sides: Sides, party: Stretches, gabled: Mask
) -> Stretches:
    """The free sides of the `gabled` polygons over which a hip would be a triangle."""
    first, second, length = sides.turn, sides.turn[sides.onward], sides.length
    shared = np.bincount(party.side, party.high - party.low, len(sides)) / length
    end = gabled[sides.owner] & (length >= NARROWEST) & (shared == 0)
    end &= (np.minimum(first, second) > 2 * CORNER) & (np.abs(first + second - 180) < 1.5 * CORNER)
    end &= np.maximum(shared[sides.before], shared[sides.onward]) < 1
    # The wing must be about as long as half its width, and no narrower further in.
    side = np.flatnonzero(end)
    reach, plans = 0.45 * length[side], polygons[sides.owner[side]]
    apex = shapely.points(xy(sides.at(side, length[side] / 2) + 1j * reach * sides.way[side]))
    roomy = shapely.distance(shapely.boundary(plans), apex) > 0.8 * reach
    end[side] = roomy & shapely.contains(plans, apex)
    # All sides of a square would do, so the ridge decides.
    across = end * (1 + np.abs(np.sin(np.angle(sides.way) - np.radians(ridge)[sides.owner])))
    side = np.flatnonzero((across > across[sides.before]) & (across > across[sides.onward]))
    return Stretches(side, np.zeros(len(side)), length[side])


def clear_of_nooks(sides: Sides, gables: Stretches) -> Stretches:
    """A gable that reached an inner corner would run on into the roof as a step."""
    side, nook = gables.side, NOOK * (sides.turn < -CORNER)
    low = np.maximum(gables.low, nook[side])
    high = np.minimum(gables.high, sides.length[side] - nook[sides.onward[side]])
    return Stretches(side, low, high).subset(high > low + NOOK / 4)
