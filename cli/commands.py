"""What each subcommand does."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..core.analysis.charts import SUFFIXES as CHARTS
from ..core.analysis.charts import draw_fitness, draw_townscape
from ..core.analysis.colouring import STUDIES, analyse, study_lines
from ..core.analysis.frontages import walk_past
from ..core.analysis.metrics import summary
from ..core.analysis.townscape import footprints_of, townscape_report
from ..core.errors import InputError
from ..core.exports import WRITERS, check_export, export
from ..core.io.files import check_not_an_input, check_target, replacing
from ..core.io.vectors import PACKED, SUFFIXES
from ..core.matching import matching_keys, read_footprints
from ..core.model import Model
from ..core.pipeline import generate
from ..core.recipe import Recipe
from ..core.recipe_files import preset_names, preset_summary, read_recipe, save_recipe
from ..core.recipe_tables import input_paths, to_table
from ..core.stages import Progress

_OTHER_OUTPUTS = (".toml", ".blend")


def _generate(args: Namespace) -> None:
    _, model = _build(args, args.output)
    _report(model, args.json)


def _blender(purpose: str) -> Any:
    """The add-on's module that renders and saves."""
    try:
        from ..urban_addon import render
    except ImportError as error:
        raise InputError(
            f"{purpose} needs Blender's Python module ({error}). On Python 3.11 or 3.13, install "
            "this package with its [render] extra; on a Linux server, add the libraries that "
            "docs/install.md lists. Or run: blender -b -c urban_massing ..."
        ) from None
    return render


def _render(args: Namespace) -> None:
    blender = _blender("Rendering")
    exports = [path for path in args.output if path.suffix.lower() in (*WRITERS, *_OTHER_OUTPUTS)]
    pictures = [path for path in args.output if path not in exports]
    if not pictures:
        raise InputError("render needs a picture to write. Add -o PICTURE.png.")
    for path in pictures:
        if path.suffix.lower() not in blender.FORMATS:
            raise InputError(
                f"{path}: pictures cannot be {path.suffix!r}. Use {', '.join(blender.FORMATS)}."
            )
    recipe, model = _build(args, exports)
    request, result = blender.Request(to_table(recipe)), blender.Result.of(model)
    for path in pictures:
        print(f"rendering {path}", file=sys.stderr)
        blender.photograph(request, result, path, args.view, args.size, args.samples)
    _report(model, args.json)


def _analyse(args: Namespace) -> None:
    for path in args.output:
        if path.suffix.lower() not in (*CHARTS, ".json"):
            raise InputError(f"{path}: analyse cannot write this. Use .json, {', '.join(CHARTS)}.")
        check_target(path)
        check_not_an_input(path, [args.recipe])
    asked, report = args.only or (*STUDIES, "townscape"), {}
    studies = [name for name in STUDIES if name in asked]
    real = Path(args.recipe).suffix.lower() in (*SUFFIXES, *PACKED)
    if real and args.only and studies:
        raise InputError(f"{args.recipe}: footprints have no {studies[0]}. Give a recipe.")
    if real:
        footprints = read_footprints(Path(args.recipe), _warn)
    else:
        model = _build(args, [])[1]
        footprints, report = footprints_of(model), analyse(model, *studies) if studies else {}
    lines = [f"{a:24}{b:>16}" for name, own in report.items() for a, b in study_lines(name, own)]
    plotted = any(path.suffix.lower() in CHARTS for path in args.output)
    if "townscape" in asked or plotted:
        walk = walk_past(footprints)
        if not len(walk.building) and (real or plotted):
            raise InputError(
                f"{args.recipe}: none of its buildings stand in a row. Take a larger area."
            )
        report["townscape"] = townscape_report(walk, args.unit) if len(walk.building) else None
        lines += _measure_lines(report["townscape"]) if report["townscape"] else ()
    text = json.dumps(report, indent=2)
    for path in args.output:
        if path.suffix.lower() == ".json":
            with replacing(path) as scratch:
                scratch.write_text(text, encoding="utf-8")
        else:
            draw_townscape(walk, args.unit, path)
    print(text if args.json else "\n".join(lines))


