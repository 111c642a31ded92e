"""The streets and blocks between a city's trunk roads.

Long streets first part each district into quarters. A stroke lays out only those that it changes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from .....geometry.arrays import Floats, Ints, Keys, Shapes, xy
from .....geometry.faces import Faces
from .....geometry.hashing import mixed, summed
from .....geometry.nearest import foot_points, nearest_segments
from .....geometry.polygons import segments_between, sides_of, straightened
from .....geometry.tables import ByBlock, Rows, chained, spliced
from .....lazy import np, shapely
from .....model.blocks import Blocks, Fronts
from .....model.roads import RoadGraph
from .....stage.chance import Chance
from .....stage.job import Job
from ....network.routes import Routes
from ..params import City
from .expansion import FEWEST_ROADS, Demand, grown, sampled
from .network import Mouths, Streets, framed, local_streets, trunk_frame, with_streets
from .trunk import Frame, Trunk

SMALLEST_BLOCK, LARGEST_BLOCK = 300.0, 100_000.0  # m²
NARROWEST = 17.0  # metres; a narrower strip, as between a quay and the water, stays green
LARGEST_QUARTER = 400_000.0  # m²
ON_KERB = 0.05  # metres


@dataclass(frozen=True, eq=False)
class Quarters:
    """The land between the trunk roads and the long streets."""

    frame: Frame
    highways: Routes
    faces: Faces

    @cached_property
    def keys(self) -> Keys:
        faces = self.faces
        return summed(mixed(*xy(faces.corners).T, faces.margins), faces.face, len(faces))

    @cached_property
    def bounds(self) -> Floats:
        corners = xy(self.faces.corners)
        return np.hstack([self.faces.least(corners), -self.faces.least(-corners)])


@dataclass(frozen=True, eq=False)
class Laid(ByBlock):
    """Its groups are quarters, not blocks."""

    count: Ints  # of pieces
    pieces: Pieces
    streets: Streets
    mouths: Mouths


@dataclass(frozen=True, eq=False)
class Pieces(Rows):
    """Each is a row of the table of `Blocks` that was cut with it."""

    table: Shapes
    row: Ints


def lay_out_districts(
    trunk: Trunk, demand: Demand, params: City, chance: Chance, job: Job
) -> tuple[RoadGraph, Blocks]:
    """The whole network, and all the land that it leaves. `params` must have no strokes."""
    # The long streets ask only where the town is, so that few strokes touch them.
    in_town = np.where(demand.roads.values > FEWEST_ROADS, 2 * FEWEST_ROADS, 0.0)
    outline = demand._replace(roads=replace(demand.roads, values=in_town))
    quarters = job.cache.whole(
        "city quarters",
        (trunk, in_town.tobytes(), demand.tortuosity.values.tobytes(), chance),
        lambda: _quarters(trunk, outline, params, chance, job),
        kept=2,
    )
    read = (own.keys_within(quarters.bounds) for own in (demand.roads, demand.tortuosity))
    keys = mixed(quarters.keys, *read, job.cache.token(demand.steering, params, chance.salt))

    def lay_out(chosen: Ints) -> Laid:
        found = grown(quarters.faces[chosen], demand, params.width_local, chance, job)
        pieces, face = _pieces(found.faces)
        urban = sampled(demand.roads, found.faces)[face] > FEWEST_ROADS
        urban &= np.bincount(pieces.fronts.block, minlength=len(pieces)) > 0
        urban &= (pieces.area > SMALLEST_BLOCK) & (pieces.area < LARGEST_BLOCK)
        urban &= 2 * pieces.area > NARROWEST * shapely.length(pieces.outline)
        table, quarter = np.empty(len(pieces), object), found.face_of[face]
        order = np.argsort(quarter, kind="stable")
        table.fill(replace(pieces, buildable=urban).of_blocks(order))
        rows = Pieces(quarter[order], table, np.arange(len(pieces)))
        return Laid(
            np.bincount(quarter, None, len(chosen)), rows, *local_streets(found, quarters.frame)
        )

    laid = job.cache.by_block("city streets", keys, lay_out)
    tables = {table: k for k, table in enumerate(dict.fromkeys(laid.pieces.table))}
    source = np.array([tables[table] for table in laid.pieces.table], int)
    pieces = [spliced(list(tables), source, laid.pieces.row)] if tables else []
    roads = with_streets(quarters.frame, laid.streets, laid.mouths, params) + quarters.highways
    return roads.to_graph(), chained([*pieces, trunk.reserves])


def _quarters(trunk: Trunk, demand: Demand, params: City, chance: Chance, job: Job) -> Quarters:
    frame, highways = trunk_frame(trunk)
    found = grown(trunk.districts, demand, params.width_local, chance, job, LARGEST_QUARTER)
    roads = with_streets(frame, *local_streets(found, frame), params)
    return Quarters(framed(roads), highways, replace(found.faces, tags=0 * found.faces.tags - 1))


def _pieces(faces: Faces) -> tuple[Blocks, Ints]:
    """The faces less their streets; and the face that each is of."""
    faces = faces.straightened()
    insets, face = faces.inset()
    shapes = insets.polygons()
    sound = shapely.is_valid(shapes)
    # Where a side has no street, its mitre may reach beyond the next.
    edge = np.flatnonzero(sound & (faces.least(faces.margins) == 0)[face])
    whole = shapely.buffer(faces[face[edge]].polygons(), ON_KERB / 10, quad_segs=1)
    sound[edge] = shapely.covers(whole, shapes[edge])
    insets, face, shapes = insets[sound], face[sound], shapes[sound]
    ends = insets.corners, insets.corners[insets.after]
    fronts = Fronts(insets.face, 0 * insets.face, *ends, 2 * insets.margins)
    rest = np.setdiff1d(np.arange(len(faces)), face)
    overlaid, source = _overlaid(faces[rest])
    pieces = chained([Blocks.of(shapes, fronts.subset(fronts.width > 0)), overlaid])
    return pieces, np.append(face, rest[source])


def _overlaid(faces: Faces) -> tuple[Blocks, Ints]:
    """The same by an overlay, which is slower but takes any shape."""
    shapes = shapely.make_valid(faces.polygons(), method="structure", keep_collapsed=False)
    starts, ends = faces.corners, faces.corners[faces.after]
    for margin in np.unique(faces.margins[faces.margins > 0]):
        mine = faces.margins == margin
        owners, line = np.unique(faces.face[mine], return_inverse=True)
        sides = shapely.multilinestrings(segments_between(xy(starts), xy(ends))[mine], indices=line)
        styles = {"cap_style": "square", "join_style": "mitre", "mitre_limit": 2.0}
        paved = shapely.buffer(shapely.line_merge(sides), margin, **styles)
        shapes[owners] = shapely.difference(shapes[owners], paved)
    parts, source = shapely.get_parts(shapes, return_index=True)
    solid = shapely.area(parts) > 1
    parts, source = straightened(parts[solid]), source[solid]

    first, last, part = sides_of(parts)
    middles, street = (first + last) / 2, faces.margins > 0
    side = nearest_segments(middles, source[part], starts[street], ends[street], faces.face[street])
    row = np.append(np.flatnonzero(street), 0)[side]
    away = np.abs(foot_points(middles, starts[row], ends[row]) - middles)
    on_street = (side >= 0) & (np.abs(away - faces.margins[row]) < ON_KERB)
    fronts = Fronts(part, 0 * part, first, last, 2 * faces.margins[row]).subset(on_street)
    return Blocks.of(parts, fronts), source
