"""The swarm (4.2.1, 4.2.2): members flock, test the cell they are on, and move one cell.

The paper's moves are blind, and do hardly better than chance. Ours are weighed first, and made only
if they gain more than they cost other cells.
"""

from __future__ import annotations

from collections.abc import Sequence

from ....geometry.arrays import Floats, Ints, Mask, runs, starts, unit
from ....geometry.hashing import mixed
from ....lazy import np, scipy
from ....model.land import BuildingLand
from ....model.lattice import corner_indices
from ....stage.chance import several
from ....stage.job import Job
from ..mending import corner_contacts
from .access import depths
from .senses import Sense, Shelter, Sun, senses_of
from .stacks import NOBODY, Moves, Stacks, apart

MATES = 5  # that a member keeps in sight
ALIGNMENT, COHESION, SEPARATION, WHIM, HOMING = 0.35, 0.12, 0.6, 0.45, 0.8
GLANCES = 6  # rays that a member tests in each step
NEARBY = 48  # stacks that a cell may be carried between: four cells' way
TRIES = 3  # of those that a member weighs in each step, and the nearer more often
WORTHWHILE = 0.01  # of full sun or shelter on one cell's plan
WORTH_SPREADING = 0.02  # onto open ground, since clusters are to stay compact and warm
TRAPPED = 0.35  # the speed of a member that finds fault, which gathers its mates there


def fly(stacks: Stacks, land: BuildingLand, agents: float, steps: int, job: Job) -> Ints:
    """Fly `agents` members on each hectare for some steps. Returns the cells moved, by block."""
    sizes = np.bincount(stacks.block, minlength=len(stacks.codes))
    if not steps:
        return 0 * sizes
    assert land.weather is not None
    sun, shelter = senses_of(stacks, land.site, land.weather)
    senses = [sun, shelter] if sun else [shelter]
    counts = np.round(agents * sizes * stacks.cell_size**2 / 1e4).clip(1).astype(int) * (sizes > 0)
    block, number = runs(counts)
    members = mixed(stacks.codes[block], number)
    draws = job.chance.uniform(several(members, 4), "start")
    places = stacks.centres[starts(sizes)[block] + (draws[:, 0] * sizes[block]).astype(int)]
    places = places + (draws[:, 1:3] - 0.5) * stacks.cell_size / 2
    headings = np.c_[np.cos(2 * np.pi * draws[:, 3]), np.sin(2 * np.pi * draws[:, 3])]
    home, moves = scipy.spatial.KDTree(stacks.places), 0 * sizes
    nearby = nearby_stacks(stacks)
    for step in range(steps):
        job.report(step / steps)
        chance = job.chance.within("flight", step)
        away, nearest = home.query(apart(places, block))
        on = np.flatnonzero((away < 0.7 * stacks.cell_size) & (stacks.height[nearest] > 0))
        stack, draws = nearest[on], chance.uniform(several(members[on], 1 + GLANCES), "test")
        tries = (NEARBY * chance.uniform(several(members[on], TRIES), "move") ** 2).astype(int)
        floor, glances = (draws[:, 0] * stacks.height[stack]).astype(int), draws[:, 1:]
        wishes = [_lifted(shelter, stack, floor, glances, nearby, tries)]
        wishes += [_lowered(sun, stack, floor, glances, nearby, tries)] if sun else []
        faulty, wished = (np.concatenate(own, axis=-1) for own in zip(*wishes, strict=True))
        moved = _made(stacks, _worthwhile(stacks, senses, Moves(*np.unique(wished, axis=1))))
        for sense in senses:
            sense.lines.update(np.r_[moved.source, moved.target])
        moves += np.bincount(stacks.block[moved.source], minlength=len(moves))
        speed = np.ones((len(members), 1))
        speed[on[faulty]] = TRAPPED
        astray = stacks.centres[nearest] - places
        whim = chance.normal(several(members, 2), "whim")
        headings = _steered(places, block, headings, astray, stacks.cell_size, whim)
        places = places + stacks.cell_size * speed * headings
    return moves


def nearby_stacks(stacks: Stacks) -> Ints:
    """For each stack, the `NEARBY` nearest of its block, in order and filled up with nobody."""
    away, nearby = scipy.spatial.KDTree(stacks.places).query(stacks.places, range(2, NEARBY + 2))
    return np.where(away < 1e6, nearby, NOBODY)


def _steered(
    places: Floats, block: Ints, headings: Floats, astray: Floats, size: float, whim: Floats
) -> Floats:
    """Reynolds's three rules, and a turn back for those that have left the land."""
    spread = apart(places, block)
    away, mates = scipy.spatial.KDTree(spread).query(spread, range(1, MATES + 2))
    mates = np.where(away < 1e6, mates, np.arange(len(places))[:, None])
    offsets = places[mates] - places[:, None]
    crowding = (1 - np.linalg.norm(offsets, axis=-1, keepdims=True) / (2 * size)).clip(0)
    return unit(
        headings
        + ALIGNMENT * headings[mates].mean(axis=1)
        + COHESION * unit(offsets.mean(axis=1))
        - SEPARATION * (unit(offsets) * crowding).sum(axis=1)
        + WHIM * whim
        + HOMING * unit(astray) * (np.hypot(*astray.T) > 2 * size)[:, None]
    )


