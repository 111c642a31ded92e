"""Buildings as plain boxes, for the parts of a city that are seen only from afar."""

from __future__ import annotations

from ...geometry.polygons import segments_of
from ...geometry.sides import next_in_ring
from ...lazy import np, shapely
from ...model.buildings import Buildings
from ..arrays import Mesh


def box_solids(parts: Buildings) -> Mesh:
    """A closed prism for each part, up to half its roof, with one face for each side."""
    polygons, source = shapely.get_parts(parts.polygons, return_index=True)
    plan, _, ring = segments_of(shapely.get_exterior_ring(shapely.orient_polygons(polygons)))
    part, count, sizes = source[ring], len(plan), np.bincount(ring)
    here, onward = np.arange(count), next_in_ring(ring)
    tops = parts.base + parts.height + parts.roof_height / 2
    owner, upper = np.concatenate([part, source, source[::-1]]), parts.first_floor + parts.floors
    pitched = np.concatenate([0 * part, parts.roof_height[source] > 0, 0 * source])
    return Mesh(
        np.vstack([np.c_[plan, z[part]] for z in (parts.base, tops)]),
        np.concatenate(
            [np.c_[here, onward, onward + count, here + count], here + count, here[::-1]], None
        ),
        np.concatenate([np.full(count, 4), sizes, sizes[::-1]]),
        {
            "building": parts.building[owner],
            "floor": np.concatenate([upper[part] - 1, upper[source] - 1, 0 * source]),
            "use": parts.use_number[owner],
            "roof": pitched,
        },
        {"level": np.append(parts.first_floor[part], upper[part]) * 1.0},
    )
