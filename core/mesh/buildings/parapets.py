"""Parapets as closed solids that stand on the free edges of flat roofs."""

from ...geometry.arrays import Complex, Floats, Ints, Keys, Mask, xy
from ...geometry.hashing import found_in, mixed
from ...geometry.sides import Sides, Stretches
from ...lazy import np
from ...model.buildings import Buildings
from ..arrays import Mesh

THICKNESS = 0.3  # metres
FLUSH = 0.02  # metres between roofs that are at one height, and off a parapet's loose end
SHARPEST = 160.0  # degrees of a turn that is still mitred
# Round a length of it: outer foot, outer top, inner top, inner foot.
_INNER, _TOP = (0, 0, 1, 1), (0, 1, 1, 0)


def parapet_solids(parts: Buildings) -> Mesh:
    """None runs along a taller wall, under a part above, or across one building's roof."""
    if not parts.parapet.any():
        return Mesh.empty()
    sides, top = Sides.of(parts.polygons), parts.base + parts.height
    free = _free_edges(parts, sides)
    part, way = sides.owner[free.side], sides.way[free.side]
    start, end = sides.at(free.side, free.low), sides.at(free.side, free.high)

    def places(points: Complex) -> Keys:
        steps = np.floor(np.array([points.real, points.imag, top[part]]) * 1000 + 0.3183)
        return mixed(parts.building[part], *steps)

    onward = _paired(places(end), places(start), part)
    # A length that is shorter than its mitres gets square ends.
    mitre = _mitres(way, onward)
    lead = np.zeros(len(way))
    lead[onward[onward >= 0]] = mitre[onward >= 0]
    short = free.high - free.low < mitre + lead + FLUSH
    onward[short | short[onward]] = -1
    tail = np.flatnonzero(onward < 0)
    lead, head = np.zeros(len(way)), np.ones(len(way), bool)
    lead[onward[onward >= 0]], head[onward[onward >= 0]] = mitre[onward >= 0], False

    # A profile of four vertices at each start, and one at each loose end.
    outer = np.append(start + FLUSH * way * head, (end - FLUSH * way)[tail])
    inward = np.append(way * (lead + 1j * THICKNESS), 1j * THICKNESS * way[tail])
    owner = np.append(part, part[tail])
    plan = outer[:, None] + inward[:, None] * _INNER
    z = top[owner, None] + parts.parapet[owner, None] * _TOP
    onward[tail] = len(way) + np.arange(len(tail))
    here, there = (4 * profile[:, None] + np.arange(4) for profile in (np.arange(len(way)), onward))
    tubes = np.stack([here, there, np.roll(there, -1, axis=1), np.roll(here, -1, axis=1)], axis=-1)
    quads = np.vstack([tubes.reshape(-1, 4), here[head], there[tail, ::-1]])
    face_owner, level = owner[quads[:, 0] // 4], parts.first_floor + parts.floors
    return Mesh(
        np.dstack([xy(plan), z]).reshape(-1, 3),
        quads.ravel(),
        np.full(len(quads), 4),
        {
            "building": parts.building[face_owner],
            "floor": level[face_owner] - 1,
            "use": parts.use_number[face_owner],
        },
        {"level": np.repeat(level[owner], 4) + 0.0},
    )


def _free_edges(parts: Buildings, sides: Sides) -> Stretches:
    shared, other = sides.alongside(parts.block, THICKNESS)
    own, other, top = sides.owner[shared.side], sides.owner[other], parts.base + parts.height
    step = top[other] - top[own]
    taller = (step >= parts.parapet[own]) & (parts.base[other] < top[own] + FLUSH)
    one_roof = (np.abs(step) < FLUSH) & (parts.building[own] == parts.building[other])
    pieces, hidden = sides.cut(sides.joined(shared.subset(taller | one_roof), 5 * FLUSH))
    wanted = (parts.parapet[sides.owner[pieces.side]] > 0) & (pieces.high - pieces.low > 3 * FLUSH)
    return pieces.subset(wanted & ~hidden)


def _paired(ends: Keys, starts: Keys, part: Ints) -> Ints:
    """For each length, the one that starts at its end, on its own part if one does; or -1."""
    onward = found_in(mixed(starts, part), mixed(ends, part))
    taken: Mask = np.isin(np.arange(len(part)), onward)
    loose, spare = np.flatnonzero(onward < 0), np.append(np.flatnonzero(~taken), -1)
    onward[loose] = spare[found_in(starts[spare[:-1]], ends[loose])]
    first = np.zeros(len(part), bool)
    first[np.unique(onward, return_index=True)[1]] = True
    return np.where(first, onward, -1)


def _mitres(way: Complex, onward: Ints) -> Floats:
    """The metres by which each length's inner face ends short; infinite if it turns too sharply."""
    turn = np.angle(way[onward] / way) * (onward >= 0)
    return np.where(np.abs(turn) < np.radians(SHARPEST), THICKNESS * np.tan(turn / 2), np.inf)
