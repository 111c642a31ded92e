"""What a method declares. The pipeline, the targets and the sidebar ask this, never its name."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from .params import MethodParams, Params, describe


@dataclass(frozen=True)
class Method:
    """One choice for a stage. It reads the keys of `params`, and the layers that those name."""

    params: type[MethodParams]
    run: Callable[..., Any]
    # Dotted keys that it has or that `[land]` has, but that it does not read.
    ignores: frozenset[str] = field(default=frozenset(), kw_only=True)

    @property
    def name(self) -> str:
        return str(self.params.__struct_config__.tag)


@dataclass(frozen=True)
class StreetMethod(Method):
    """`run(tract, params, job)` returns a `Draft`."""

    needs: frozenset[Literal["existing streets"]] = frozenset()
    # Besides streets: plots, the city's variables that the brush paints, or a fitness curve.
    gives: frozenset[Literal["plots", "variables", "fitness"]] = frozenset()
    # `blocks(site, params, layers, job)` lays out a whole site and cuts it into blocks at once,
    # which is quicker than paving its streets. It is used on the sites that `divides` accepts.
    blocks: Callable[..., Any] | None = None
    divides: Callable[..., bool] = lambda _site: False
    # `resettle(site, area, params, variables, (roads, edited roads), ceiling, job)` returns a
    # city's variables after a change of roads, or under a ceiling on each cell's volume.
    resettle: Callable[..., Any] | None = None


@dataclass(frozen=True)
class MassingMethod(Method):
    """`run(land, params, job)` builds on a `BuildingLand` of any number of blocks.

    What stands on a block must depend on that block alone, so all chance comes from `job.chance`.
    """

    needs: Literal["lots", "plots", "lattice"]  # whole lots to cut up itself, plots, or cells
    gives: Literal["voxels", "prisms"]  # a `Mass`, or a `Built`
    if_empty: str  # the warning if it builds nothing, which may name its keys in braces
    # Other sections of the recipe, which it then finds in its `BuildingLand`; or a city's demand.
    reads: frozenset[Literal["climate", "uses", "city"]] = frozenset()
    check: Callable[..., None] | None = None  # (weather, warn), if it reads the climate
    ignores_in_city: frozenset[str] = frozenset()  # dotted keys that the city's demand replaces

    # For a block's edits and the sidebar.
    rule_key: str = ""  # the key that a block's own rule sets
    paper_rules: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by key
    panels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # keys shown apart

    # For targets.
    setback_key: str = ""  # a setback of its own, which `target.setback` raises
    enlarged: Callable[..., Any] | None = None  # (params, scale, setback): for larger footprints
    shrinks: bool = False  # whether `enlarged` also takes a scale below 1, so nothing is trimmed
    cantilever_key: str = ""  # that limits overhangs; without one they only need to be joined
    whole_floors: bool = True  # or else its eaves lie anywhere between two floors


Declared = TypeVar("Declared", bound=Method)


def method_table(*methods: Declared) -> dict[str, Declared]:
    """Index a stage's methods by name. The first is the default."""
    return {method.name: method for method in methods}


def layers_read(params: Params) -> list[str]:
    """The names of the layers that these keys steer by."""
    keys = (key for key, param in describe(type(params)).items() if param.kind == "layer")
    return [name.removeprefix("-") for key in keys if (name := getattr(params, key))]
