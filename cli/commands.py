"""What each subcommand does."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core.analysis.metrics import summary
from ..core.errors import InputError
from ..core.io.export import WRITERS, check_export, export
from ..core.io.files import check_target
from ..core.mesh import model_meshes
from ..core.model import Model
from ..core.pipeline import generate
from ..core.recipe import Recipe
from ..core.recipe_files import preset_names, preset_summary, read_recipe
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
    exports = [path for path in args.output if path.suffix.lower() in WRITERS]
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


def _presets(args: Namespace) -> None:
    names = preset_names()
    width = max(map(len, names))
    lines = (f"{name:{width}}  {preset_summary(name)}" for name in names)
    print(json.dumps(names) if args.json else "\n".join(lines))


def _build(args: Namespace, exports: list[Path]) -> tuple[Recipe, Model]:
    flags = {"site.file": args.site, "seed": args.seed}
    overrides = dict(args.set) | {key: value for key, value in flags.items() if value is not None}
    if args.site == "":
        raise InputError("--site is empty. Give the path of a GeoJSON file or a GeoPackage.")
    warnings: list[str] = []
    recipe = read_recipe(args.recipe, overrides, warnings.append)
    for path in exports:
        check_export(path)
        if recipe.site.file and path.resolve() == Path(recipe.site.file).resolve():
            raise InputError(f"{path}: this is the site's own file. Write to another one.")
    with _progress_line() as progress:
        model = generate(recipe, progress=progress)
    model.metrics["warnings"][:0] = warnings
    for warning in model.metrics["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)
    for path in exports:
        export(model, path)
    return recipe, model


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


COMMANDS = {"generate": _generate, "render": _render, "presets": _presets}
