"""Blocks, with all that their plots and buildings may depend on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ..geometry.arrays import Complex, Floats, Ints, Keys, Mask, ReadOnly, Shapes, Texts, starts
from ..geometry.hashing import mixed, shape_keys, summed
from ..geometry.polygons import remainder
from ..geometry.tables import ByBlock, Rows
from ..lazy import np, shapely

PLACE = 0.1  # metres that an outline is rounded to for its id
# No vowels, so that no id is a word; no digits, so that no spreadsheet takes one for a number.
ID_LETTERS, ID_LENGTH = "bcdfghjklmnpqrstvwxz", 10


def place_codes(outlines: Shapes) -> Keys:
    """A number for each outline that only its place and shape decide."""
    return shape_keys(outlines, PLACE) % np.uint64(len(ID_LETTERS) ** ID_LENGTH)


def ids_of(codes: Keys) -> Texts:
    """Codes as text."""
    digits = codes.astype(np.int64)[:, None] // _place_values() % len(ID_LETTERS)
    return np.array(list(ID_LETTERS))[digits].view(f"U{ID_LENGTH}").ravel()


def codes_of(ids: Sequence[str]) -> Keys:
    """The inverse of `ids_of`."""
    digits = np.array([[ID_LETTERS.index(letter) for letter in name] for name in ids], np.int64)
    return np.asarray(digits.reshape(-1, ID_LENGTH) @ _place_values(), np.uint64)


def _place_values() -> Ints:
    return len(ID_LETTERS) ** np.arange(ID_LENGTH, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Lots(Rows):
    """What massing builds on: whole blocks, or the plots that a street method has claimed."""

    shape: Shapes
    room: Shapes  # the part that keeps a side gap to other claims; None for a whole block
    nearby: Shapes  # the streets' edges near a claim, which it need not border on; or None
    code: Keys  # of its place, which its chances come from
    use: Ints  # an index into `USES`


@dataclass(frozen=True, eq=False)
class Fronts(Rows):
    """The lots' sides that lie on a street, sorted by lot. The lot is on their left."""

    lot: Ints  # within the block
    start: Complex
    end: Complex
    width: Floats  # of the street, in metres

    @classmethod
    def none(cls) -> Fronts:
        none = np.empty(0, int)
        return cls(none, none, none * 1j, none * 1j, none * 1.0)


@dataclass(frozen=True, eq=False)
class Blocks(ByBlock):
    """Pieces of land between the streets."""

    outline: Shapes
    exact: Shapes  # before it was rounded, which claims are cut to
    code: Keys  # its id, as a number
    key: Keys  # of its exact lots and fronts
    area: Floats
    bounds: Floats  # (n, 4): west, south, east, north
    piece: Keys  # the key of the piece that it is, or is a part of
    field: Ints  # 0 outside all fields
    claimed: Mask  # whether the street method has made its plots
    buildable: Mask
    lock: Ints  # an index into the recipe's locks, or -1
    lots: Lots
    fronts: Fronts

    @classmethod
    def of(cls, outlines: Shapes, fronts: Fronts, lots: Lots | None = None) -> Blocks:
        """Buildable and in no field. Without `lots`, each block is one."""
        count, codes, claimed = len(outlines), place_codes(outlines), lots is not None
        zeros, key = np.zeros(count, int), shape_keys(outlines)
        if lots is None:
            none = np.full(count, None)
            lots = Lots(np.arange(count), outlines, none, none, codes, zeros)
        else:
            shapes = mixed(*map(shape_keys, (lots.shape, lots.room, lots.nearby)), lots.use)
            key = key + summed(shapes, lots.block, count)
        sides = (part for end in (fronts.start, fronts.end) for part in (end.real, end.imag))
        key = key + summed(mixed(*sides, fronts.width), fronts.block, count)
        measures = shapely.area(outlines), shapely.bounds(outlines).reshape(-1, 4)
        flags = np.full(count, claimed), np.ones(count, bool)
        return cls(
            outlines, outlines, codes, key, *measures, key, zeros, *flags, zeros - 1, lots, fronts
        )

    @cached_property
    def index(self) -> shapely.STRtree:
        return shapely.STRtree(self.outline)

    @cached_property
    def first_lot(self) -> Ints:
        return starts(np.bincount(self.lots.block, minlength=len(self)))

    @cached_property
    def front_lot(self) -> Ints:
        """Each front's row in `lots`."""
        return self.first_lot[self.fronts.block] + self.fronts.lot


@dataclass(frozen=True, eq=False)
class Division(ReadOnly):
    """The site cut into street space, blocks and open space."""

    boundary: shapely.Geometry
    pieces: Blocks  # all land that is not street space
    blocks: Blocks
    open_space: Shapes
    open_piece: Keys  # the piece that each is a part of
    kept_open: Shapes  # parks and a city's countryside, which stay open when a street cuts them
    claimed_fields: tuple[bool, ...]  # by field: whether its street method makes the plots
    city_wide: bool  # too large for kerbs and single plots to be drawn

    @cached_property
    def street_space(self) -> shapely.MultiPolygon:
        return shapely.MultiPolygon(list(remainder(self.boundary, self.pieces.outline)))

    @cached_property
    def street_area(self) -> float:
        """In m², to a hundredth: the outlines' rounding leaves a little where no street is."""
        return max(round(float(self.boundary.area - self.pieces.area.sum()), 2), 0.0)