def _tested(sense: Sense, stack: Ints, floor: Ints, glances: Floats) -> tuple[Ints, Ints, Floats]:
    """From the open faces of the cells that mind: the members, their rays, and the height."""
    stacks, faces, own = sense.stacks, sense.faces, sense.of_stack
    rays = own.starts[stack, None] + (glances * own.sizes[stack, None]).astype(int)
    roof, beyond = faces.is_roof[sense.face[rays]], faces.beyond[sense.face[rays]]
    eye = stacks.level[stack, None] + stacks.floor_height * (floor[:, None] + 0.5 + 0.5 * roof)
    on_top = (floor == stacks.height[stack] - 1)[:, None]
    bare = np.where(roof, on_top, (beyond == NOBODY) | (stacks.tops(beyond) < eye))
    member, glance = np.nonzero(bare & (sense.wants[stacks.use[stack, floor, None]] > 0))
    return member, rays[member, glance], eye[member, glance]


def _lowered(
    sun: Sun, stack: Ints, floor: Ints, glances: Floats, nearby: Ints, tries: Ints
) -> tuple[Ints, Ints]:
    """The members in shade, and their wishes: a cell that casts it goes to a lower place near."""
    stacks, (member, rays, eye) = sun.stacks, _tested(sun, stack, floor, glances)
    shaded = (sun.lines.horizon[rays] > eye) & (sun.lines.obstacle[rays] != NOBODY)
    member, first = np.unique(member[shaded], return_index=True)
    # A top cell shades those under it too, and sinks below one that minds more.
    use, top = stacks.use[stack], stacks.height[stack] - 1
    wants = sun.wants[np.take_along_axis(use, np.c_[floor, top], axis=1)]
    covered = np.flatnonzero(wants[:, 0] > wants[:, 1])
    shading = np.r_[sun.lines.obstacle[rays[shaded][first]], stack[covered]]
    member = np.r_[member, covered]
    source, target = np.repeat(shading, TRIES), nearby[shading[:, None], tries[member]].ravel()
    lower = (target != NOBODY) & (stacks.tops(target, 1) < stacks.tops(source))
    beside = np.stack([source, target, 0 * source])[:, lower]
    below = np.stack([stack, stack, floor])[:, covered]
    return member, np.c_[beside, below]


def _lifted(
    shelter: Shelter, stack: Ints, floor: Ints, glances: Floats, nearby: Ints, tries: Ints
) -> tuple[Ints, Ints]:
    """The members in the wind, and their wishes: a windbreak takes a cell from a stack near it.

    That is the stack upwind which comes nearest to giving shelter.
    """
    stacks, (member, rays, eye) = shelter.stacks, _tested(shelter, stack, floor, glances)
    blown = shelter.lines.horizon[rays] < eye
    member, first = np.unique(member[blown], return_index=True)
    which, seen, rise = shelter.lines.passed(rays[blown][first])
    order = np.lexsort((rise - stacks.tops(seen, 1), which))
    found, first = np.unique(which[order], return_index=True)
    windbreak = seen[order[first]]
    target = np.repeat(windbreak, TRIES)
    source = nearby[windbreak[:, None], tries[member[found]]].ravel()
    able = (source != NOBODY) & (stacks.height[source] > 0)
    return member, np.stack([source, target, 0 * source])[:, able]


def _worthwhile(stacks: Stacks, senses: Sequence[Sense], moves: Moves) -> Moves:
    """The moves that gain more than they cost, the best first."""
    moves = moves.subset(
        (stacks.height[moves.target] < stacks.most) | (moves.source == moves.target)
    )
    gains = np.round(sum(sense.gains(moves) for sense in senses) / stacks.cell_size**2, 6)
    spreads = (stacks.height[moves.target] == 0) & (stacks.height[moves.source] > 1)
    gains -= np.where(spreads, WORTH_SPREADING, WORTHWHILE)
    order = np.argsort(-gains, kind="stable")
    return moves.subset(order[gains[order] > 0])


def _made(stacks: Stacks, moves: Moves) -> Moves:
    """Make the first move of each stack, unless it blocks a door. Returns those made."""
    first, number = np.full(len(stacks.height), len(moves.source)), np.arange(len(moves.source))
    np.minimum.at(first, np.r_[moves.source, moves.target], np.r_[number, number])
    moves = moves.subset((first[moves.source] == number) & (first[moves.target] == number))
    sinks, built = moves.source == moves.target, stacks.grid() > 0
    stacks.sink(moves.source[sinks], moves.floor[sinks])
    stacks.move(moves.source[~sinks], moves.target[~sinks])
    while (faults := _faults(stacks, built)).any():
        undone = faults[moves.source] | faults[moves.target]
        stacks.move(moves.target[undone], moves.source[undone])
        moves = moves.subset(~undone)
    return moves


def _faults(stacks: Stacks, before: Mask) -> Mask:
    """The stacks whose coming or going shuts another in, or makes two touch at a corner.

    Mending these after the flight would undo what it has gained.
    """
    now = stacks.grid() > 0
    changed: Mask = (now != before)[stacks.at]
    if not changed.any():
        return changed
    shut_in = depths(now) > 1
    faults = scipy.ndimage.maximum_filter(shut_in, 3)
    if stacks.buildable:
        faults[corner_indices(*np.nonzero(corner_contacts(now) & ~corner_contacts(before)))] = True
    near: Mask = faults[stacks.at] & changed
    # A court may have been closed far from the doors on it.
    closed = np.setdiff1d(stacks.block[shut_in[stacks.at]], stacks.block[near])
    return np.asarray(near | (changed & np.isin(stacks.block, closed)))
