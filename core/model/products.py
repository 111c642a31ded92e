"""The arrays that a model offers to scripts: its lattice, its voxels and its grids."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from ..geometry.arrays import Array, Floats, Ints, Mask, ReadOnly, Shapes, runs
from ..geometry.polygons import inner_points
from ..lazy import np, shapely
from ..limits import check_voxels
from .buildings import Buildings
from .grids import Raster
from .lattice import Cells, corners_of


@dataclass(frozen=True, eq=False)
class SiteLattice(ReadOnly):
    """The cells of all blocks, in arrays of one shape (rows, columns). It is false if it has none.

    Each block has grids of its own, bent to fit it. They lie side by side in the arrays, three
    empty cells apart, so a cell's place on the site is given by `polygons` and not by its index.
    """

    land: Mask  # where the arrays hold a cell
    built: Mask  # on the ground floor
    garden: Mask  # unbuilt, and not to be built on
    polygons: Shapes  # in local metres; None where there is no cell
    block: Ints  # an index into the land's blocks, or -1
    plot: Ints  # into its plots, or -1
    missing: tuple[str, ...]  # why blocks have no cells

    @classmethod
    def of(
        cls, cells: Cells, plots: Ints, parts: Buildings, missing: tuple[str, ...]
    ) -> SiteLattice:
        """`plots` is the block of each of the land's plots, and `parts` is what stands."""
        spread, built = cells.lattice.spread, np.zeros(len(cells), bool)
        built[_under(parts.polygons[parts.first_floor == 0], cells.shape)[1]] = True
        polygons = np.full(cells.lattice.shape, None)
        polygons[cells.lattice.at] = cells.shape
        plot = np.searchsorted(plots, cells.block) + cells.plot
        masks = cells.lattice.land, spread(built), spread(cells.garden & ~built)
        return cls(*masks, polygons, spread(cells.block, -1), spread(plot, -1), missing)

    @classmethod
    def empty(cls, missing: tuple[str, ...]) -> SiteLattice:
        nothing, numbers = np.zeros((0, 0), bool), np.zeros((0, 0), int)
        return cls(nothing, nothing, nothing, np.empty((0, 0), object), numbers, numbers, missing)

    def __bool__(self) -> bool:
        return bool(self.land.any())

    @property
    def free(self) -> Mask:
        """Cells that could be built on, and are not."""
        return self.land & ~self.built & ~self.garden

    @property
    def corners(self) -> Floats:
        """Each cell's corners, anticlockwise, shape (rows, columns, 4, 2); NaN where none is."""
        corners = np.full((*self.land.shape, 4, 2), np.nan)
        corners[self.land] = corners_of(self.polygons[self.land])
        return corners


@dataclass(frozen=True, eq=False)
class Voxels(ReadOnly):
    """What stands on the lattice, in arrays of (floors, rows, columns); false if nothing does.

    A voxel is filled if a building covers the middle of its cell on that floor.
    """

    part: Ints  # an index into the arrays of the model's buildings, or -1
    _parts: Buildings = field(repr=False)

    @classmethod
    def of(cls, lattice: SiteLattice, parts: Buildings) -> Voxels:
        rows, columns = np.nonzero(lattice.land)
        holder, cell = _under(parts.polygons, lattice.polygons[rows, columns])
        pair, floor = runs(parts.floors[holder])
        floor = floor + parts.first_floor[holder[pair]]
        check_voxels(len(rows), floors := int(floor.max(initial=-1)) + 1)
        part = np.full((floors, *lattice.land.shape), -1, np.int32)
        part[floor, rows[cell[pair]], columns[cell[pair]]] = holder[pair]
        return cls(part, parts)

    def __bool__(self) -> bool:
        return bool(self.part.size)

    @property
    def filled(self) -> Mask:
        return self.part >= 0

    @property
    def building(self) -> Ints:
        """The number of each voxel's building, or -1."""
        return np.asarray(np.append(self._parts.building, -1).astype(np.int32)[self.part])

    @property
    def use(self) -> Ints:
        """Each voxel's index into `USES`, or -1."""
        return np.asarray(np.append(self._parts.use_number, -1).astype(np.int8)[self.part])

    @property
    def base(self) -> Floats:
        """The height of each voxel's floor in local metres, or NaN."""
        return self._levels(0)

    @property
    def height(self) -> Floats:
        """Metres from each voxel's floor to the next, or NaN."""
        return self._levels(1) - self._levels(0)

    def _levels(self, above: int) -> Array:
        filled, levels = self.filled, np.full(self.part.shape, np.nan)
        part, floor = self.part[filled], np.nonzero(filled)[0] + above
        levels[filled] = self._parts.floor_levels(part, floor - self._parts.first_floor[part])
        return levels


def no_lattice(lattice: SiteLattice) -> str:
    """What to tell a user who needs the cells of a model that has none."""
    fix = 'For cells, use a massing.method such as "extrude" on unlocked blocks that have room.'
    return " ".join([*lattice.missing, fix])


def _under(polygons: Shapes, cells: Shapes) -> Ints:
    """Two rows: a polygon, and a cell whose middle it covers."""
    pairs: Ints = shapely.STRtree(shapely.points(inner_points(cells))).query(polygons, "intersects")
    return pairs


class Grids(Mapping[str, Raster]):
    """Rasters by name, each made when it is first read."""

    def __init__(self, makers: Mapping[str, Callable[[], Raster]]) -> None:
        self._makers = makers

    def __getitem__(self, name: str) -> Raster:
        if name not in self._makers:
            raise KeyError(f"the model has no grid {name!r}, only {', '.join(self._makers)}")
        return self._makers[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)

    def __repr__(self) -> str:
        return f"Grids({', '.join(self._makers)})"
