"""Rule crossing (after Koenig): a recipe's rules and parameters as a genotype."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..lazy import np
from ..recipe.structs import Recipe, Table, section_struct
from ..recipe.tables import to_table
from ..stage.params import Param, describe

GENES = ("streets", "land", "massing")
MUTATION = 0.2  # the chance for each key; low enough that a child resembles its parents
STEP = 0.2  # a mutated number changes by about this share
# Set by building practice or by the user's patience, and no part of a design's character.
FIXED = ("floor_height", "cycles", "flight", "agents", "population", "jobs")


def offspring(parents: Sequence[Recipe], rng: np.random.Generator) -> Table:
    """The table of a child of two of the parents, or of a mutant of the only one.

    Only the seed and the `GENES` sections are bred; all else is the first parent's. Rules cross
    digit by digit, and numbers fall between the parents'. A section is taken whole from one parent
    where their methods differ.
    """
    tables = [to_table(parent) for parent in parents]
    mother, father = (tables[k] for k in np.resize(rng.permutation(len(tables)), 2))
    # Most children keep a parent's seed, and with it a likeness.
    seed = int(rng.choice([mother["seed"], father["seed"], rng.integers(10**6)]))
    child: Table = tables[0] | {"seed": seed}
    for section in GENES:
        base, other = (parent[section] for parent in (mother, father)[:: rng.choice([1, -1])])
        child[section] = dict(base)
        for key, param in describe(section_struct(section, base)).items():
            if (param.advanced and not param.bred) or key in FIXED:
                continue
            # What suits one method need not suit another.
            alike = base.get("method") == other.get("method")
            value = _crossed(param, base[key], other[key], rng) if alike else base[key]
            child[section][key] = _mutated(param, value, rng) if rng.random() < MUTATION else value
    return child


def _crossed(param: Param, a: Any, b: Any, rng: np.random.Generator) -> Any:
    if param.kind == "rule":
        return "".join(str(rng.choice(digits)) for digits in zip(a, b, strict=True))
    if param.kind in ("float", "pair") and a != b:
        return _allowed(param, np.add(a, rng.random() * np.subtract(b, a)))
    return a if rng.random() < 0.5 else b


def _mutated(param: Param, value: Any, rng: np.random.Generator) -> Any:
    if param.kind == "rule":
        digits = np.array(list(value), int)
        digits[rng.integers(4)] += rng.choice([-1, 1])
        return "".join(map(str, digits.clip(0, 9)))
    if param.kind in ("float", "pair", "int"):
        return _allowed(param, value * np.exp(rng.normal(0, STEP, np.shape(value))))
    return value


def _allowed(param: Param, value: Any) -> Any:
    rounded = np.round(value).astype(int) if param.kind == "int" else np.round(value, 2)
    return param.check(np.clip(rounded, param.low, param.high).astype(rounded.dtype))
