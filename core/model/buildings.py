"""Building parts, and the voxels they came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..geometry.arrays import Array, Floats, Ints, Mask, ReadOnly, Shapes, Texts
from ..geometry.polygons import merged_by
from ..lazy import np, shapely
from .lattice import Lattice

# Meshes store the index, so only ever append.
USES = ("housing", "commercial", "industrial", "social", "recreation", "transport")
HOUSING, COMMERCIAL, INDUSTRIAL, SOCIAL, RECREATION, TRANSPORT = range(len(USES))
COLUMNS = (
    "building",
    "first_floor",
    "floors",
    "base",
    "height",
    "use",
    "roof_height",
    "ridge",
    "plinth",
)


@dataclass(frozen=True, eq=False)
class Voxels(ReadOnly):
    """Filled cells, floor by floor."""

    lattice: Lattice
    filled: Mask  # (floors, ny, nx)
    building: Ints  # (ny, nx)
    floor_height: float
    use: Ints  # (floors, ny, nx)


@dataclass(frozen=True, eq=False)
class Buildings(ReadOnly):
    """Upright prisms, with a flat or a gable roof. Each array has one entry per part."""

    polygons: Shapes
    building: Ints
    first_floor: Ints
    floors: Ints
    base: Floats  # metres above the site's elevation
    height: Floats  # metres from the base to the eaves
    use: Texts
    roof_height: Floats  # metres from the eaves to the ridge; 0 is flat
    ridge: Floats  # degrees anticlockwise from east; it runs over the middle of the part
    plinth: Floats  # metres of `height` that lie below the ground floor, on a slope
    footprint_area: float
    voxels: tuple[Voxels, ...] = ()  # of the fields whose parts are one cell each
    dice: Mapping[str, Floats] = field(default_factory=dict)  # the values thrown, by dimension
    blank: tuple[int, ...] = ()  # buildings that were voxels once, and so show no windows

    def dissolved(self) -> "Buildings":
        """Merge the flat-roofed parts of a building that touch and have the same floors and use."""
        use = np.unique(self.use, return_inverse=True)[1]
        alone = np.where(self.roof_height > 0, np.arange(len(use)), -1)
        keys = np.stack([self.building, self.first_floor, self.floors, use, alone], axis=-1)
        _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        merged = merged_by(self.polygons, group.ravel())
        polygons, source = shapely.get_parts(merged, return_index=True)
        return replace(self.subset(first[source]), polygons=shapely.simplify(polygons, 1e-6))

    def levels(self) -> tuple[Floats, Floats]:
        """By building, the height of its foot and of its ground floor."""
        grounded = self.first_floor == 0
        feet, levels = np.zeros((2, self.building.max(initial=0) + 1))
        feet[self.building[grounded]] = self.base[grounded]
        levels[self.building[grounded]] = (self.base + self.plinth)[grounded]
        return feet, levels

    def shelled(self) -> Mask:
        """The parts that are drawn as their voxels' shell."""
        numbers = [voxels.building.ravel() for voxels in self.voxels]
        return np.isin(self.building, np.concatenate([[-1], *numbers]))

    def windowed(self) -> Mask:
        return ~self.shelled() & ~np.isin(self.building, self.blank)

    def subset(self, parts: Ints | Mask) -> "Buildings":
        columns = {name: getattr(self, name)[parts] for name in ("polygons", *COLUMNS)}
        return replace(self, **columns)


def use_numbers(uses: Texts) -> Ints:
    numbers: Ints = np.argmax(uses[:, None] == np.array(USES), axis=1)
    return numbers


def together(fields: Sequence[Buildings]) -> Buildings:
    """The buildings of all fields, numbered on from one field to the next."""
    starts = np.cumsum([0, *(own.building.max(initial=-1) + 1 for own in fields[:-1])])
    numbered = list(zip(fields, starts, strict=True))
    columns: dict[str, Array] = {
        name: np.concatenate([getattr(own, name) for own in fields])
        for name in ("polygons", *COLUMNS)
    }
    columns["building"] = np.concatenate([own.building + n for own, n in numbered])
    thrown = [own.dice for own in fields if own.dice]
    return Buildings(
        **columns,
        footprint_area=sum(own.footprint_area for own in fields),
        voxels=tuple(
            replace(voxels, building=np.where(voxels.building < 0, -1, voxels.building + n))
            for own, n in numbered
            for voxels in own.voxels
        ),
        blank=tuple(int(k + n) for own, n in numbered for k in own.blank),
        dice={key: np.concatenate([own[key] for own in thrown]) for key in (thrown or [{}])[0]},
    )
