"""From a recipe to a model, stage by stage."""

from collections.abc import Mapping, Sequence

import msgspec

from ..analysis.metrics import measure
from ..analysis.network import network_figures
from ..climate import weather_of
from ..edits.locks import placed_locks
from ..edits.streets import edit_streets
from ..io.files import file_stamp
from ..land.blocks import LandParams, Need, check_room, divide
from ..layers.rasters import load_layers, with_streets
from ..limits import MAX_CITY_AREA, check_lattice, check_voxels, refuse_over
from ..massing.keys import VoxelParams
from ..model import Model, Site
from ..recipe.files import RecipeSource, read_recipe
from ..recipe.structs import Field, Recipe
from ..site.loading import file_stamps, load_site
from ..site.params import SiteParams
from ..stage.job import Cache, Progress, Run
from ..stage.params import MethodParams, describe
from ..streets.fields import cut_fields
from ..streets.layout import lay_out
from ..streets.methods.adaptive import Adaptive
from ..streets.methods.city import City, divides_itself
from ..uses.params import occupancy
from .buildings import build_on, mass_fields

_NEEDS: dict[str, Need] = {"townscape": "lots", "envelopes": "plots"}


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
    areas: tuple[Recipe | Field, ...] = (checked, *checked.fields)

    site = site_stage(run, checked.site)
    citywide = isinstance(checked.streets, City) and divides_itself(site)
    for area in (checked,) if citywide else areas:  # a city checks its districts once it has them
        if isinstance(area.massing, VoxelParams) or not citywide:
            check_lattice(site.boundary.area / cell_size**2, cell_size)
        if isinstance(area.massing, VoxelParams):
            check_voxels(site.boundary.area / cell_size**2, area.massing.max_floors)
    refuse_over(site.boundary.area / 1e6, MAX_CITY_AREA, "The site has {} km²", "Plan it in parts.")
    check_room(site, cell_size)
    outlines, columns = tuple(f.outline for f in checked.fields), checked.site.field_columns
    fields = run.stage("site", cut_fields, site, outlines, columns, seeded=False, part=-1)
    stamps = tuple(file_stamp(layer.file) for layer in checked.layers)
    known = run.stage("layers", load_layers, site, checked.layers, stamps, seeded=False)

    methods = tuple(area.streets for area in areas)
    # Only streets that read a layer are laid out again when one is painted.
    steering = known if any(map(_reads_layers, methods)) else None
    parcels = checked.land.plot_area if citywide else 0.0
    layout = run.stage("streets", lay_out, site, fields, methods, steering, parcels)
    if layout.methods != methods:
        run.refile("streets", site, fields, layout.methods, steering, parcels)
    held = tuple(lock for block in checked.blocks for lock in block.locked)
    locks = run.stage("edits", placed_locks, site, held, seeded=False, part=-1) if held else ()
    if locks or checked.edits.streets or checked.edits.removed:
        layout = run.stage("edits", edit_streets, site, layout, checked.edits, locks, part=-2)
    roads = layout.roads
    needs = tuple(_NEEDS.get(area.massing.method, "lattice") for area in areas)
    land = run.stage("land", divide, site, layout, tuple(map(_land_keys, areas)), needs, cell_size)
    known = run.stage("layers", with_streets, site, known, roads, seeded=False, part=-1)
    stamp = file_stamp(checked.climate.weather)
    weather = run.stage("climate", weather_of, site, checked.climate, stamp, seeded=False)
    plans = mass_fields(run, checked, site, layout, land, known, weather)
    locks = () if layout.land else locks
    buildings, land, reports = build_on(run, checked, site, land, known, plans, locks)
    network = run.stage("metrics", network_figures, site, roads, land, part=-1)
    figures = run.stage("metrics", measure, site, roads, land, buildings)
    city = next(filter(None, layout.cities), None)
    fitness = list(next(filter(None, layout.fitness), ()))
    metrics = {
        **figures,
        **occupancy(figures["floor_area_by_use"], checked.uses),
        **network,
        **reports,
        "fitness": fitness,
        "city": dict(city.report) if city else None,
        "seconds": run.seconds,
        "warnings": run.warnings,
    }
    names = (own.name or f"Field {k}" for k, own in enumerate(checked.fields, 1))
    return Model(
        site,
        roads,
        land,
        buildings,
        metrics,
        weather,
        checked.analysis,
        tuple(zip(names, fields.areas[1:], strict=True)),
        _cut_short(methods, layout.methods),
        city,
    )


def _land_keys(area: Recipe | Field) -> LandParams:
    return msgspec.structs.replace(area.land, setback=max(area.land.setback, area.target.setback))


def _reads_layers(params: MethodParams) -> bool:
    return any(
        getattr(params, key) for key, own in describe(type(params)).items() if own.kind == "layer"
    )


def _cut_short(asked: Sequence[MethodParams], ran: Sequence[MethodParams]) -> dict[str, object]:
    """The keys that make the recipe repeat a search that was stopped early."""
    return {
        f"fields.{k}.streets.cycles" if k else "streets.cycles": own.cycles
        for k, (wanted, own) in enumerate(zip(asked, ran, strict=True))
        if own != wanted and isinstance(own, Adaptive)
    }


def site_stage(run: Run, params: SiteParams) -> Site:
    # The cell size is no part of the site, or changing it would lay out the streets again.
    source = msgspec.structs.replace(params, cell_size=0.0, field_columns=0)
    return run.stage("site", load_site, source, file_stamps(source), seeded=False)
