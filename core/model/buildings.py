"""Building parts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ..geometry.arrays import Floats, Ints, Mask, Shapes, Texts
from ..geometry.polygons import merged_by
from ..geometry.tables import Rows
from ..lazy import np, shapely

# Meshes store the index, so only ever append.
USES = ("housing", "commercial", "industrial", "social", "recreation", "transport")
HOUSING, COMMERCIAL, INDUSTRIAL, SOCIAL, RECREATION, TRANSPORT = range(len(USES))
ROOFS = ("flat", "gable", "hip", "mansard")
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
    "roof",
    "parapet",
    "ground_extra",
)


@dataclass(frozen=True, eq=False)
class Buildings(Rows):
    """Upright prisms, each with a roof. Each array has one entry per part."""

    polygons: Shapes
    building: Ints
    skipped: Ints  # buildings before its own in the block that were removed by hand
    plot: Ints
    first_floor: Ints
    floors: Ints
    base: Floats  # metres above the site's elevation
    height: Floats  # metres from the base to the eaves
    use: Texts
    roof: Texts  # one of `ROOFS`; until the block is finished, "" leaves it to `massing.roof`
    roof_height: Floats  # metres from the eaves to the ridge; 0 is flat
    ridge: Floats  # degrees anticlockwise from east
    # Triangles with heights above the eaves; None if it is flat, or if a straight ridge runs over
    # the middle of the part.
    roof_faces: Shapes
    roof_volume: Floats  # m³ above the eaves
    parapet: Floats  # metres above a flat roof
    plinth: Floats  # metres of `height` that lie below the ground floor, on a slope
    ground_extra: Floats  # metres of `height` by which its ground floor is taller than the others
    footprint: Floats  # m² of its plan that no lower part covers
    windows: Mask  # voxels are drawn without
    cell: Ints  # (n, 3): its grid in the block, row and column; -1 unless it is one lattice cell
    adopted: Mask  # of a building of the user's own design, which nothing may reshape

    @classmethod
    def of(
        cls, block: Ints, polygons: Shapes, floors: Ints, height: Floats, **more: Any
    ) -> Buildings:
        """Unless `more` says otherwise, each is a flat-roofed house that stands on the ground."""
        count = len(block)
        zeros = np.zeros(count)
        usual = {
            "building": np.arange(count),
            **dict.fromkeys(("skipped", "plot", "first_floor"), np.zeros(count, int)),
            **dict.fromkeys(("base", "roof_height", "ridge", "plinth"), zeros),
            **dict.fromkeys(("roof_volume", "parapet", "ground_extra"), zeros),
            "roof_faces": np.full(count, None),
            "use": np.full(count, USES[HOUSING]),
            "roof": np.full(count, "", "U7"),
            "windows": np.ones(count, bool),
            "adopted": np.zeros(count, bool),
            "cell": np.full((count, 3), -1, np.int32),
        }
        if "footprint" not in more:
            more["footprint"] = shapely.area(polygons)
        if "roof_height" in more and "roof_volume" not in more:  # a gable is half its box
            more["roof_volume"] = shapely.area(polygons) * more["roof_height"] / 2
        return cls(block, polygons, floors=floors, height=height, **usual | more)

    @cached_property
    def use_number(self) -> Ints:
        """Each part's index into `USES`."""
        return use_numbers(self.use)

    @property
    def roof_number(self) -> Ints:
        """Each part's index into `ROOFS`, whose names all start with different letters."""
        table = np.zeros(128, int)
        table[[ord(name[0]) for name in ROOFS]] = range(len(ROOFS))
        return np.asarray(table[self.roof.astype("U1").view(np.uint32)])

    @property
    def storey(self) -> Floats:
        """The metres from floor to floor, but for a ground floor's `ground_extra`."""
        return np.asarray((self.height - self.plinth - self.ground_extra) / self.floors)

    def floor_levels(self, part: Ints, floor: Ints) -> Floats:
        """How high floors lie, which are counted from 0 in their part."""
        lowest = (self.base + self.plinth)[part] + self.ground_extra[part] * (floor > 0)
        return np.asarray(lowest + floor * self.storey[part])

    @property
    def shelled(self) -> Mask:
        """The parts that are drawn as their voxels' shell."""
        return np.asarray(self.cell[:, 0] >= 0)

    def dissolved(self) -> Buildings:
        """Merge the flat-roofed parts of a building that touch and have the same floors and use."""
        alone = np.where(self.roof_height > 0, np.arange(len(self)), -1)
        kinds = self.block, self.building, self.first_floor, self.floors, self.use_number, alone
        _, first, group = np.unique(
            np.stack([*kinds, self.roof_number], axis=-1),
            axis=0,
            return_index=True,
            return_inverse=True,
        )
        merged = merged_by(self.polygons, group.ravel())
        polygons, source = shapely.get_parts(merged, return_index=True)
        covered = np.bincount(group.ravel(), self.footprint) / shapely.area(merged)
        return replace(
            self.subset(first[source]),
            polygons=shapely.simplify(polygons, 1e-6),
            footprint=covered[source] * shapely.area(polygons),
            cell=np.full((len(polygons), 3), -1, np.int32),
        )

    def levels(self) -> tuple[Floats, Floats]:
        """By building, the height of its foot and of its ground floor."""
        grounded = self.first_floor == 0
        feet, levels = np.zeros((2, self.building.max(initial=0) + 1))
        feet[self.building[grounded]] = self.base[grounded]
        levels[self.building[grounded]] = (self.base + self.plinth)[grounded]
        return feet, levels


def use_numbers(uses: Texts) -> Ints:
    """Indices into `USES`, whose names all start with different letters."""
    table = np.zeros(128, int)
    table[[ord(name[0]) for name in USES]] = range(len(USES))
    return np.asarray(table[uses.astype("U1").view(np.uint32)])


def footprints_of(polygons: Shapes, building: Ints) -> Floats:
    """The parts' `footprint` column: each building's plan area, shared out among its parts."""
    areas, number = shapely.area(polygons), np.unique(building, return_inverse=True)[1]
    covered = shapely.area(merged_by(polygons, number)) / np.bincount(number, areas).clip(1e-12)
    return np.asarray(areas * covered[number])
