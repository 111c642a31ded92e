"""`urban-massing explore`."""

import json
import sys
from argparse import Namespace
from pathlib import Path

from ..core.errors import InputError
from ..core.explore.evaluation import figure_names
from ..core.explore.exploration import Question, explore
from ..core.explore.report import rows_of, write_report
from ..core.explore.space import Span, combinations
from ..core.recipe.files import load_recipe, read_recipe
from ..core.recipe.structs import Recipe
from .console import warn
from .models import recipe_of

SEEDS, SAMPLES = 12, 60  # variants, unless the command says


def run_explore(args: Namespace) -> None:
    warnings: list[str] = []
    question = _question(args, recipe_of(args, warnings), warnings)
    for warning in dict.fromkeys(warnings):
        warn(warning)
    try:
        variants = explore(question, args.output, args.jobs, args.scheduler, _show_progress)
    except KeyboardInterrupt:
        print("\nRepeat the command to resume.", file=sys.stderr)
        raise
    write_report(question, variants, Path(args.recipe).stem, args.output)
    failed = [own for own in variants if "error" in own.outcome]
    if len(failed) == len(variants):
        raise InputError(f"Every variant failed. The first: {failed[0].outcome['error']}")
    for own in failed:
        warn(f"Variant {own.number} failed: {own.outcome['error']}")
    best = ", ".join(str(own.number) for own in variants if own.best)
    text = f"{len(variants) - len(failed)} variants are in {args.output / 'index.html'}"
    text += f"\nOn the Pareto front: {best}" * bool(best)
    print(json.dumps(rows_of(variants), indent=2) if args.json else text)


def _show_progress(done: int, count: int) -> None:
    """A line that rewrites itself on a terminal, and ten lines in a log."""
    if (live := sys.stderr.isatty()) or done % max(count // 10, 1) == 0:
        print(
            f"{done} of {count} variants", end="\r" if live else "\n", file=sys.stderr, flush=True
        )


def _question(args: Namespace, recipe: Recipe, warnings: list[str]) -> Question:
    axes = {
        key: _checked(recipe, key, values, dict(args.vary), warnings) for key, values in args.vary
    }
    if args.cross and (axes or args.seeds):
        raise InputError("--cross chooses the keys and seeds itself. Leave out --vary and --seeds.")
    if args.seeds or not axes:
        axes["seed"] = range(recipe.seed, recipe.seed + (args.seeds or args.variants or SEEDS))
    names = figure_names([*args.maximise, *args.minimise, *args.measure])
    signs = [-1] * len(args.maximise) + [1] * len(args.minimise)
    every = combinations(axes)
    count = int(min(args.variants or (SAMPLES if every == float("inf") else every), every))
    goals, mates = dict(zip(names, signs, strict=False)), tuple(map(load_recipe, args.cross))
    return Question(recipe, axes, count, goals, names[len(signs) :], mates)


def _checked(
    recipe: Recipe,
    key: str,
    values: Span | list[object],
    others: dict[str, object],
    warnings: list[str],
) -> Span | list[object] | range:
    """Refuse a bad key or value before anything is built. A span is whole if its key is."""
    varied = any(other.endswith(".method") for other in others)
    for value in (values.low, values.high) if isinstance(values, Span) else values:
        read_recipe(recipe, {key: value}, (lambda _: None) if varied else warnings.append)
    if not isinstance(values, Span):
        return values
    try:
        load_recipe(recipe, {key: values.low + min(values.high - values.low, 1) / 2})
    except InputError:
        return Span(values.low, values.high, whole=True)
    return values
