"""What each subcommand does."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..core.analysis.charts import SUFFIXES as CHARTS
from ..core.analysis.charts import draw_townscape
from ..core.analysis.frontages import walk_past
from ..core.analysis.metrics import summary
from ..core.analysis.townscape import footprints_of, townscape_report
from ..core.errors import InputError
from ..core.io.export import WRITERS, check_export, export
from ..core.io.files import check_target, replacing
from ..core.io.vectors import PACKED, SUFFIXES
from ..core.matching import matching_keys, read_footprints
from ..core.mesh import model_meshes
from ..core.model import Model
from ..core.pipeline import generate
from ..core.recipe import Recipe
from ..core.recipe_files import preset_names, preset_summary, read_recipe, save_recipe
from ..core.recipe_tables import to_table
from ..core.stages import Progress


def _generate(args: Namespace) -> None:
    _, model = _build(args, args.output)
    _report(model, args.json)


def _render(args: Namespace) -> None:
    try:
        from ..urban_addon.generating import Request, Result
        from ..urban_addon.render import FORMATS, photograph
    except ImportError as error:
        raise InputError(
            f"Rendering needs Blender's Python module ({error}). On Python 3.11 or 3.13, install "
            "this package with its [render] extra; on a Linux server, add the libraries that "
            "docs/install.md lists. Or run: blender -b -c urban_massing render ..."
        ) from None
    exports = [path for path in args.output if path.suffix.lower() in (*WRITERS, ".toml")]
    pictures = [path for path in args.output if path not in exports]
    if not pictures:
        raise InputError("render needs a picture to write. Add -o PICTURE.png.")
    for path in pictures:
        if path.suffix.lower() not in FORMATS:
            raise InputError(
                f"{path}: pictures cannot be {path.suffix!r}. Use {', '.join(FORMATS)}."
            )
        check_target(path)
    recipe, model = _build(args, exports)
    result = Result(model, model_meshes(model))
    for path in pictures:
        print(f"rendering {path}", file=sys.stderr)
        photograph(Request(to_table(recipe)), result, path, args.view, args.size, args.samples)
    _report(model, args.json)


def _analyse(args: Namespace) -> None:
    for path in args.output:
        if path.suffix.lower() not in (*CHARTS, ".json"):
            raise InputError(f"{path}: analyse cannot write this. Use .json, {', '.join(CHARTS)}.")
        _check_output(path, [args.recipe])
    if Path(args.recipe).suffix.lower() in (*SUFFIXES, *PACKED):
        footprints = read_footprints(Path(args.recipe), _warn)
    else:
        footprints = footprints_of(_build(args, [])[1])
    walk = walk_past(footprints)
    if not len(walk.building):
        raise InputError(
            f"{args.recipe}: none of its buildings stand in a row. Take a larger area."
        )
    report = townscape_report(walk, args.unit)
    text = json.dumps({"townscape": report}, indent=2)
    for path in args.output:
        if path.suffix.lower() == ".json":
            with replacing(path) as scratch:
                scratch.write_text(text, encoding="utf-8")
        else:
            draw_townscape(walk, args.unit, path)
    print(text if args.json else "\n".join(_measure_lines(report)))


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
    files = {"site": args.site, "match": args.match}
    for flag in (flag for flag, name in files.items() if name == ""):
        raise InputError(f"--{flag} is empty. Give the path of a file.")
    flags = {"site.file": args.site, "seed": args.seed}
    overrides = dict(args.set) | {key: value for key, value in flags.items() if value is not None}
    warnings: list[str] = []
    if args.match:
        fitted = matching_keys(Path(args.match), warnings.append)
        overrides = {f"massing.{key}": value for key, value in fitted.items()} | overrides
    recipe = read_recipe(args.recipe, overrides, warnings.append)
    for path in exports:
        if path.suffix.lower() != ".toml":
            check_export(path)
        _check_output(path, [recipe.site.file, args.match])
    with _progress_line() as progress:
        model = generate(recipe, progress=progress)
    model.metrics["warnings"][:0] = warnings
    for warning in model.metrics["warnings"]:
        _warn(warning)
    for path in exports:
        if path.suffix.lower() == ".toml":
            save_recipe(recipe, path)
        else:
            export(model, path)
    return recipe, model


def _check_output(path: Path, inputs: list[str | None]) -> None:
    check_target(path)
    if any(name and path.resolve() == Path(name).resolve() for name in inputs):
        raise InputError(f"{path}: this is the site's own file, or another input. Write elsewhere.")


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
