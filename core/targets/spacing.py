"""How tall a building may be for the gaps before its walls."""

from ..geometry.arrays import Floats, Shapes, cross, left_of, unit
from ..geometry.polygons import segments_between, segments_of
from ..lazy import np, shapely

JOINT = 2.0  # metres; a narrower gap lies between party walls
PROBE = 6.0  # metres along a wall from one measurement to the next


def allowed_heights(outlines: Shapes, neighbours: Shapes, share: float, most: float) -> Floats:
    """Gaps are measured in plan, square to each wall, as far as the next wall of any building."""
    heights = np.full(len(outlines), most)
    if not share or not len(outlines):
        return heights
    rings, owner = shapely.get_rings(shapely.orient_polygons(outlines), return_index=True)
    starts, ends, ring = segments_of(shapely.segmentize(rings, PROBE))
    outward = -left_of(unit(ends - starts))
    middles = (starts + ends) / 2 + 0.05 * outward
    everything = np.append(outlines, neighbours)
    free = np.hypot(*(ends - starts).T) > 0.5
    free[shapely.STRtree(shapely.points(middles)).query(everything, "intersects")[1]] = False
    middles, outward, owner = middles[free], outward[free], owner[ring][free]

    first, last, _ = segments_of(shapely.get_rings(everything))
    rays = segments_between(middles, middles + share * most * outward)
    ray, wall = shapely.STRtree(segments_between(first, last)).query(rays, "intersects")
    along = (last - first)[wall]
    slant = cross(outward[ray], along)
    met = np.abs(slant) > 1e-9
    gaps = np.full(len(middles), np.inf)
    np.minimum.at(gaps, ray[met], cross(first[wall] - middles[ray], along)[met] / slant[met] + 0.05)
    np.minimum.at(heights, owner[gaps > JOINT], gaps[gaps > JOINT] / share)
    return heights
