"""Outlines round the blocks that are edited by hand, for the viewport."""

from dataclasses import replace

from ..geometry.arrays import Shapes
from ..lazy import np, shapely
from ..model import Site
from .arrays import Mesh
from .prisms import prisms

WIDTH = 2.0  # metres


def outline_mesh(site: Site, blocks: Shapes) -> Mesh:
    if not len(blocks):
        return Mesh.empty()
    bands = shapely.segmentize(
        shapely.buffer(shapely.boundary(blocks), WIDTH / 2, quad_segs=2), 10.0
    )
    mesh = prisms(bands, np.zeros(len(bands)), np.full(len(bands), 0.3), {})
    ground = site.ground_at(mesh.vertices[:, :2])
    return replace(mesh, vertices=mesh.vertices + np.outer(ground, [0, 0, 1]))
