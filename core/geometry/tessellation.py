"""Sharing areas out among the shapes that stand in them."""

from __future__ import annotations

from ..lazy import np, scipy, shapely
from .arrays import Complex, Ints, Shapes, xy
from .polygons import (
    HAIRLINE,
    containing,
    inner_points,
    inset,
    largest_parts,
    merged_by,
    normal_form,
    segments_between,
)

GUARDS = (4 + 4j, -4 + 4.1j, -4.1 - 4j, 4 - 4.2j)  # round an area, in its own sizes
SMALLEST = 0.01  # m²


def tessellated(areas: Shapes, area: Ints, marks: Complex, label: Ints) -> tuple[Shapes, Ints]:
    """Cut each area into the parts that are nearest to its marks of one label.

    `area` is sorted, and gives each mark's. Returns the parts, and the area of each.
    """
    cut, first = np.unique(area, return_index=True)
    bounds = shapely.bounds(areas[cut]).reshape(-1, 2, 2) @ [1, 1j]
    groups = zip(np.split(marks, first[1:]), np.split(label, first[1:]), bounds, strict=False)
    # Area by area, since Qhull's last digits depend on all the points that it is given.
    found = [borders(*group) for group in groups]
    ends = np.concatenate([np.empty((0, 2), complex), *found])
    lines = np.full(len(areas), shapely.MultiLineString())
    if len(ends):
        owner = np.repeat(cut, [len(own) for own in found])
        sides = segments_between(xy(ends[:, 0]), xy(ends[:, 1]))
        shapely.multilinestrings(sides, indices=owner, out=lines)
    noded = shapely.union(lines, shapely.boundary(areas))
    faces, area = shapely.get_parts(shapely.polygonize(noded[:, None]), return_index=True)
    real = shapely.area(faces) > SMALLEST
    faces, area = faces[real], area[real]
    shapely.prepare(areas)
    inside = shapely.contains_xy(areas[area], *inner_points(faces).T)
    return normal_form(faces[inside]), area[inside]


def borders(marks: Complex, label: Ints, bounds: Complex) -> Complex:
    """The ends of the Voronoi edges between marks of different labels, shape (n, 2)."""
    middle = bounds.mean()
    points = np.append(marks - middle, np.multiply(GUARDS, abs(bounds[1] - bounds[0])))
    label = np.append(label, [label[0]] * len(GUARDS))
    mesh = scipy.spatial.Delaunay(xy(points))
    a, b, c = points[mesh.simplices].T
    b, c = b - a, c - a
    twice = 2 * (b.real * c.imag - b.imag * c.real)
    twice[twice == 0] = 1e-12
    centres = np.round(middle + a + 1j * (np.abs(c) ** 2 * b - np.abs(b) ** 2 * c) / twice, 5)
    one, side = np.nonzero(mesh.neighbors > np.arange(len(a))[:, None])
    left, right = (label[mesh.simplices[one, (side + turn) % 3]] for turn in (1, 2))
    ends = np.c_[centres[one], centres[mesh.neighbors[one, side]]]
    return np.asarray(ends[(left != right) & (ends[:, 0] != ends[:, 1])])


def holding(parts: Shapes, area: Ints, shapes: Shapes) -> tuple[Shapes, Ints, Ints]:
    """Move borders so that each shape lies within one part. The shapes must not overlap.

    Returns the parts, their areas, and the part that holds each shape.
    """
    cores = inset(shapes, HAIRLINE / 2)
    points = inner_points(cores)
    home = containing(parts, points)
    shape, part = shapely.STRtree(parts).query(cores, "intersects")
    strays = np.flatnonzero((part != home[shape]) & (area[part] == area[home[shape]]))
    if not len(strays):
        return parts, area, home
    strays = strays[np.lexsort((part[strays], shape[strays]))]
    shape, part, parts = shape[strays], part[strays], parts.copy()
    losers, gainers = np.unique(part), np.unique(home[shape])
    parts[losers] = shapely.difference(parts[losers], merged_by(shapes[shape], part))
    parts[gainers] = shapely.union(parts[gainers], merged_by(shapes[shape], home[shape]))
    parts, source = shapely.get_parts(parts, return_index=True)
    real = shapely.area(parts) > SMALLEST
    parts, area = parts[real], area[source[real]]
    changed = np.isin(source[real], np.append(losers, gainers))
    # Overlays along a shared wall leave spikes of no width.
    opened = largest_parts(inset(inset(parts[changed], 1e-4), -1e-4))
    parts[changed] = normal_form(np.where(shapely.is_empty(opened), parts[changed], opened))
    return parts, area, containing(parts, points)
