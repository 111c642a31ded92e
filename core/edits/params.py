"""The keys of hand edits. Coordinates are the recipe's, and shapes in a lock are WKT."""

from typing import Annotated, Any, Literal, TypeAlias

import msgspec

from ..geometry.outlines import Points, Rings, as_lists, as_points, check_points
from ..geometry.polygons import HAIRLINE
from ..lazy import np, shapely
from ..limits import MAX_ADOPTED_CORNERS, MAX_FOOTPRINT_CORNERS
from ..massing.voxel.rules import parse_rule
from ..model.blocks import ID_LENGTH, ID_LETTERS
from ..model.buildings import USES
from ..model.roofs import check_faces
from ..stage.params import Params, about

_Metres = Annotated[float, msgspec.Meta(ge=0, le=5_000)]
_Count = Annotated[int, msgspec.Meta(ge=0, le=100_000)]
# Some keys of a section, each with its checked value.
OwnKeys: TypeAlias = tuple[tuple[str, bool | int | float | str | tuple[int | float, ...]], ...]
BLOCK_SECTIONS = ("land", "massing", "target")
ROLES = ("proposed", "existing")


class EditParams(Params, frozen=True):
    """Streets added and taken away by hand."""

    streets: Annotated[
        Rings, about("Centre lines of streets to add", kind="lines", parse=as_lists)
    ] = ()
    width: Annotated[float, about("Width of the added streets", 2, 80, unit="m")] = 12.0
    removed: Annotated[
        Rings, about("New streets that run along these lines go", kind="lines", parse=as_lists)
    ] = ()


