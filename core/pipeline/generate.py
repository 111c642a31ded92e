"""From a recipe to a model, stage by stage."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import msgspec

from .. import massing
from ..analysis.metrics import measure
from ..analysis.network import network_figures
from ..climate import weather_of
from ..edits.land import edit_land
from ..edits.locks import Locks, placed_locks
from ..edits.params import BlockEdit
from ..edits.parks import with_parks
from ..edits.streets import edit_streets
from ..errors import InputError
from ..io.files import file_stamp
from ..land.blocks import SMALLEST_BLOCK, check_room, cut_pieces, divide
from ..land.params import LandParams
from ..layers.rasters import load_layers, with_streets
from ..lazy import np
from ..limits import MAX_CITY_AREA, check_lattice, check_voxels, refuse_over
from ..model import Land, Model, Site
from ..model.blocks import Division
from ..model.built import NOTE, Readings
from ..model.grids import Information
from ..model.layout import Generated, Layout
from ..recipe.files import RecipeSource, read_recipe
from ..recipe.idle_keys import Outcome, idle_warnings
from ..recipe.structs import Recipe
from ..site.loading import file_stamps, load_site
from ..site.params import SiteParams
from ..stage.cache import Cache
from ..stage.job import Job, Progress
from ..stage.methods import layers_read
from ..stage.params import MethodParams
from ..stage.run import Run
from ..streets.fields import cut_fields
from ..streets.layout import divides_itself, lay_out
from ..targets.params import AMOUNTS
from ..targets.zoning.costs import cost_report
from ..uses.params import occupancy
from .across_blocks import Town, settle, spans_blocks
from .adoption import edits_with_room, site_with_adopted
from .city import Unedited, city_figures, with_cities_settled
from .finishing import finished
from .flight_figures import FlightFigures
from .hand_edits import reviewed, with_building_edits, with_own_keys
from .massing import Builder
from .products import grids_of, lattice_maker
from .settings import Assigned, Settings, areas_of
from .sparse_sites import why_sparse
from .zoning.plot_limits import idle_limits, limits_span_blocks, zones_of, zoning_of
from .zoning.town import breaches, within_limits

STAGES = ("site", "layers", "streets", "land", "edits", "lattice", "massing", "uses", "metrics")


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
    With a `cache`, only the stages and the blocks whose inputs have changed are built again.

    >>> generate("quarter", {"massing.max_floors": 4}).buildings.floors.max().item()
    4
    """
    warnings: list[str] = []
    checked = read_recipe(recipe, overrides or {}, warnings.append)
    return build(checked, Run(checked.seed, cache or Cache(), progress, warnings=warnings))


class LaidOut(NamedTuple):
    """All that comes before the plots."""

    site: Site
    layers: Information
    generated: Generated
    layout: Layout  # this and the next after the hand edits
    division: Division
    locks: Locks | None


def laid_out(run: Run, recipe: Recipe) -> LaidOut:
    """Run the stages as far as the blocks."""
    site = site_with_adopted(run, recipe, site_stage(run, recipe.site))
    _check_size(recipe, site)
    room = site, recipe.site.cell_size
    run.cache.whole(("site", check_room), room, lambda: check_room(*room))
    stamps = tuple(file_stamp(layer.file) for layer in recipe.layers)
    layers = run.stage("layers", load_layers, site, recipe.layers, stamps, seeded=False)
    generated = _generated(run, recipe, site, layers)
    return LaidOut(site, layers, generated, *_edited(run, recipe, site, generated))


