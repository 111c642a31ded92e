"""From a recipe to a model, stage by stage."""

from collections.abc import Mapping

import msgspec

from . import massing, streets
from .analysis.metrics import measure
from .land.division import check_room, divide
from .land.survey import survey
from .limits import check_lattice, check_voxels
from .massing.heights import HeightParams
from .model import Model
from .recipe_files import RecipeSource, read_recipe
from .site import file_stamp, load_site
from .stages import Cache, Progress, Run


def generate(
    recipe: RecipeSource,
    overrides: Mapping[str, object] | None = None,
    *,
    progress: Progress | None = None,
    cache: Cache | None = None,
) -> Model:
    """Build the model that a recipe describes.

    `recipe` is a TOML file, a preset's name, a dict or a `Recipe`; `overrides` has dotted keys.
    `progress(stage, share)` is called as the work goes on, and may raise `Cancelled`.
    With a `cache`, only the stages whose inputs have changed run again.

    >>> generate("quarter", {"massing.max_floors": 4}).buildings.floors.max().item()
    4
    """
    warnings: list[str] = []
    checked = read_recipe(recipe, overrides or {}, warnings.append)
    run = Run(checked.seed, cache or Cache(), progress, warnings=warnings)
    cell_size = checked.site.cell_size

    # The cell size is no part of the site, or changing it would lay out the streets again.
    source = msgspec.structs.replace(checked.site, cell_size=0.0)
    site = run.stage("site", load_site, source, file_stamp(source), seeded=False)
    check_lattice(site.boundary.area / cell_size**2, cell_size)
    assert isinstance(checked.massing, HeightParams)
    check_voxels(site.boundary.area / cell_size**2, checked.massing.max_floors)
    check_room(site, cell_size)

    lay_out = streets.METHODS[checked.streets.method].run
    roads = run.stage("streets", lay_out, site, checked.streets)
    land = run.stage("land", divide, site, roads, checked.land, cell_size)
    cells = run.stage("lattice", survey, site, roads, land, checked.massing.lattice, cell_size)
    build = massing.METHODS[checked.massing.method].run
    buildings = run.stage("massing", build, cells, checked.massing)
    figures = run.stage("metrics", measure, site, roads, land, buildings)
    metrics = {**figures, "seconds": run.seconds, "warnings": run.warnings}
    return Model(site, roads, land, buildings, metrics)
