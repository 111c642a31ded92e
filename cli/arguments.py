"""The command line's grammar."""

import argparse
import functools
import re
import tomllib
from collections.abc import Callable
from pathlib import Path

from ..core.analysis.colouring import STUDIES
from ..core.explore.space import Span
from ..core.inspection.reading import ROLES
from ..core.limits import MAX_FRAMES
from ..core.mesh.cameras import FRAMES, VIEWS

LARGEST_PICTURE = 16_384  # pixels along a side
MOST_SAMPLES = 65_536


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="urban-massing", description="Streets, plots and 3D massing for a real site."
    )
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    generate = commands.add_parser("generate", help="build a model, and report or export it")
    _add_recipe_arguments(generate, "write the model, or its recipe as .toml; may be repeated")

    render = commands.add_parser("render", help="build a model and render it (needs bpy)")
    _add_recipe_arguments(render, "write a .png or .jpg, or the model as well; may be repeated")
    render.add_argument("--view", choices=VIEWS, default="aerial", help="default: aerial")
    render.add_argument(
        "--size", type=_size, default=(1600, 1000), metavar="WxH", help="default: 1600x1000"
    )
    render.add_argument(
        "--samples", type=_count(MOST_SAMPLES), default=32, metavar="N", help="default: 32"
    )
    render.add_argument(
        "--details", action="store_true", help="add doors, shop fronts, windows and balconies"
    )
    render.add_argument("--colour", "--color", choices=STUDIES, help="show a study, with a legend")
    render.add_argument(
        "--animate",
        choices=("growth", "turntable"),
        action="append",
        default=[],
        help="write a film as .mp4, .gif or numbered pictures; give it twice for both",
    )
    render.add_argument(
        "--frames", type=_count(MAX_FRAMES), default=FRAMES, metavar="N", help=f"default: {FRAMES}"
    )

    analyse = commands.add_parser("analyse", help="measure a model, or a file of real footprints")
    _add_recipe_arguments(
        analyse, "write figures as .json, studies as .gpkg, or plots as .png, .svg or .pdf"
    )
    analyse.add_argument(
        "--unit", type=_unit, default=2.5, metavar="M", help="to round measures to; default: 2.5"
    )
    analyse.add_argument(
        "--only", choices=(*STUDIES, "townscape"), action="append", help="may be repeated"
    )

    _add_inspect(commands.add_parser("inspect", help="say what is read from a file, and what not"))
    _add_explore(commands.add_parser("explore", help="build many variants, and compare them"))

    presets = commands.add_parser("presets", help="list the presets")
    presets.add_argument("--json", action="store_true", help="print a list of names")
    return top


def _add_inspect(command: argparse.ArgumentParser) -> None:
    command.allow_abbrev = False
    add = command.add_argument
    repeated = functools.partial(add, action="append", default=[])
    add("file", metavar="FILE", help="a site, context or terrain; or a recipe, for all its files")
    add("--as", dest="role", choices=ROLES, help="default: each that the file could be")
    add("--site", metavar="FILE", help="read only what lies round this site")
    repeated(
        "--set", type=_assignment, metavar="KEY=VALUE", help="override a guess, as in site.units=ft"
    )
    repeated("-o", "--output", type=Path, metavar="FILE", help="draw a plan as .png, .svg or .pdf")
    add("--json", action="store_true", help="print the account as JSON")


