"""One exploration and its folder, in which each result is kept as soon as it is known."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError
from ..geometry.arrays import Floats
from ..io.files import file_stamp, make_folder, write_text
from ..lazy import np
from ..limits import MAX_VARIANTS, refuse_over
from ..recipe.files import load_recipe, save_recipe
from ..recipe.structs import Recipe, Table
from ..recipe.tables import input_paths, to_table
from .breeding import GENES, offspring
from .evaluation import Outcome, studies_for
from .search import pareto_front, search
from .space import Axes, combinations, decoded, sweep
from .workers import Workers, workers

OUTPUTS = ("index.html", "variants.csv", "recipes")


@dataclass(frozen=True)
class Question:
    """All that decides which variants there are."""

    recipe: Recipe
    axes: Axes
    count: int
    goals: Mapping[str, int]  # figures; 1 to minimise and -1 to maximise
    shown: Sequence[str] = ()  # further figures
    mates: Sequence[Recipe] = ()  # to breed with, in place of axes


@dataclass
class Variant:
    """One recipe of an exploration: its number from 1, the keys that it changes, and its result."""

    number: int
    keys: Mapping[str, object]
    outcome: Outcome = field(default_factory=dict)
    best: bool = False  # on the Pareto front

    @property
    def recipe_file(self) -> str:
        return f"recipes/{self.number:04}.toml"


def explore(
    question: Question,
    folder: Path,
    jobs: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None],
) -> list[Variant]:
    """Build a question's variants, write each one's recipe, and mark those on the Pareto front.

    Variants are bred if there are mates; searched for if there are goals and more combinations than
    `count`; and else swept. Results that the folder already holds are not built again. `jobs` and
    `scheduler` are as for `workers`, and `progress` gets the numbers done and wanted.
    """
    refuse_over(question.count, MAX_VARIANTS, "That is {} variants", "Lower --variants.")
    studies = studies_for([*question.goals, *question.shown])
    with workers(jobs, scheduler, studies) as build:
        _claim(folder, question)
        run = _Run(question, folder, studies, build, progress)
        seed = question.recipe.seed
        if question.mates:
            rng, parents = np.random.default_rng(seed), [question.recipe, *question.mates]
            children = (offspring(parents, rng) for _ in range(question.count))
            run.add([_differences(child, to_table(question.recipe)) for child in children])
        elif question.goals and combinations(question.axes) > question.count:
            search(len(question.axes), question.count, seed, run.evaluate)
        else:
            run.add(sweep(question.axes, question.count, seed))
    variants = list(run.variants.values())
    for variant, best in zip(variants, pareto_front(run.costs(variants)).tolist(), strict=True):
        variant.best = best and bool(question.goals)
    return variants


def _digest(*content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:24]


def _claim(folder: Path, question: Question) -> None:
    """Only the same exploration may write into a folder again."""
    mark = folder / "results" / f"question-{_digest(question)}"
    if not mark.exists() and any((folder / name).exists() for name in OUTPUTS):
        raise InputError(
            f"{folder}: it holds another exploration, or files of the same names. "
            "Choose a new folder, or repeat the first command to resume."
        )
    make_folder(mark.parent)
    write_text(mark, "")
    make_folder(folder / "recipes")


def _differences(child: Table, parent: Table) -> dict[str, object]:
    keys: dict[str, object] = {"seed": child["seed"]}
    for section in GENES:
        same = child[section].get("method") == parent[section].get("method")
        values = child[section].items()
        keys |= {f"{section}.{k}": v for k, v in values if not same or v != parent[section][k]}
    return keys


@dataclass
class _Run:
    question: Question
    folder: Path
    studies: Sequence[str]
    build: Workers
    progress: Callable[[int, int], None]
    variants: dict[str, Variant] = field(default_factory=dict)  # by their keys

    def add(self, batch: Sequence[Mapping[str, object]]) -> None:
        waiting: dict[str, list[Variant]] = {}
        recipes: dict[str, Table] = {}
        for keys in batch:
            if repr(keys) in self.variants or len(self.variants) >= self.question.count:
                continue
            variant = self.variants[repr(keys)] = Variant(len(self.variants) + 1, keys)
            try:
                recipe = load_recipe(self.question.recipe, keys)
            except InputError as error:
                variant.outcome = {"error": str(error)}
                continue
            save_recipe(recipe, self.folder / variant.recipe_file)
            table = to_table(recipe)
            name = _digest(table, self.studies, [file_stamp(path) for path in input_paths(table)])
            try:
                variant.outcome = json.loads(self._result(name).read_bytes())
            except (OSError, ValueError):
                waiting.setdefault(name, []).append(variant)
                recipes[name] = table
        done = len(self.variants) - sum(map(len, waiting.values()))
        self.progress(done, self.question.count)
        for name, outcome in self.build(recipes):
            if not outcome.get("retry"):
                write_text(self._result(name), json.dumps(outcome))
            for variant in waiting[name]:
                variant.outcome, done = outcome, done + 1
            self.progress(done, self.question.count)

    def _result(self, name: str) -> Path:
        return self.folder / "results" / f"{name}.json"

    def costs(self, variants: Sequence[Variant | None]) -> Floats:
        goals = self.question.goals
        figures: list[Outcome] = [v.outcome.get("figures", {}) if v else {} for v in variants]
        rows = [[found.get(name, np.nan) for name in goals] for found in figures]
        signs = np.array(list(goals.values()))
        return np.asarray(np.reshape(rows, (len(variants), len(goals))) * signs, float)

    def evaluate(self, points: Floats) -> tuple[Floats, int]:
        batch = [decoded(self.question.axes, point) for point in points]
        self.add(batch)
        costs = self.costs([self.variants.get(repr(keys)) for keys in batch])
        return costs, self.question.count - len(self.variants)
