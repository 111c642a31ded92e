"""Arrays for Blender and for 3D files."""

from ..model import Model
from ..stages import Cache, Progress, Run
from .arrays import Mesh
from .ground import ground_mesh
from .shells import building_mesh
from .trees import planting, tree_points


def model_meshes(
    model: Model, cache: Cache | None = None, progress: Progress | None = None
) -> dict[str, Mesh]:
    """The meshes "buildings", "ground" and "trees"."""
    run = Run(0, cache or Cache(), progress)
    places = run.stage("planting", planting, model.streets, model.land)
    return {
        "buildings": run.stage("mesh", building_mesh, model.buildings),
        "ground": run.stage("ground", ground_mesh, model.site, model.streets, model.land),
        "trees": run.stage("trees", tree_points, places, model.buildings, model.metrics["grz_net"]),
    }
