"""Polygons raised into closed solids."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ..arrays import Floats, Shapes, cross
from ..geometry import GRID
from .arrays import Mesh


def prisms(polygons: Shapes, bottom: Floats, top: Floats, data: Mapping[str, NDArray[Any]]) -> Mesh:
    """One solid per polygon; `data` has a value per polygon, which its faces get."""
    # A hole that touches the outline would give one upright edge four faces.
    pinched = ~shapely.is_simple(shapely.boundary(polygons))
    polygons = polygons.copy()
    polygons[pinched] = shapely.buffer(polygons[pinched], -GRID, join_style="mitre")
    polygons, source = shapely.get_parts(polygons, return_index=True)
    bottom, top = bottom[source], top[source]
    polygons = shapely.orient_polygons(shapely.remove_repeated_points(polygons))
    rings, ring_owner = shapely.get_rings(polygons, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    triangles, cap_owner = shapely.get_parts(
        shapely.constrained_delaunay_triangles(polygons), return_index=True
    )
    caps = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    clockwise = cross(caps[:, 1] - caps[:, 0], caps[:, 2] - caps[:, 0]) < 0
    caps[clockwise] = caps[clockwise, ::-1]

    # A vertex is a place within one polygon; the caps find theirs by position.
    places, place = np.unique(
        np.concatenate([points, caps.reshape(-1, 2)]) @ [1, 1j], return_inverse=True
    )
    owner = np.concatenate([ring_owner[ring], np.repeat(cap_owner, 3)])
    used, vertex = np.unique(owner * len(places) + place, return_inverse=True)
    vertex_owner, at = np.divmod(used, len(places))
    plan = np.stack([places.real[at], places.imag[at]], axis=-1)
    upper = len(used)

    starts = np.flatnonzero(ring[1:] == ring[:-1])
    a, b = vertex[starts], vertex[starts + 1]
    walls = np.stack([a, b, b + upper, a + upper], axis=-1)
    lids = vertex[len(points) :].reshape(-1, 3)
    face_owner = np.concatenate([owner[starts], cap_owner, cap_owner])
    return Mesh(
        np.concatenate([np.column_stack([plan, z[vertex_owner]]) for z in (bottom, top)]),
        np.concatenate([walls, lids + upper, lids[:, ::-1]], axis=None),
        np.repeat([4, 3], [len(walls), 2 * len(lids)]),
        {name: values[source[face_owner]] for name, values in data.items()},
    )
