"""Measures of a street network."""

from ..geometry.arrays import Shapes
from ..lazy import np, scipy, shapely
from ..model.roads import RoadGraph, even_sample, route_lengths, ways_from
from ..model.site import Site


def network_figures(site: Site, roads: RoadGraph, plots: Shapes) -> dict[str, float]:
    """`straightness`, `detour`, `junction_density` per km² of site, and `dead_end_share`.

    Only nodes inside the site count as junctions or dead ends, so a street that leaves it is
    neither. The share is of both together.
    """
    degrees = np.bincount(roads.ends.ravel())
    on_site = shapely.contains_xy(site.boundary.buffer(-0.01), *roads.nodes.T)
    junctions, dead_ends = (
        int(np.count_nonzero(on_site & kind)) for kind in (degrees > 2, degrees == 1)
    )
    return {
        "straightness": straightness(roads, plots),
        "detour": detour(roads),
        "junction_density": junctions / (site.boundary.area / 1e6),
        "dead_end_share": dead_ends / max(junctions + dead_ends, 1),
    }


def detour(roads: RoadGraph) -> float:
    """Distance along streets over straight-line distance, between junctions and ends.

    Both are summed over the connected pairs of an even sample of nodes. 1 is straight, and is also
    the result with no streets.
    """
    if len(roads.nodes) < 2:
        return 1.0
    direct, routed = route_lengths(roads)
    joined = np.isfinite(routed)
    return float(routed[joined].sum() / direct[joined].sum())


def straightness(roads: RoadGraph, plots: Shapes) -> float:
    """The mean of straight-line over walking distance, between an even sample of plots.

    This is COULD's measure, from 0 to 1. A walk runs from a plot's centre to the nearest centre
    line, along the streets, and on to the other plot's centre. Pairs with no way between them are
    left out, and with no pair the result is 1.
    """
    if not len(roads.lines) or len(plots) < 2:
        return 1.0
    centres = shapely.centroid(plots[even_sample(len(plots), roads)])
    edge = shapely.STRtree(roads.lines).query_nearest(centres, all_matches=False)[1]
    lines = roads.lines[edge]
    along, drive = shapely.line_locate_point(lines, centres), shapely.distance(lines, centres)
    to_ends = np.c_[along, shapely.length(lines) - along].ravel()
    nodes, end = np.unique(roads.ends[edge].ravel(), return_inverse=True)
    ways = ways_from(roads, nodes)[:, nodes][np.ix_(end, end)] + to_ends[:, None] + to_ends
    ways = ways.reshape(len(edge), 2, len(edge), 2).min(axis=(1, 3))
    ways = np.where(edge[:, None] == edge, np.minimum(ways, np.abs(along[:, None] - along)), ways)
    walks = (ways + drive[:, None] + drive)[np.triu_indices(len(edge), 1)]
    ratios = scipy.spatial.distance.pdist(shapely.get_coordinates(centres)) / walks.clip(1e-9)
    return float(ratios[np.isfinite(walks)].mean()) if np.isfinite(walks).any() else 1.0
