"""Studies as layers of a GeoPackage."""

from collections.abc import Sequence
from pathlib import Path

from ....analysis.studies import KINDS
from ....analysis.studies.declaration import Layers
from ....analysis.study import Study
from ....errors import naming
from ....lazy import np, shapely
from ...files import check_not_an_input, check_target, folder_beside
from .layers import placed, world_layers, write_layers


def study_layers(study: Study, name: str) -> Layers:
    """The study's samples as points in space, and any layers of its own, in the site's CRS."""
    kind, site = KINDS[name], study.model.site
    shown = study.once(kind.shown)
    exposed = np.concatenate([own.exposed for own in shown.samples])
    points = np.concatenate([own.patches.points for own in shown.samples])[exposed]
    normals = np.concatenate([own.patches.normals for own in shown.samples])
    fields = {
        "value": shown.values.astype(float),
        **dict(zip(("nx", "ny", "nz"), normals.T, strict=True)),
        "area": np.concatenate([own.patches.areas for own in shown.samples]),
        **shown.fields,
    }
    world = shapely.points(points + np.array([*site.origin, site.elevation]))
    more = kind.layers(study) if kind.layers else {}
    return {
        name: (world, {key: column[exposed] for key, column in fields.items()}),
        **{key: (placed(shapes, site.origin), own) for key, (shapes, own) in more.items()},
    }


def write_studies(study: Study, names: Sequence[str], path: Path) -> None:
    """Write the studies' layers and then the model's, whole or not at all."""
    check_target(path)
    check_not_an_input(path, study.model.inputs)
    layers = {key: own for name in names for key, own in study_layers(study, name).items()}
    with naming(path), folder_beside(path) as folder:
        scratch, kinds = folder / "output.gpkg", dict.fromkeys(names, "Point Z")
        lines = [
            key for key, (shapes, _) in layers.items() if 1 in shapely.get_dimensions(shapes[:1])
        ]
        kinds |= dict.fromkeys(lines, "LineString")
        write_layers(layers | world_layers(study.model), kinds, study.model.site, scratch)
        scratch.replace(path)
