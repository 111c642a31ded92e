"""Radiance as an independent measure of daylight, for tests and benchmarks."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pyradiance

from urban_massing.core.mesh import building_mesh, context_mesh
from urban_massing.core.mesh.ground import draped

# The CIE overcast sky, scaled to give 100 on open level ground. The ground and all else is black.
SKY = """void brightfunc overcast 2 (1+2*Dz)/3 . 0 0
overcast glow sky 0 0 4 {0} {0} {0} 0
sky source dome 0 0 4 0 0 1 180
void plastic black 0 0 5 0 0 0 0 0
""".format(100 * 9 / (7 * np.pi))


def triangles_of(model, proposal=True):
    """The corners (n, 3, 3) of all that casts shade."""
    site = model.site
    meshes = [context_mesh(site), *[building_mesh(model.buildings)] * proposal]
    meshes += [draped(site.extent, {}, site.ground_at)] if site.terrain else []
    return np.concatenate([mesh.vertices[mesh.triangles[0]] for mesh in meshes])


def radiance_vsc(points, normals, triangles, rays=2048):
    """The vertical sky component in percent. With 2,048 `rays` its own noise is about 0.1."""
    faces = "".join(
        f"black polygon t{k} 0 0 9 {' '.join(map(repr, corners))}\n"
        for k, corners in enumerate(np.reshape(triangles, (-1, 9)).tolist())
    )
    tools = Path(pyradiance.BINPATH)
    with tempfile.TemporaryDirectory() as folder:
        scene, octree = Path(folder, "scene.rad"), Path(folder, "scene.oct")
        scene.write_text(SKY + faces)
        octree.write_bytes(subprocess.check_output([tools / "oconv", "-w", "-f", scene]))
        options = f"-h -w -u- -I -fdd -ab 1 -aa 0 -as 0 -ad {rays} -lw {0.1 / rays}".split()
        sensors = np.c_[points, normals].astype(float).tobytes()
        light = subprocess.check_output([tools / "rtrace", *options, octree], input=sensors)
    return np.frombuffer(light).reshape(-1, 3)[:, 1]
