"""The swarm (4.2.1, 4.2.2): members flock, test the cell they are on, and move one cell.

The paper's moves are blind, and do hardly better than chance. Ours are taken back if they cost
other cells more than they gain.
"""

from __future__ import annotations

from ....geometry.arrays import Floats, Ints, Mask, runs, starts, unit
from ....geometry.hashing import mixed
from ....lazy import np, scipy
from ....model.lattice import corner_indices
from ....stage.chance import several
from ....stage.job import Job
from ..mending import corner_contacts
from .access import depths
from .exposure import WANT_SHELTER, WANT_SUN, Exposure, Outlook
from .stacks import NOBODY, Stacks, apart

MATES = 5  # that a member keeps in sight
ALIGNMENT, COHESION, SEPARATION, WHIM, HOMING = 0.35, 0.12, 0.6, 0.45, 0.8
WORTHWHILE = 0.05  # of one cell's sun or shelter
WORTH_SPREADING = 0.3  # onto open ground, since clusters are to stay compact and warm
TRAPPED = 0.35  # the speed of a member that finds fault, which gathers its mates there


def fly(stacks: Stacks, exposure: Exposure, agents: float, steps: int, job: Job) -> Ints:
    """Fly `agents` members on each hectare for some steps. Returns the cells moved, by block."""
    sizes = np.bincount(stacks.block, minlength=len(stacks.codes))
    counts = np.round(agents * sizes * stacks.cell_size**2 / 1e4).clip(1).astype(int) * (sizes > 0)
    block, number = runs(counts)
    members, rays = mixed(stacks.codes[block], number), len(exposure.shares)
    draws = job.chance.uniform(several(members, 4), "start")
    places = stacks.centres[starts(sizes)[block] + (draws[:, 0] * sizes[block]).astype(int)]
    places = places + (draws[:, 1:3] - 0.5) * stacks.cell_size / 2
    headings = np.c_[np.cos(2 * np.pi * draws[:, 3]), np.sin(2 * np.pi * draws[:, 3])]
    home, outlook, moves = scipy.spatial.KDTree(stacks.places), exposure.outlook(), 0 * sizes
    for step in range(steps):
        job.report(step / steps)
        chance, stack = job.chance.within("flight", step), exposure.under(places, block)
        on = np.flatnonzero((stack != NOBODY) & (stacks.height[stack] > 0))
        stack, draws = stack[on], chance.uniform(several(members[on], 1 + rays), "test")
        level = (draws[:, 0] * stacks.height[stack]).astype(int)
        use, eye = stacks.use[stack, level, None], stacks.eye(stack, level)[:, None]
        hidden = outlook.horizon[stack] > eye
        faults = np.where(
            exposure.is_sun, np.take(WANT_SUN, use) & hidden, np.take(WANT_SHELTER, use) & ~hidden
        )
        ray = (faults * exposure.shares * draws[:, 1:]).argmax(axis=1)
        faulty, sun = faults.any(axis=1), exposure.is_sun[ray]
        shaded, blown = faulty & sun, faulty & ~sun
        draws = chance.uniform(several(members[on], 4 + exposure.seen.shape[2]), "move")
        wishes = np.hstack(
            [
                _lifted(stacks, exposure, stack[blown], ray[blown], eye[blown], draws[blown]),
                _lowered(stacks, outlook.obstacle[stack[shaded], ray[shaded]], draws[shaded, :4]),
            ]
        )
        moved = _tried(stacks, exposure, outlook, *wishes)
        moves += np.bincount(stacks.block[moved], minlength=len(moves))
        outlook = exposure.outlook() if len(moved) else outlook
        speed = np.ones((len(members), 1))
        speed[on[faulty]] = TRAPPED
        astray = stacks.centres[home.query(apart(places, block))[1]] - places
        whim = chance.normal(several(members, 2), "whim")
        headings = _steered(places, block, headings, astray, stacks.cell_size, whim)
        places = places + stacks.cell_size * speed * headings
    return moves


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


def _best(options: Ints, score: Floats) -> Ints:
    """Each row's option of the highest score, or nobody if all are ruled out."""
    chosen = options[np.arange(len(options)), score.argmax(axis=1)]
    return np.where(np.isfinite(score.max(axis=1)), chosen, NOBODY)


def _lowered(stacks: Stacks, shading: Ints, draws: Floats) -> Ints:
    """Sources and targets: the cell that casts the shade goes to a lower place beside its stack."""
    options, tops = stacks.neighbours[shading], stacks.tops()
    lower = (options != NOBODY) & (tops[options] < tops[shading, None] - stacks.floor_height / 2)
    return np.stack([shading, _best(options, np.where(lower, draws, -np.inf))])


def _lifted(
    stacks: Stacks,
    exposure: Exposure,
    stack: Ints,
    ray: Ints,
    eye: Floats,
    draws: Floats,
) -> Ints:
    """The stack upwind that comes nearest to giving shelter takes a cell from a neighbour."""
    seen, heights = exposure.seen[stack, ray], np.append(stacks.height, 0)
    lacking = eye + exposure.rise[ray] - stacks.tops()[seen]
    able = (lacking < stacks.floor_height * (stacks.most - heights[seen])) & (seen != NOBODY)
    windbreak = _best(seen, np.where(able, np.log(draws[:, 4:]) - lacking, -np.inf))
    options = stacks.neighbours[windbreak]
    able = (heights[options] > 0) & (heights[options] <= heights[windbreak, None] + 1)
    return np.stack([_best(options, np.where(able, draws[:, :4], -np.inf)), windbreak])


def _tried(stacks: Stacks, exposure: Exposure, before: Outlook, source: Ints, target: Ints) -> Ints:
    """Make the moves, and keep those that do good and block no door. Returns their sources."""
    built = stacks.grid() > 0
    source, target = stacks.move(source, target)
    after = exposure.outlook()
    mover = np.full(len(stacks.height) + 1, len(source))
    mover[source] = mover[target] = np.arange(len(source))
    # A change is put down to the move on that stack, or else to the one that set its horizon.
    cause = mover[np.where(after.horizon > before.horizon, after.obstacle, before.obstacle)]
    cause = np.where(mover[:-1, None] < len(source), mover[:-1, None], cause)
    gains = np.bincount(cause.ravel(), (after.content - before.content).ravel(), len(source) + 1)
    spreads = stacks.height[target] == 1
    futile = gains[:-1].round(9) < np.where(spreads, WORTH_SPREADING, WORTHWHILE)
    if (spreads & ~futile).any():
        shut_in = (depths(stacks.grid() > 0) > 1) & ~(depths(built) > 1)
        futile |= spreads & scipy.ndimage.maximum_filter(shut_in, 3)[stacks.at][target]
    stacks.move(target[futile], source[futile])
    source, target = source[~futile], target[~futile]
    if not stacks.buildable:
        return source
    # Mending these after the flight would undo what it has gained.
    now, touching = stacks.grid() > 0, np.zeros_like(built)
    touching[corner_indices(*np.nonzero(corner_contacts(now) & ~corner_contacts(built)))] = True
    touching = (touching & (now != built))[stacks.at]
    undone: Mask = touching[source] | touching[target]
    stacks.move(target[undone], source[undone])
    return source[~undone]
