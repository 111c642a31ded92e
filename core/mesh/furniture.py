"""Where street furniture stands: at the kerbs of the new streets, on each side in turn."""

from ..geometry.arrays import left_of, runs
from ..geometry.hashing import mixed
from ..geometry.polygons import along
from ..lazy import np, shapely
from ..limits import refuse_over
from ..model import Model
from .arrays import Mesh
from .ground import pavement_widths

SPACING = 15.0  # metres; so 30 m on each side, as is usual for street lamps
FROM_KERB = 0.5  # metres
FROM_TREE = 1.5  # metres that a piece keeps from a trunk
MOST_PIECES = 500_000
KINDS = 1 << 16


def furniture_points(model: Model, trees: Mesh) -> Mesh:
    """A vertex per piece, with the `turn` in radians at which -Y faces the road, and a `kind`."""
    roads, site = model.streets, model.site
    roads = roads.subset(~roads.existing & (roads.classes != "highway"))
    lengths = shapely.length(roads.lines)
    # The widest street's width at each end leaves the junctions clear.
    counts = ((lengths - roads.widths.max(initial=0)) / SPACING).round().clip(0).astype(int)
    refuse_over(
        counts.sum(), MOST_PIECES, "The streets would have {} pieces of furniture", "Plan less."
    )
    street, place = runs(counts)
    if not len(street):
        return Mesh.empty()
    shares = 0.5 + SPACING * (place - (counts[street] - 1) / 2) / lengths[street]
    middles, ways = along(roads.lines[street], shares)
    ways *= 1 - 2 * (place % 2)[:, None]
    offsets = (roads.widths / 2 - pavement_widths(roads.widths) + FROM_KERB)[street, None]
    points = middles + left_of(ways) * offsets
    if len(trees.vertices):
        index = shapely.STRtree(shapely.points(trees.vertices[:, :2]))
        crowded = np.unique(index.query(shapely.points(points), "dwithin", FROM_TREE)[0])
        points[crowded] += 2 * FROM_TREE * ways[crowded]
    kept = shapely.contains_xy(site.boundary, *points.T)
    points, ways = points[kept], ways[kept]
    kind = mixed(*points.round(1).T) % np.uint64(KINDS)
    data = {"turn": np.arctan2(ways[:, 1], ways[:, 0]), "kind": kind.astype(float)}
    return Mesh(np.c_[points, site.ground_at(points)], vertex_data=data)
