"""What the streets stage hands to the land stage."""

from dataclasses import dataclass

from ..geometry.arrays import Shapes, Texts
from ..stage.params import MethodParams
from .blocks import Blocks, Division
from .city import CityVariables
from .roads import RoadGraph


@dataclass(frozen=True, eq=False)
class Fields:
    """The site cut into areas: first the land outside all fields, then each field."""

    areas: Shapes  # some may be empty
    borders: Shapes  # the lines between two areas


@dataclass(frozen=True, eq=False)
class Layout:
    """The streets of all fields, and the land that their methods share out themselves."""

    roads: RoadGraph
    fields: Fields
    claims: tuple[Shapes | None, ...]  # by area: a polygon per plot, or None to split blocks
    squares: Shapes
    uses: tuple[Texts | None, ...]  # by area and claim
    fitness: tuple[tuple[float, ...], ...]  # by area and cycle
    methods: tuple[MethodParams, ...]  # as they ran, which differs if a search was cut short
    cities: tuple[CityVariables | None, ...]  # by area
    pieces: Blocks | None = None  # if the method has cut up the whole site itself


@dataclass(frozen=True, eq=False)
class Generated:
    """The streets and the land before any hand edit, which every edit starts from."""

    layout: Layout
    division: Division
