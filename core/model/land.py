"""How the site is divided, and the land as a massing method finds it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..geometry.arrays import Complex, Floats, Ints, Keys, Shapes, Texts, xy
from ..geometry.hashing import mixed
from ..geometry.polygons import inset, segments_between
from ..geometry.tables import ByBlock, Rows
from ..lazy import np, shapely
from .blocks import Blocks, Division, ids_of
from .built import Areas, Built
from .city import CityVariables
from .grids import Information
from .lattice import Cells
from .site import Site
from .weather import Weather


@dataclass(frozen=True, eq=False)
class Land:
    """Street space, blocks and open space make up the site; plots make up the blocks."""

    division: Division
    built: Built

    @property
    def street_space(self) -> shapely.MultiPolygon:
        return self.division.street_space

    @property
    def blocks(self) -> Shapes:
        return self.division.blocks.outline

    @property
    def plots(self) -> Shapes:
        return self.built.plots.shape

    @property
    def open_space(self) -> Shapes:
        """Parks, open country, and remnants too small to build on."""
        return self.division.open_space

    @property
    def plot_block(self) -> Ints:
        """Each plot's index into `blocks`."""
        return self.built.plots.block

    @cached_property
    def block_ids(self) -> Texts:
        """Ten letters that come from each block's outline, and stay as long as that does."""
        return ids_of(self.division.blocks.code)

    @cached_property
    def plot_ids(self) -> Texts:
        """Each plot's block's id, "-p" and its number there."""
        return plot_ids(self.division.blocks, self.built.plots)


def plot_ids(blocks: Blocks, plots: Areas) -> Texts:
    return extended(ids_of(blocks.code)[plots.block], "-p", plots.place())


def extended(ids: Texts, mark: str, numbers: Ints) -> Texts:
    """Ids with a mark and a number, counting from 1, after each."""
    return np.asarray(np.char.add(np.char.add(ids, mark), (numbers + 1).astype(str)))


@dataclass(frozen=True, eq=False)
class Sides(Rows):
    """The sides of plots, anticlockwise."""

    plot: Ints  # within the block
    start: Complex
    margin: Floats  # half the width of the street along it, or 0


@dataclass(frozen=True, eq=False)
class Subdivision(ByBlock):
    """Blocks cut into plots."""

    count: Ints  # of plots
    plots: Areas
    sides: Sides  # of a city's parcels
    cells: Cells  # if the massing method needs a lattice


@dataclass(frozen=True, eq=False)
class BuildingLand:
    """Blocks that share their settings. From `city` on, only what the method declares."""

    blocks: Blocks
    site: Site
    layers: Information
    setback: float  # metres from a lot's edge to its envelope
    side_gap: float  # metres from a claimed plot's envelope to the next claim
    cell_size: float
    city: CityVariables | None = None  # that buildings may be sized by
    subdivision: Subdivision | None = None
    weather: Weather | None = None
    uses: Any = None  # the keys of `[uses]`
    min_width: float = 0.0  # metres, if the cells are to be buildable
    plot_area: float = 0.0  # m², the smallest of a city's parcels

    @property
    def lots(self) -> Shapes:
        return self.blocks.lots.shape

    @property
    def claimed(self) -> bool:
        """Whether the lots are plots that the street method has made."""
        return bool(self.blocks.claimed.any())

    @property
    def reach(self) -> float:
        """Metres from a lot's edge to its envelope, at most."""
        return max(self.setback, self.side_gap * self.claimed)

    @property
    def plots(self) -> Areas:
        """The lots themselves, unless blocks have been split."""
        split = self.subdivision
        return Areas(self.blocks.lots.block, self.lots) if split is None else split.plots

    @property
    def cells(self) -> Cells:
        assert self.subdivision is not None
        return self.subdivision.cells

    @cached_property
    def envelopes(self) -> Shapes:
        """By lot, where buildings may stand."""
        envelopes = inset(self.lots, self.setback)
        return shapely.intersection(envelopes, self.blocks.lots.room) if self.claimed else envelopes

    @cached_property
    def streets(self) -> Shapes:
        """By lot, its sides that lie on a street; or its whole outline, if none does."""
        fronts, lines = self.blocks.fronts, shapely.boundary(self.lots)
        if len(fronts):
            sides = segments_between(xy(fronts.start), xy(fronts.end))
            shapely.multilinestrings(sides, indices=self.blocks.front_lot, out=lines)
        return np.asarray(lines)

    @cached_property
    def edges(self) -> Shapes:
        """By lot, the sides that buildings face: all of a block's, or a plot's on the street."""
        return self.streets if self.claimed else np.asarray(shapely.boundary(self.lots))

    @cached_property
    def plot_lot(self) -> Ints:
        """Each plot's row in `lots`."""
        return np.arange(len(self.lots)) if self.claimed else self.plots.block

    @cached_property
    def plot_keys(self) -> Keys:
        """That each plot's chances come from."""
        return mixed(self.blocks.lots.code[self.plot_lot], self.plots.place() * (not self.claimed))
