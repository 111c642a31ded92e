"""From the arguments that the subcommands share to a recipe, a model and its files."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ..core import streets
from ..core.analysis.charts import SUFFIXES as CHARTS
from ..core.analysis.charts import draw_fitness
from ..core.analysis.city_maps import draw_city_maps
from ..core.analysis.townscape.matching import matching_keys
from ..core.errors import InputError
from ..core.io.files import check_not_an_input, check_target
from ..core.io.streams import silenced
from ..core.io.write import check_export, write_model
from ..core.model import Model
from ..core.pipeline.generate import generate
from ..core.recipe.files import read_recipe, save_recipe
from ..core.recipe.structs import Recipe
from ..core.recipe.tables import input_paths, to_table
from ..core.stage.job import Recorder
from .console import progress_line, warn

OTHER_OUTPUTS = (".toml", ".blend")


def blender_module(purpose: str) -> Any:
    """The add-on's module that renders and saves."""
    try:
        with silenced():
            from ..urban_addon.render import output
    except ImportError as error:
        raise InputError(
            f"{purpose} needs Blender's Python module ({error}). On Python 3.11 or 3.13, install "
            "this package with its [render] extra; on a Linux server, add the libraries that "
            "docs/install.md lists. Or run: blender -b -c urban_massing ..."
        ) from None
    return output


def recipe_of(args: Namespace, warnings: list[str]) -> Recipe:
    files = {name: getattr(args, name) for name in ("site", "context", "terrain", "match")}
    for flag in (
        flag
        for flag, name in files.items()
        if name == "" or (isinstance(name, list) and "" in name)
    ):
        raise InputError(f"--{flag} is empty. Give the path of a file.")
    flags = {
        "site.file": args.site,
        "site.context": args.context,
        "site.terrain": args.terrain,
        "seed": args.seed,
        "analysis.colour": getattr(args, "colour", None),
    }
    overrides = dict(args.set) | {key: value for key, value in flags.items() if value is not None}
    if args.match:
        fitted = matching_keys(Path(args.match), warnings.append)
        overrides = {f"massing.{key}": value for key, value in fitted.items()} | overrides
    return read_recipe(args.recipe, overrides, warnings.append)


def build(
    args: Namespace, exports: list[Path], record: Recorder | None = None
) -> tuple[Recipe, Model]:
    warnings: list[str] = []
    recipe = recipe_of(args, warnings)
    table = to_table(recipe)
    for path in args.output:
        check_target(path)
        check_not_an_input(path, [*input_paths(table), args.match])
    if args.fitness:
        _check_chart(args.fitness, recipe, "fitness", "--fitness", "adaptive")
    if args.maps:
        _check_chart(args.maps, recipe, "variables", "--maps", "city")
    models = [path for path in exports if path.suffix.lower() not in OTHER_OUTPUTS]
    for path in models:
        check_export(path)
    if any(path.suffix.lower() == ".blend" for path in exports):
        blender = blender_module("Writing a .blend")
    with progress_line() as progress:
        if record:
            record.progress = progress
        model = generate(recipe, progress=record or progress)
    model.metrics["warnings"][:0] = warnings
    for warning in model.metrics["warnings"]:
        warn(warning)
    for path in models:
        check_export(path, model)
    for path in exports:
        if path in models:
            with progress_line() as progress:
                write_model(model, path, warn, progress)
        elif path.suffix.lower() == ".toml":
            save_recipe(recipe, path)
        else:
            blender.save_blend(blender.Request(table), blender.Result.of(model), path)
    if args.fitness:
        draw_fitness(model.metrics["fitness"] or [0], args.fitness)
    if args.maps:
        draw_city_maps(model, args.maps)
    return recipe, model


def _check_chart(path: Path, recipe: Recipe, needed: str, flag: str, method: str) -> None:
    """`needed` is what the street method must give for it."""
    if path.suffix.lower() not in CHARTS:
        raise InputError(f"{path}: a plot cannot be {path.suffix!r}. Use {', '.join(CHARTS)}.")
    if not any(
        needed in streets.METHODS[keys.method].gives
        for keys in (recipe.streets, *(area.streets for area in recipe.fields))
    ):
        raise InputError(f"{flag} has nothing to plot. Set streets.method={method}.")
    check_target(path)