def build(recipe: Recipe, run: Run) -> Model:
    """Run all stages on a checked recipe."""
    site, layers, generated, layout, division, locks = laid_out(run, recipe)
    if not len(division.blocks):
        raise _no_blocks(recipe, division)
    inputs = site, recipe.climate, file_stamp(recipe.climate.weather)
    weather = run.stage("climate", weather_of, *inputs, seeded=False, saved="weather")
    run.steps["block edits"] = recipe.blocks, []

    alone = any(edit.stands_alone for edit in recipe.blocks)

    def town(recipe: Recipe, layout: Layout, division: Division, name: str) -> tuple[Builder, Town]:
        inputs = site, layers, generated.layout.roads, layout.roads
        known = run.stage("layers", with_streets, *inputs, seeded=False)
        builder = Builder(run, recipe, site, known, weather, layout.cities, locks)
        assigned = _assigned(run, recipe, site, division, name == "town" and not alone)
        keys = builder.keys(assigned, builder.surroundings(assigned))
        built = builder.massed(assigned, keys, saved=name)
        return builder, Town(assigned, keys, built, built)

    def unedited(plain: Recipe) -> Unedited:
        aside = Run(run.seed, run.cache, run.progress, run.seconds)  # which warns and saves nothing
        own = _generated(aside, plain, site, layers)
        known = aside.stage(
            "layers", with_streets, site, layers, *[own.layout.roads] * 2, seeded=False
        )
        assigned = _assigned(aside, plain, site, own.division, False)
        return Unedited(own.layout, Builder(aside, plain, site, known, weather, (), None), assigned)

    first_layout, layout = with_cities_settled(run, recipe, site, generated, layout, unedited)

    # Edits that stand alone come after the targets and the uses, and so change no other block.
    shared = tuple(BlockEdit() if edit.stands_alone else edit for edit in recipe.blocks)
    builder, now = town(msgspec.structs.replace(recipe, blocks=shared), layout, division, "town")
    builder.check(now.assigned, now.built)
    massed, before = now.built, None
    if spans_blocks(recipe) or limits_span_blocks(recipe):
        said, areas = len(run.warnings), layout.fields.areas
        edited = division is not generated.division or now.assigned.by_hand.any()
        if edited and len(generated.division.blocks):
            plain, name = msgspec.structs.replace(recipe, blocks=()), "generated town"
            first = town(plain, first_layout, generated.division, name)
            before = settle(*first, None, areas, name)
            del run.warnings[said:]  # they are about a town that is not the result
        now = settle(builder, now, before, areas, "town")
    settled = now
    if alone:
        division = _with_parks(run, recipe, site, layout, division)
        now = with_own_keys(builder, now, massed, _assigned(run, recipe, site, division, True))
    zones = zones_of(run, recipe, site)
    limited = within_limits(builder, now, before or (settled if alone else None), zones)
    now, found = with_building_edits(builder, limited, division)
    if alone or now is not limited:
        now = reviewed(builder, now, layout.fields.areas)

    land = Land(division, finished(run, site, now.assigned, now.keys, now.built))
    kept = builder.kept(division.blocks)
    figures = run.timed("metrics", lambda _: measure(site, layout.roads, land, kept))
    run.warnings += _noted(land.built.readings) + _idle(recipe, generated, land)
    _explain_if_sparse(run, recipe, site, land, now)
    run.warnings += recipe.uses.idle()
    if recipe.analysis.detail_radius and not division.city_wide:
        run.warnings.append(
            "analysis.detail_radius has no effect, since the site is no whole city."
        )
    zoning = functools.partial(zoning_of, recipe, site, now.assigned, land.built.plots, zones)
    run.warnings += idle_limits(recipe, site) + breaches(builder, limited, now, land.built, zoning)
    city = next(filter(None, layout.cities), None)
    figures |= occupancy(figures["floor_area_by_use"], recipe.uses)
    figures |= {
        "targets": now.targets,
        "limits": cost_report(land.built, land.division.blocks),
        "allocation": now.allocated.report if now.allocated else None,
        "fitness": list(next(filter(None, layout.fitness), ())),
        "city": city_figures(recipe, layout.cities, division.blocks, land.built, run.warnings),
        "seconds": dict.fromkeys(STAGES, 0.0) | run.seconds,
        "warnings": list(dict.fromkeys(run.warnings)),
    }
    names = (area.name or f"Field {k}" for k, area in enumerate(recipe.fields, 1))
    return Model(
        site,
        layout.roads,
        land,
        land.built.buildings,
        figures,
        functools.partial(network_figures, site, layout.roads, land.plots),
        weather,
        recipe.analysis,
        run.steps,
        kept,
        (
            *recipe.site.files,
            *(layer.file for layer in recipe.layers),
            *(zone.file for zone in recipe.zones),
            recipe.climate.weather,
        ),
        grids_of(builder.layers, layout.cities),
        lattice_maker(builder, now.assigned, now.built, land),
        tuple(zip(names, layout.fields.areas[1:], strict=True)),
        _cut_short([area.streets for area in areas_of(recipe)], layout.methods),
        city,
        found,
        FlightFigures(recipe, build),
        recipe=recipe,
        make_zoning=zoning,
    )


