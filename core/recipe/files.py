"""Recipes as TOML: files, presets and overrides."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import tomli_w

from ..errors import InputError, Warn, nearest
from ..io.files import check_not_an_input, read_text, write_text
from ..limits import MAX_RECIPE_BYTES
from .migrations import migrated
from .structs import FORMAT, Recipe, Table, check
from .tables import input_paths, to_table, with_paths, with_value

PRESETS = Path(__file__).parents[2] / "presets"
# A TOML file, a preset's name, a table of keys, or a recipe.
RecipeSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Recipe


def preset_names() -> list[str]:
    """The names of the recipes that come with the package, sorted. Each can stand for a recipe."""
    return sorted(path.stem for path in PRESETS.glob("*.toml"))


def preset_summary(name: str) -> str:
    """A preset's first line, which says what place it makes."""
    return read_text(PRESETS / f"{name}.toml", MAX_RECIPE_BYTES).partition("\n")[0].strip("# ")


def load_recipe(source: RecipeSource, overrides: Mapping[str, object] | None = None) -> Recipe:
    """Read and check a recipe, and fill in every key that it leaves out.

    `source` is a TOML file, a preset's name, a dict or a `Recipe`, of any released format.
    `overrides` has dotted keys, as in {"massing.rule": 5012}. Paths become absolute: those in a
    file from its folder, and others from the working directory. Lengths are in metres and angles in
    degrees; docs/reference.md lists every key.

    Raises `InputError`, which names the file or key, the cause and the fix.
    """
    return read_recipe(source, overrides or {}, lambda _: None)


def read_recipe(source: RecipeSource, overrides: Mapping[str, object], warn: Warn) -> Recipe:
    """As `load_recipe`, telling `warn` of an empty file, an old format and keys without effect."""
    path = None
    if isinstance(source, Recipe):
        table = to_table(source)
    elif isinstance(source, Mapping):
        table = dict(source)
    else:
        path = _locate(os.fspath(source))
        table = _read_table(path)
        if not table:
            warn(
                f"{path}: the recipe is empty, so every key has its default. If that is meant, "
                f"write format = {FORMAT} in it."
            )
    written = table
    for key, value in overrides.items():
        table = with_value(table, key, value)
    try:
        table = with_paths(migrated(table, warn), lambda name: _absolute(name, Path()))
        return check(table, warn)
    except InputError as error:
        if path is not None and _fault(written) == str(error):
            raise InputError(f"{path}: {error}") from None
        raise


def _fault(table: Table) -> str:
    try:
        check(migrated(table, lambda _: None), lambda _: None)
    except InputError as error:
        return str(error)
    return ""


def _absolute(name: str, folder: Path) -> str:
    # A recipe written on Windows should find its files elsewhere too.
    return os.path.abspath(folder / os.path.expanduser(name.replace("\\", "/")))  # noqa: PTH100, PTH111


def _locate(name: str) -> Path:
    path = Path(name)
    if os.path.isfile(name) or path.suffix or len(path.parts) > 1:  # noqa: PTH113 (never raises)
        return path
    if name not in preset_names():
        raise InputError(
            f"{name!r} is neither a file nor a preset. Did you mean "
            f"{nearest(name, preset_names())!r}? The presets are {', '.join(preset_names())}."
        )
    return PRESETS / f"{name}.toml"


def _read_table(path: Path) -> Table:
    try:
        table = tomllib.loads(read_text(path, MAX_RECIPE_BYTES))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: this is not valid TOML: {error}. Mend that line; text needs straight "
            "quotes, and paths forward slashes."
        ) from None
    return with_paths(table, lambda name: _absolute(name, path.parent))


def save_recipe(recipe: RecipeSource, path: str | os.PathLike[str]) -> None:
    """Write a recipe as TOML in the current format, whole or not at all.

    `recipe` is anything that `load_recipe` takes. Every key is spelled out, and paths are made
    relative to the new file. Raises `InputError` if the recipe is bad or the file cannot be
    written.
    """
    target = Path(path)

    def relative(name: str) -> str:
        try:
            return Path(os.path.relpath(name, target.parent)).as_posix()
        except ValueError:  # on another drive
            return Path(name).as_posix()

    table = to_table(load_recipe(recipe))
    check_not_an_input(target, input_paths(table))
    text = tomli_w.dumps(with_paths(table, relative))
    write_text(target, text)