def _measure_lines(report: dict[str, Any]) -> Iterator[str]:
    def slope(figures: dict[str, Any]) -> str:
        if figures.get("slope") is None:
            return "none"
        return f"{figures['slope']:.2f} +/- {figures['slope_error']:.2f}"

    yield f"{report['buildings']} buildings in {report['rows']} rows"
    yield f"{'':20}{'quartiles':>21}{'slope':>18}{'when rounded':>18}"
    for name, own in report.items():
        if isinstance(own, dict):
            quartiles = "".join(f"{value:7.1f}" for value in own["quartiles"])
            yield f"{name:20}{quartiles}{slope(own):>18}{slope(own.get('rounded', {})):>18}"


def _presets(args: Namespace) -> None:
    names = preset_names()
    width = max(map(len, names))
    lines = (f"{name:{width}}  {preset_summary(name)}" for name in names)
    print(json.dumps(names) if args.json else "\n".join(lines))


def _build(args: Namespace, exports: list[Path]) -> tuple[Recipe, Model]:
    files = {name: getattr(args, name) for name in ("site", "context", "terrain", "match")}
    for flag in (flag for flag, name in files.items() if name in ("", [""])):
        raise InputError(f"--{flag} is empty. Give the path of a file.")
    flags = {
        "site.file": args.site,
        "site.context": args.context,
        "site.terrain": args.terrain,
        "seed": args.seed,
        "analysis.colour": getattr(args, "colour", None),
    }
    overrides = dict(args.set) | {key: value for key, value in flags.items() if value is not None}
    warnings: list[str] = []
    if args.match:
        fitted = matching_keys(Path(args.match), warnings.append)
        overrides = {f"massing.{key}": value for key, value in fitted.items()} | overrides
    recipe = read_recipe(args.recipe, overrides, warnings.append)
    table = to_table(recipe)
    for path in args.output:
        check_target(path)
        check_not_an_input(path, [*input_paths(table), args.match])
    if args.fitness:
        _check_fitness(args.fitness, recipe)
    models = [path for path in exports if path.suffix.lower() not in _OTHER_OUTPUTS]
    for path in models:
        check_export(path)
    if any(path.suffix.lower() == ".blend" for path in exports):
        blender = _blender("Writing a .blend")
    with _progress_line() as progress:
        model = generate(recipe, progress=progress)
    model.metrics["warnings"][:0] = warnings
    for warning in model.metrics["warnings"]:
        _warn(warning)
    for path in models:
        check_export(path, model)
    for path in exports:
        if path in models:
            export(model, path)
        elif path.suffix.lower() == ".toml":
            save_recipe(recipe, path)
        else:
            blender.save_blend(blender.Request(table), blender.Result.of(model), path)
    if args.fitness:
        draw_fitness(model.metrics["fitness"] or [0], args.fitness)
    return recipe, model


def _check_fitness(path: Path, recipe: Recipe) -> None:
    if path.suffix.lower() not in CHARTS:
        raise InputError(f"{path}: a plot cannot be {path.suffix!r}. Use {', '.join(CHARTS)}.")
    if "adaptive" not in (recipe.streets.method, *(own.streets.method for own in recipe.fields)):
        raise InputError("--fitness has nothing to plot. Set streets.method=adaptive.")
    check_target(path)


def _warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


@contextmanager
def _progress_line() -> Iterator[Progress | None]:
    """One line that rewrites itself, on a terminal only."""
    if not sys.stderr.isatty():
        yield None
        return

    def show(text: str) -> None:
        print(f"{text:30}", end="\r", file=sys.stderr, flush=True)

    try:
        yield lambda stage, share: show(f"{stage} {share:.0%}")
    finally:
        show("")


def _report(model: Model, as_json: bool) -> None:
    lines = (f"{label:24}{value:>16}" for label, value in summary(model.metrics))
    print(json.dumps(model.metrics, indent=2) if as_json else "\n".join(lines))


COMMANDS = {"generate": _generate, "render": _render, "analyse": _analyse, "presets": _presets}