def _assigned(run: Run, recipe: Recipe, site: Site, division: Division, final: bool) -> Assigned:
    """Only the `final` assignment warns, since the others see some of the edits at most."""

    def assign() -> tuple[Assigned, list[str]]:
        warnings: list[str] = []
        return Assigned.of(recipe, site, division, warnings.append), warnings

    keys = recipe.land, recipe.massing, recipe.target, recipe.fields, recipe.blocks
    assigned, warnings = run.cache.whole("settings", (division, *keys), assign)
    run.warnings += warnings * final
    return assigned


def _with_parks(
    run: Run, recipe: Recipe, site: Site, layout: Layout, division: Division
) -> Division:
    edits = enumerate(recipe.blocks)
    if not (parks := tuple((k, e.at, e.park) for k, e in edits if e.shapes and e.park is not None)):
        return division
    inputs = site, division, layout, parks, _land_keys(recipe)[0]
    return run.stage("edits", with_parks, *inputs, seeded=False, saved="parks")


def _noted(readings: Readings) -> list[str]:
    """Warnings from what the massing methods have counted block by block."""
    notes = readings.subset(np.char.startswith(readings.name, NOTE))
    names, kind = np.unique(notes.name, return_inverse=True)
    counts = np.bincount(kind, notes.value).astype(int).tolist()
    return [n.removeprefix(NOTE).format(count=c) for n, c in zip(names, counts, strict=True)]


def _idle(recipe: Recipe, generated: Generated, land: Land) -> list[str]:
    """Warnings of the keys that are set, but were not read."""
    if any("method" in dict(edit.massing) for edit in recipe.blocks):  # which may read them
        return []
    blocks, division = land.division.blocks, generated.division
    flat = bool((land.built.parts.roof_height == 0).any())
    used = np.bincount(blocks.field, blocks.lock < 0, len(division.claimed_fields))
    outcomes = [
        Outcome(claimed, flat) if count else None
        for claimed, count in zip(division.claimed_fields, used, strict=True)
    ]
    return idle_warnings(recipe, outcomes)


def _explain_if_sparse(run: Run, recipe: Recipe, site: Site, land: Land, town: Town) -> None:
    """Not if it is so by a target or by hand, nor if a method has said why it builds nothing."""
    targets = [area.target for area in areas_of(recipe)]
    meant = town.assigned.by_hand.any() or any(own.given((*AMOUNTS, "max_grz")) for own in targets)
    meant = meant or bool(recipe.zones) or any(own.by_plot for own in targets)
    meant = meant or bool(recipe.buildings) or any(edit.park for edit in recipe.blocks)
    if not meant if land.built.count.any() else site.obstacles.intersects(site.boundary):
        setback = min(own.land.setback for own in town.assigned.settings)
        methods = [area.streets.method for area in areas_of(recipe)]
        if message := why_sparse(site, land, recipe.site.cell_size, setback, methods):
            run.warnings.append(message)


