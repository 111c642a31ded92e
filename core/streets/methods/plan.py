"""Street method `plan`: Koenig's planned Feldtyp (Figure 18, fields 2, 6 and 7)."""

from __future__ import annotations

from typing import Annotated, Literal

from ...geometry.arrays import Floats, Ints, axes
from ...geometry.polygons import dominant_angle, segments_between
from ...lazy import np, shapely
from ...limits import check_blocks
from ...model.roads import LANE, LOCAL, MAIN
from ...stage.job import Job
from ...stage.methods import StreetMethod
from ...stage.params import about
from ..keys import StreetParams, lane_width
from ..network.assembly import assemble
from ..network.routes import Draft, Routes, Tract

ROW_LENGTH = 2  # grid blocks that make one row
NARROWEST_BLOCK = 0.5  # of a block's shorter side; a narrower remnant joins its neighbour
# At an irregularity of 1: the share by which blocks differ in size, and how far a junction moves
# as a share of the streets' spacing. With more, neighbouring streets would run together.
SIZE_SPREAD, SWAY = 0.45, 0.3
BlockSize = Annotated[
    tuple[float, float],
    about(
        "Block length and depth between streets, stretched to fit",
        15,
        2000,
        unit="m",
        when={"combine": "raster"},
    ),
]


class Plan(StreetParams, tag="plan", frozen=True):
    """Streets set out by a planner: a grid, rows or an irregular raster."""

    pattern: Annotated[
        Literal["grid", "rows", "irregular"],
        about("Even blocks, double-length rows with staggered lanes, or uneven and skewed blocks"),
    ] = "grid"
    width_lane: Annotated[float, lane_width(when={"pattern": "rows"})] = 7.0
    block_size: BlockSize = (90.0, 65.0)
    angle: Annotated[float, about("Anticlockwise turn of the streets", -360, 360, unit="°")] = 0.0
    align: Annotated[
        bool,
        about(
            "Measure the angle from the site's long edges, not from east",
            label="Follow Site",
            advanced=True,
            bred=True,
        ),
    ] = True
    irregularity: Annotated[
        float, about("How far streets stray from the grid", 0, 1, when={"pattern": "irregular"})
    ] = 0.5
    main_every: Annotated[
        int,
        about(
            "Every nth street from the middle is a main street; 0 makes none", 0, 50, advanced=True
        ),
    ] = 4


def lay_out(tract: Tract, params: Plan, job: Job) -> Draft:
    """Lay a raster over the tract, and keep the streets that make usable blocks.

    Blocks are about `block_size` metres between the streets' edges, stretched so that a whole
    number fits. No plots are made: the land stage divides the blocks.
    """
    routes = raster(tract.boundary, params, job)
    narrowest = NARROWEST_BLOCK * min(params.block_size)
    streets = assemble(routes, tract, params, job, narrowest)
    drawn = streets[streets.new]
    job.laid(drawn.lines[np.argsort(drawn.ranks, kind="stable")])
    return Draft(streets)


def raster(area: shapely.Geometry, params: Plan, job: Job) -> Routes:
    """Streets across the whole extent of an area, reaching beyond it."""
    turn = dominant_angle(area) if params.align else 0.0
    frame = axes(turn + np.radians(params.angle))
    outline = shapely.get_coordinates(area) @ frame.T
    low, span = outline.min(axis=0), np.ptp(outline, axis=0)
    pitch = np.add(params.block_size, params.width_local)
    counts = np.maximum(np.round(span / pitch), 1).astype(int)
    check_blocks(counts.prod(), "streets.block_size")

    (xs, x_ranks), (ys, y_ranks) = (_positions(span[k], counts[k], params, job) for k in (0, 1))
    nodes = np.stack(np.meshgrid(xs, ys), axis=-1)
    if params.pattern == "irregular":
        nodes = nodes + _sway(nodes, pitch.min(), params.irregularity, job)
    nodes = (nodes + low) @ frame

    lengthwise = segments_between(nodes[1:-1, :-1], nodes[1:-1, 1:])
    crosswise = segments_between(nodes[:-1, 1:-1], nodes[1:, 1:-1])
    row, column = np.indices((counts[1], counts[0] - 1)).reshape(2, -1)
    ranks = x_ranks[column]
    if params.pattern == "rows":
        kept = (ranks == MAIN) | ((column + row // 2) % ROW_LENGTH == 0)
        crosswise, ranks = crosswise[kept], np.where(ranks == MAIN, MAIN, LANE)[kept]
    lengthwise_ranks = np.repeat(y_ranks, counts[0])
    return params.routes(lengthwise, lengthwise_ranks) + params.routes(crosswise, ranks)


def _positions(span: float, count: int, params: Plan, job: Job) -> tuple[Floats, Ints]:
    """Centre lines across one axis with a frame line outside each end, and the streets' ranks."""
    from_middle = np.arange(count - 1) - (count - 1) // 2
    main = from_middle % params.main_every == 0 if params.main_every else from_middle > count
    ranks = np.where(main, MAIN, LOCAL)
    widths = params.widths[ranks]
    shares = np.ones(count)
    if params.pattern == "irregular":
        shares += SIZE_SPREAD * params.irregularity * job.rng.uniform(-1, 1, count)
    blocks = shares / shares.sum() * max(span - widths.sum(), 0.1 * span)
    centres = np.cumsum(blocks[:-1] + widths) - widths / 2
    margin = span / count
    return np.concatenate([[-margin], centres, [max(span, *centres, 0) + margin]]), ranks


def _sway(nodes: Floats, pitch: float, irregularity: float, job: Job) -> Floats:
    """Shift junctions so that each street swings slowly, out of step with its neighbours."""
    rows, columns = np.indices(nodes.shape[:2])
    phase_x = np.cumsum(job.rng.uniform(0.4, 1.8, nodes.shape[1])) + job.rng.uniform(0, 7)
    phase_y = np.cumsum(job.rng.uniform(0.4, 1.8, nodes.shape[0])) + job.rng.uniform(0, 7)
    waves = np.sin(0.8 * rows + phase_x[columns]), np.sin(0.9 * columns + phase_y[rows])
    shift: Floats = SWAY * irregularity * pitch * np.stack(waves, axis=-1)
    return shift


METHOD = StreetMethod(Plan, lay_out)
