"""The swarm (4.2.1, 4.2.2): members flock, test the cell they are on, and move one cell.

The paper's moves are blind, and do hardly better than chance. Ours are taken back if they cost
other cells more than they gain.
"""

from __future__ import annotations

from ....geometry.arrays import Floats, Ints, unit
from ....lazy import np, scipy
from ....stage.job import Job
from .access import depths
from .exposure import WANT_SHELTER, WANT_SUN, Exposure, Outlook
from .stacks import NOBODY, Stacks

MATES = 5  # that a member keeps in sight
ALIGNMENT, COHESION, SEPARATION, WHIM, HOMING = 0.35, 0.12, 0.6, 0.45, 0.8
WORTHWHILE = 0.05  # of one cell's sun or shelter
WORTH_SPREADING = 0.3  # onto open ground, since clusters are to stay compact and warm
TRAPPED = 0.35  # the speed of a member that finds fault, which gathers its mates there


def fly(stacks: Stacks, exposure: Exposure, count: int, steps: int, job: Job) -> int:
    """Returns the number of cells moved."""
    rng, home, moves = job.rng, scipy.spatial.KDTree(stacks.centres), 0
    places = stacks.centres[rng.integers(len(stacks.height), size=count)]
    headings, outlook = unit(rng.normal(size=(count, 2))), exposure.outlook()
    for step in range(steps):
        job.report(step / steps)
        stack = exposure.under(places)
        on = np.flatnonzero((stack != NOBODY) & (stacks.height[stack] > 0))
        stack = stack[on]
        level = rng.integers(stacks.height[stack])
        use, eye = stacks.use[stack, level, None], stacks.eye(stack, level)[:, None]
        hidden = outlook.horizon[stack] > eye
        faults = np.where(
            exposure.is_sun, np.take(WANT_SUN, use) & hidden, np.take(WANT_SHELTER, use) & ~hidden
        )
        ray = (faults * exposure.shares * rng.random(faults.shape)).argmax(axis=1)
        faulty, sun = faults.any(axis=1), exposure.is_sun[ray]
        shaded, blown = faulty & sun, faulty & ~sun
        wishes = np.hstack(
            [
                _lifted(stacks, exposure, stack[blown], ray[blown], eye[blown], rng),
                _lowered(stacks, outlook.obstacle[stack[shaded], ray[shaded]], rng),
            ]
        )
        moves += _tried(stacks, exposure, outlook, *wishes)
        outlook, speed = exposure.outlook(), np.ones((count, 1))
        speed[on[faulty]] = TRAPPED
        astray = stacks.centres[home.query(places)[1]] - places
        headings = _steered(places, headings, astray, stacks.cell_size, rng)
        places = places + stacks.cell_size * speed * headings
    return moves


def _steered(
    places: Floats, headings: Floats, astray: Floats, size: float, rng: np.random.Generator
) -> Floats:
    """Reynolds's three rules, and a turn back for those that have left the land."""
    mates = scipy.spatial.KDTree(places).query(places, range(1, min(MATES + 1, len(places)) + 1))[1]
    offsets = places[mates] - places[:, None]
    crowding = (1 - np.linalg.norm(offsets, axis=-1, keepdims=True) / (2 * size)).clip(0)
    return unit(
        headings
        + ALIGNMENT * headings[mates].mean(axis=1)
        + COHESION * unit(offsets.mean(axis=1))
        - SEPARATION * (unit(offsets) * crowding).sum(axis=1)
        + WHIM * rng.normal(size=places.shape)
        + HOMING * unit(astray) * (np.hypot(*astray.T) > 2 * size)[:, None]
    )


def _best(options: Ints, score: Floats) -> Ints:
    """Each row's option of the highest score, or nobody if all are ruled out."""
    chosen = options[np.arange(len(options)), score.argmax(axis=1)]
    return np.where(np.isfinite(score.max(axis=1)), chosen, NOBODY)


def _lowered(stacks: Stacks, shading: Ints, rng: np.random.Generator) -> Ints:
    """Sources and targets: the cell that casts the shade goes to a lower place beside its stack."""
    options, tops = stacks.neighbours[shading], stacks.tops()
    lower = (options != NOBODY) & (tops[options] < tops[shading, None] - stacks.floor_height / 2)
    return np.stack([shading, _best(options, np.where(lower, rng.random(lower.shape), -np.inf))])


def _lifted(
    stacks: Stacks,
    exposure: Exposure,
    stack: Ints,
    ray: Ints,
    eye: Floats,
    rng: np.random.Generator,
) -> Ints:
    """The stack upwind that comes nearest to giving shelter takes a cell from a neighbour."""
    seen, heights = exposure.seen[stack, ray], np.append(stacks.height, 0)
    lacking = eye + exposure.rise[ray] - stacks.tops()[seen]
    able = (lacking < stacks.floor_height * (stacks.most - heights[seen])) & (seen != NOBODY)
    windbreak = _best(seen, np.where(able, -lacking - rng.exponential(1, able.shape), -np.inf))
    options = stacks.neighbours[windbreak]
    able = (heights[options] > 0) & (heights[options] <= heights[windbreak, None] + 1)
    return np.stack([_best(options, np.where(able, rng.random(able.shape), -np.inf)), windbreak])


def _tried(stacks: Stacks, exposure: Exposure, before: Outlook, source: Ints, target: Ints) -> int:
    """Make the moves, and keep those that do good and block no door. Returns how many."""
    enclosed = depths(stacks.grid() > 0) > 1
    source, target = stacks.move(source, target)
    after = exposure.outlook()
    mover = np.full(len(stacks.height) + 1, len(source))
    mover[source] = mover[target] = np.arange(len(source))
    # A change is put down to the move on that stack, or else to the one that set its horizon.
    cause = mover[np.where(after.horizon > before.horizon, after.obstacle, before.obstacle)]
    cause = np.where(mover[:-1, None] < len(source), mover[:-1, None], cause)
    gains = np.bincount(cause.ravel(), (after.content - before.content).ravel(), len(source) + 1)
    shut_in = scipy.ndimage.maximum_filter((depths(stacks.grid() > 0) > 1) & ~enclosed, 3)
    spreads = stacks.height[target] == 1
    futile = gains[:-1] < np.where(spreads, WORTH_SPREADING, WORTHWHILE)
    futile |= spreads & shut_in[stacks.room][target]
    stacks.move(target[futile], source[futile])
    return int(np.count_nonzero(~futile))