def _check_size(recipe: Recipe, site: Site) -> None:
    cell_size, areas = recipe.site.cell_size, areas_of(recipe)
    cells = site.boundary.area / cell_size**2
    city = divides_itself(site, [area.streets for area in areas])
    for area in areas[:1] if city else areas:  # a city's districts are checked once it has them
        voxels = massing.METHODS[area.massing.method].gives == "voxels"
        if voxels or not city:
            check_lattice(cells, cell_size)
        if voxels:
            check_voxels(cells, getattr(area.massing, "max_floors", 1))
    refuse_over(site.boundary.area / 1e6, MAX_CITY_AREA, "The site has {} km²", "Plan it in parts.")


def _generated(run: Run, recipe: Recipe, site: Site, layers: Information) -> Generated:
    """The streets and the blocks as their methods make them."""
    outlines, columns = tuple(area.outline for area in recipe.fields), recipe.site.field_columns
    fields = run.stage("site", cut_fields, site, outlines, columns, seeded=False, saved="fields")
    methods = tuple(area.streets for area in areas_of(recipe))
    # Only streets that read a layer are laid out again when one is painted.
    steering = layers if any(map(layers_read, methods)) else None
    layout = run.stage("streets", lay_out, site, fields, methods, steering, saved="streets")
    if layout.methods != methods:  # a search was cut short, so this is not what was asked for
        run.refile("streets", lay_out, site, fields, layout.methods, steering)
    pieces = run.stage("land", cut_pieces, site, layout, seeded=False, saved="pieces")
    division = run.stage("land", divide, site, layout, pieces, *_land_keys(recipe), saved="land")
    return run.stage("land", _both, layout, division, seeded=False)


def _both(layout: Layout, division: Division, _job: Job) -> Generated:
    """A stage, so that the same two give the same object."""
    return Generated(layout, division)


def _edited(
    run: Run, recipe: Recipe, site: Site, generated: Generated
) -> tuple[Layout, Division, Locks | None]:
    """The same after the hand edits to streets, and with the locked blocks put in."""
    edits, held = edits_with_room(run, recipe, site, generated)
    locks = run.stage("edits", placed_locks, site, held, seeded=False) if held else None
    layout = generated.layout
    if locks or edits.streets or edits.removed:
        layout = run.stage(
            "edits", edit_streets, site, layout, edits, locks, saved="edited streets"
        )
    if layout is generated.layout and not locks:
        return layout, generated.division, None
    inputs = site, generated, layout, locks, *_land_keys(recipe)
    return layout, run.stage("edits", edit_land, *inputs, seeded=False, saved="edited land"), locks


def _land_keys(recipe: Recipe) -> tuple[tuple[LandParams, ...], float]:
    """By field, the keys that blocks depend on; and the cell size."""
    fields = (Settings.of_field(recipe, k).land for k in range(len(recipe.fields) + 1))
    keys = (LandParams(setback=f.setback, parks=f.parks, side_gap=f.side_gap) for f in fields)
    return tuple(keys), recipe.site.cell_size


def _no_blocks(recipe: Recipe, division: Division) -> InputError:
    if division.city_wide:
        return InputError("The city is too thinly peopled for any block. Raise streets.population.")
    return InputError(
        f"The streets leave no block that holds {SMALLEST_BLOCK} cells of "
        f"{recipe.site.cell_size:g} m. Narrow the streets, enlarge the blocks or lower "
        "site.cell_size."
    )


def _cut_short(asked: Sequence[MethodParams], ran: Sequence[MethodParams]) -> dict[str, object]:
    """The keys that make the recipe repeat a search that was stopped early."""
    return {
        f"{f'fields.{k}.' if k else ''}streets.{key}": value
        for k, (wanted, used) in enumerate(zip(asked, ran, strict=True))
        for key, value in msgspec.structs.asdict(used).items()
        if value != getattr(wanted, key)
    }


def site_stage(run: Run, params: SiteParams) -> Site:
    # The cell size is no part of the site, or changing it would lay out the streets again.
    source = msgspec.structs.replace(params, cell_size=0.0, field_columns=0)
    return run.stage("site", load_site, source, file_stamps(source), seeded=False, saved="site")