def _add_explore(command: argparse.ArgumentParser) -> None:
    _add_recipe_arguments(command)
    add = command.add_argument
    repeated = functools.partial(add, action="append", default=[])
    add(
        "-o",
        "--output",
        type=Path,
        default=Path("variants"),
        metavar="FOLDER",
        help="default: variants",
    )
    repeated("--vary", type=_axis, metavar="KEY=A,B|LOW..HIGH", help="values or a span for a key")
    add("--seeds", type=_count(10**6), metavar="N", help="vary the seed too, over this many")
    add("--variants", type=_count(10**6), metavar="N", help="build at most this many")
    repeated("--maximise", "--maximize", metavar="FIGURE", help="a goal for the Pareto front")
    repeated("--minimise", "--minimize", metavar="FIGURE", help="another")
    repeated("--measure", metavar="FIGURE", help="also report this, such as sun")
    repeated("--cross", metavar="RECIPE", help="breed with this recipe")
    add("--jobs", type=_count(61), metavar="N", help="processes; default: one for each core")
    add("--scheduler", metavar="ADDRESS", help="build on this Dask cluster")


def _add_recipe_arguments(command: argparse.ArgumentParser, output_help: str = "") -> None:
    command.allow_abbrev = False  # or each new flag would break somebody's abbreviation
    add = command.add_argument
    add("recipe", metavar="RECIPE", help="a TOML file, or a preset's name")
    add("--site", metavar="FILE", help="the site's outline, in a GIS or CAD format")
    add("--context", metavar="FILE", action="append", help="the surroundings; may be repeated")
    add("--terrain", metavar="FILE", action="append", help="heights; repeat it for each tile")
    add("--match", metavar="FILE", help="fit the townscape's dice to these real footprints")
    add("--seed", type=int, metavar="N", help="another seed gives another variant")
    add(
        "--set",
        type=_assignment,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a recipe key, as in massing.rule=7013; may be repeated",
    )
    add("--json", action="store_true", help="print the figures as JSON, and nothing else")
    if not output_help:
        return
    add("-o", "--output", type=Path, action="append", default=[], metavar="FILE", help=output_help)
    add("--fitness", type=Path, metavar="FILE", help="plot an adaptive layout's fitness curve")
    add("--maps", type=Path, metavar="FILE", help="draw a map of each of a city's variables")


def _assignment(text: str) -> tuple[str, object]:
    """Read the value as TOML, then as a list without its brackets, and else as bare text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise argparse.ArgumentTypeError(f"{text!r} must be KEY=VALUE, as in massing.rule=7013")
    lowered = value.lower() if value in ("True", "False") else value
    for spelling in (lowered, f"[{value}]") if value else ():
        try:
            return key, tomllib.loads(f"value = {spelling}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            continue
    return key, value


def _axis(text: str) -> tuple[str, Span | list[object]]:
    """Values are TOML or bare words between commas, so a pair needs its brackets."""
    key, _, values = (part.strip() for part in text.partition("="))
    if not key or not values:
        raise argparse.ArgumentTypeError(f"{text!r} must be KEY=A,B,C or KEY=LOW..HIGH")
    if span := re.fullmatch(r" *\.\. *".join([r"(-?[0-9]+(?:\.[0-9]+)?)"] * 2), values):
        low, high = sorted(float(end) if "." in end else int(end) for end in span.groups())
        return key, Span(low, high)
    try:
        return key, tomllib.loads(f"values = [{values}]")["values"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return key, [_assignment(f"{key}={value}")[1] for value in values.split(",")]


def _size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,6})[xX×,]([0-9]{1,6})", text)
    if not match or not all(4 <= int(side) <= LARGEST_PICTURE for side in match.groups()):
        raise argparse.ArgumentTypeError(
            f"{text!r} must be a width and a height from 4 to {LARGEST_PICTURE}, as in 1600x1000"
        )
    return int(match[1]), int(match[2])


def _unit(text: str) -> float:
    if not re.fullmatch(r"[0-9]*\.?[0-9]+", text) or not 0.01 <= float(text) <= 100:
        raise argparse.ArgumentTypeError(f"{text!r} must be a number of metres from 0.01 to 100")
    return float(text)


def _count(most: int) -> Callable[[str], int]:
    def count(text: str) -> int:
        if not text.isdecimal() or not 1 <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"{text!r} must be a number from 1 to {most}")
        return int(text)

    return count
