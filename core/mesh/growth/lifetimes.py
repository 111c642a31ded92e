"""Giving the vertices of a mesh the frames between which they show."""

from dataclasses import replace

from ...geometry.arrays import Floats
from ...lazy import np
from ...model.buildings import COMMERCIAL
from ..arrays import Mesh

AT_WORK = COMMERCIAL  # the use whose colour marks agents, and the voxels that termites move


def living(mesh: Mesh, born: Floats | float, dies: Floats | float) -> Mesh:
    """By vertex. What `dies` at 0 stays."""
    life = {"born": born, "dies": dies}
    frames = {name: np.round(np.broadcast_to(at, len(mesh.vertices))) for name, at in life.items()}
    return replace(mesh, vertex_data={**mesh.vertex_data, **frames})


def by_vertex(mesh: Mesh, by_face: Floats) -> Floats:
    values = np.zeros(len(mesh.vertices))
    values[mesh.corners] = np.repeat(by_face, mesh.sizes)
    return values


def in_turn(order: Floats, start: float, end: float) -> Floats:
    """Frames that rise with `order`, and leave the last a moment to be seen."""
    share = (order - order.min()) / max(float(np.ptp(order)), 1e-9) if len(order) else order
    return np.asarray(start + 0.9 * (end - start) * share)
