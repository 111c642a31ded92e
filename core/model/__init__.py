"""The nouns that the stages pass on. Geometry is in local metres; all of it is immutable."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..geometry.arrays import Texts, runs
from ..lazy import shapely
from .buildings import Buildings
from .city import CityVariables
from .land import Land, extended
from .products import Grids, SiteLattice, Voxels
from .roads import RoadGraph
from .site import Kept, Site
from .weather import AnalysisParams, Weather
from .zoning import Zoning

__all__ = ["Buildings", "Land", "Model", "RoadGraph", "Site"]


@dataclass(frozen=True, eq=False)
class Model:
    """The immutable result of `generate`: `site`, `streets`, `land`, `buildings` and `metrics`.

    Geometry is shapely shapes and numpy arrays, in metres. Add `site.origin` to its coordinates to
    get those of `site.crs`, and `site.elevation` to its heights to get the terrain's.
    docs/scripting.md lists the public attributes.
    """

    site: Site
    streets: RoadGraph
    land: Land
    buildings: Buildings  # whose `block` and `plot` are indices into the land's
    figures: dict[str, Any]  # the metrics that need no search of the street network
    network_figures: Callable[[], dict[str, float]]
    weather: Weather
    analysis: AnalysisParams
    steps: Mapping[str, Any]  # the stages' results, as a .blend file saves them
    kept: Kept  # of the existing buildings, by block
    inputs: tuple[str, ...]  # the files that it was made from
    grids: Grids  # the layers and a city's variables, by name
    make_lattice: Callable[[], SiteLattice]
    recipe: Any = field(kw_only=True)  # that it was made from, which the documents quote
    fields: tuple[tuple[str, shapely.Geometry], ...] = ()  # names and areas
    amended: Mapping[str, object] = field(default_factory=dict)  # keys that repeat a search
    city: CityVariables | None = None
    # For each place that `[[buildings]]` names: the entry's index, that of its point or -1 for its
    # footprint, and the id of the building that it found there.
    edited: tuple[tuple[int, int, str], ...] = ()
    studied_figures: Callable[[Model], dict[str, Any]] | None = None  # metrics that need a study
    make_zoning: Callable[[], Zoning] | None = None

    @cached_property
    def metrics(self) -> dict[str, Any]:
        """All figures: areas in m², lengths in m. The network's and the swarm's are found now."""
        studied = self.studied_figures(self) if self.studied_figures else {}
        return {**self.figures, **self.network_figures(), **studied}

    @cached_property
    def lattice(self) -> SiteLattice:
        """The cells that the voxel methods build on. Its `missing` says why blocks have none."""
        return self.make_lattice()

    @cached_property
    def zoning(self) -> Zoning:
        """The limits on each plot."""
        assert self.make_zoning is not None
        return self.make_zoning()

    @cached_property
    def voxels(self) -> Voxels:
        """The buildings on the lattice, floor by floor."""
        return Voxels.of(self.lattice, self.buildings)

    @cached_property
    def building_ids(self) -> Texts:
        """By building number: its block's id, "-b" and its number there."""
        built = self.land.built
        return extended(self.land.block_ids[runs(built.count)[0]], "-b", built.serials)
