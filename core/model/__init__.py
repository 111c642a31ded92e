"""The nouns that the stages pass on. Geometry is in local metres; all of it is immutable."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..lazy import shapely
from .buildings import Buildings
from .city import CityVariables
from .land import Land
from .roads import RoadGraph
from .site import Site
from .weather import AnalysisParams, Weather

__all__ = ["Buildings", "Land", "Model", "RoadGraph", "Site"]


@dataclass(frozen=True, eq=False)
class Model:
    """The result of a recipe. Add `site.origin` to its coordinates to get those of `site.crs`."""

    site: Site
    streets: RoadGraph
    land: Land
    buildings: Buildings
    metrics: dict[str, Any]
    weather: Weather
    analysis: AnalysisParams
    fields: tuple[tuple[str, shapely.Geometry], ...] = ()  # names and areas
    amended: Mapping[str, object] = field(default_factory=dict)  # keys that repeat a search
    city: CityVariables | None = None
