"""The streets and blocks between a city's trunk roads.

A stroke lays out only the districts that it changes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from .....geometry.arrays import Ints, Shapes
from .....geometry.convex import xy
from .....geometry.faces import Faces
from .....geometry.hashing import mixed, summed
from .....geometry.nearest import foot_points, nearest_segments
from .....geometry.polygons import segments_between, sides_of, straightened
from .....geometry.tables import ByBlock, chained
from .....lazy import np, shapely
from .....model.blocks import Blocks, Fronts
from .....model.roads import RoadGraph
from .....stage.chance import Chance
from .....stage.job import Job
from ..params import City
from .expansion import FEWEST_ROADS, Demand, grown, sampled
from .network import Mouths, Streets, local_streets, network
from .trunk import Trunk

SMALLEST_BLOCK, LARGEST_BLOCK = 300.0, 100_000.0  # m²
NARROWEST = 17.0  # metres; a narrower strip, as between a quay and the water, stays green
ON_KERB = 0.05  # metres


@dataclass(frozen=True, eq=False)
class Districts(ByBlock):
    """Its groups are districts, not blocks."""

    pieces: Shapes  # each district's `Blocks`, as an object
    streets: Streets
    mouths: Mouths


def lay_out_districts(
    trunk: Trunk, demand: Demand, params: City, chance: Chance, job: Job
) -> tuple[RoadGraph, Blocks]:
    """The whole network, and all the land that it leaves. `params` must have no strokes."""
    districts = trunk.districts
    corners = districts.corners
    outlines = summed(mixed(*xy(corners).T, districts.margins), districts.face, len(districts))
    low, high = (districts.least(sign * xy(corners)) * sign for sign in (1, -1))
    read = (own.keys_within(np.c_[low, high]) for own in (demand.roads, demand.tortuosity))
    keys = mixed(outlines, *read, job.cache.token(demand.steering, params, chance.salt))

    def lay_out(chosen: Ints) -> Districts:
        found = grown(districts[chosen], demand, params.width_local, chance, job)
        pieces, face = _pieces(found.faces)
        urban = (sampled(demand.roads, found.faces)[face] > FEWEST_ROADS) & (
            np.bincount(pieces.fronts.block, minlength=len(pieces)) > 0
        )
        urban &= (pieces.area > SMALLEST_BLOCK) & (pieces.area < LARGEST_BLOCK)
        urban &= 2 * pieces.area > NARROWEST * shapely.length(pieces.outline)
        pieces, each = replace(pieces, buildable=urban), np.empty(len(chosen), object)
        for k in range(len(chosen)):
            each[k] = pieces.of_blocks(found.face_of[face] == k)
        return Districts(each, *local_streets(found, trunk))

    laid = job.cache.by_block("city districts", keys, lay_out)
    return network(trunk, laid.streets, laid.mouths, params), chained(
        [*laid.pieces, trunk.reserves]
    )


def _pieces(faces: Faces) -> tuple[Blocks, Ints]:
    """The faces less their streets; and the face that each is of."""
    faces = faces.straightened()
    insets, face = faces.inset()
    shapes = insets.polygons()
    sound = shapely.is_valid(shapes)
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