class LockedStreet(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    shape: str
    width: Annotated[float, msgspec.Meta(gt=0, le=200)]
    kind: Literal["main", "local", "lane"]


class LockedPart(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """As in `Buildings`, before it is levelled."""

    shape: str
    building: _Count
    floors: Annotated[int, msgspec.Meta(ge=1, le=1_000)]
    height: Annotated[float, msgspec.Meta(gt=0, le=5_000)]
    first_floor: _Count = 0
    base: _Metres = 0.0
    use: str = USES[0]
    roof_height: _Metres = 0.0
    ridge: Annotated[float, msgspec.Meta(ge=-720, le=720)] = 0.0
    roof: Literal["", "hip", "mansard"] = ""  # else a gable, if it has a height
    roof_faces: str = ""
    parapet: _Metres = 0.0
    ground_extra: Annotated[float, msgspec.Meta(ge=-20, le=20)] = 0.0


class Lock(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A block as it stood when it was locked."""

    shape: str
    streets: tuple[LockedStreet, ...] = ()
    plots: tuple[str, ...] = ()
    parts: tuple[LockedPart, ...] = ()
    windows: bool = True  # voxels are drawn without
    id: Annotated[str, msgspec.Meta(pattern=f"^([{ID_LETTERS}]{{{ID_LENGTH}}})?$")] = ""
    gardens: tuple[str, ...] = ()  # what is drawn green, if not all of the plots
    park: bool = False  # open space, which is no building land


def _parse_locks(value: Any) -> tuple[Lock, ...]:
    try:
        locks = msgspec.convert(value, tuple[Lock, ...])
        for lock in locks:
            _check(
                [lock.shape, *lock.plots, *lock.gardens, *(part.shape for part in lock.parts)],
                "Polygon",
            )
            _check([street.shape for street in lock.streets], "LineString")
            check_faces([part.roof_faces for part in lock.parts if part.roof_faces])
            if unknown := {part.use for part in lock.parts} - set(USES):
                raise ValueError(f"{unknown.pop()!r} is not a use")
    except (msgspec.ValidationError, ValueError) as error:
        raise ValueError(f"remove the lock, which is damaged ({error})") from None
    return locks


def _check(texts: list[str], kind: str) -> None:
    shapes = shapely.from_wkt(np.array(texts, object), on_invalid="ignore")
    if not all(own and own.geom_type == kind and own.is_valid for own in shapes):
        raise ValueError(f"a shape is no valid {kind}")
    check_points(shapes)


class BlockEdit(Params, frozen=True):
    """What is set by hand for the block at a point."""

    at: Annotated[
        Points, about("A point in the block, or several", kind="points", parse=as_points)
    ] = ()
    rule: Annotated[
        str,
        about(
            "The block's counting rule, as four digits; empty uses the field's rule",
            parse=lambda value: parse_rule(value) if value != "" else value,
        ),
    ] = ""
    floors: Annotated[
        int, about("The number of floors of all its buildings; 0 uses the field's setting", 0, 200)
    ] = 0
    locked: Annotated[
        tuple[Lock, ...],
        about("The block as it was locked in the sidebar", kind="locks", parse=_parse_locks),
    ] = ()
    park: Annotated[
        bool | None,
        about("Makes the block a park; false builds on a generated park", kind="bool"),
    ] = None
    land: OwnKeys = ()
    massing: OwnKeys = ()
    target: OwnKeys = ()

    @property
    def has_sections(self) -> bool:
        return bool(self.land or self.massing or self.target)

    @property
    def shapes(self) -> bool:
        """Whether it sets anything. An entry's lock overrules its keys."""
        given = self.rule or self.floors or self.has_sections or self.park is not None
        return bool(given) and not self.locked

    @property
    def stands_alone(self) -> bool:
        """Whether it acts after the targets and uses, so that no other block makes up for it."""
        return self.shapes and (self.has_sections or self.park is not None)


def _parse_footprint(value: Any, most: int = MAX_FOOTPRINT_CORNERS) -> Rings:
    rings = msgspec.convert(as_lists(value), Rings)
    if not rings:
        return rings
    if sum(map(len, rings)) > most:
        raise ValueError(f"give at most {most:,} corners")
    if min(len(set(ring)) for ring in rings) < 3:
        raise ValueError("give three corners or more")
    if not (np.abs(np.concatenate(rings)) < 1e9).all():
        raise ValueError("some of its coordinates are not usable numbers. Mend or remove them")
    if not all(shapely.Polygon(ring).is_valid for ring in rings):
        raise ValueError("it crosses or touches itself. Give its corners in order, once round")
    if not with_courts(rings).is_valid:
        raise ValueError(
            "a further ring must be a court within the first. Give each building its own entry"
        )
    return rings


def with_courts(rings: Any) -> "shapely.Polygon":
    """The largest of some rings, with the others as its holes."""
    outer, *courts = sorted(rings, key=lambda ring: -shapely.Polygon(ring).area)
    return shapely.Polygon(outer, courts)


class Part(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """An upright prism of an adopted building. Its `base` is in metres above the ground."""

    footprint: Rings
    height: Annotated[float, msgspec.Meta(gt=0, le=2_000)]
    base: Annotated[float, msgspec.Meta(ge=-2_000, le=2_000)] = 0.0


def parse_parts(value: Any) -> tuple[Part, ...]:
    """Raises ValueError with the fix, or `msgspec.ValidationError`."""
    tables = msgspec.convert([value] if isinstance(value, dict) else value, list[dict[str, Any]])
    listed = [table | {"footprint": as_lists(table.get("footprint"))} for table in tables]
    parts = msgspec.convert(listed, tuple[Part, ...])
    if (corners := sum(len(r) for part in parts for r in part.footprint)) > MAX_ADOPTED_CORNERS:
        raise ValueError(
            f"has {corners:,} corners in plan, past the limit of {MAX_ADOPTED_CORNERS:,}. "
            "Simplify it"
        )
    if not all(_parse_footprint(part.footprint, MAX_ADOPTED_CORNERS) for part in parts):
        raise ValueError("give each part a footprint")
    if parts and max(part.base + part.height for part in parts) <= HAIRLINE:
        raise ValueError("lies below the ground. Raise it")
    return parts


def _parse_use(value: Any) -> Any:
    if value not in ("", *USES):
        raise ValueError(f"give one of {', '.join(USES)}")
    return value


class BuildingEdit(Params, frozen=True):
    """What is set by hand for the building at a point, or a building of the user's own."""

    at: Annotated[
        Points, about("A point in the building, or several", kind="points", parse=as_points)
    ] = ()
    floors: Annotated[int, about("The number of floors; 0 leaves it as it is", 0, 200)] = 0
    use: Annotated[
        str,
        about(f"The use of all floors: {', '.join(USES)}; empty leaves it", parse=_parse_use),
    ] = ""
    remove: Annotated[bool, about("Takes the building away")] = False
    footprint: Annotated[
        Rings,
        about(
            "Corners of a building that replaces the one at the point, or is added if there is "
            "no point",
            kind="rings",
            parse=_parse_footprint,
        ),
    ] = ()
    parts: Annotated[
        tuple[Part, ...],
        about(
            "An adopted building: prisms, each with a footprint, a height and a base in metres",
            kind="parts",
            parse=parse_parts,
        ),
    ] = ()
    role: Annotated[
        Literal["proposed", "existing"],
        about("Whether an adopted building counts as new, or as one that stays"),
    ] = "proposed"
    name: Annotated[str, about("What messages call an adopted building")] = ""
