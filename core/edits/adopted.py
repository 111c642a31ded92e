"""Buildings of the user's own design: their floors, and the room that the town makes for them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import msgspec

from ..errors import InputError
from ..geometry.arrays import Floats, Shapes, components
from ..geometry.polygons import (
    HAIRLINE,
    holds_circle,
    inset,
    overlapping_boxes,
    polygons_of,
    straightened,
)
from ..geometry.sections import SMALLEST, prisms_of
from ..lazy import np, shapely
from ..limits import MAX_ADOPTED_FACES
from ..massing.levelling import DEEPEST_CUT
from ..model import Site
from ..model.buildings import USES, Buildings, footprints_of
from ..model.layout import Generated
from ..model.site import MARGIN, Context
from ..site.placing import NEAR, to_local
from ..site.reserves import BANK, with_standing
from ..stage.job import Job
from .params import ROLES, BuildingEdit, Lock, parse_parts, with_courts

Entries = tuple[tuple[int, BuildingEdit], ...]  # each with its index in `[[buildings]]`
ON_SITE = 0.5  # the share of a proposed building that must be on the site


def building_from_mesh(
    vertices: Any, triangles: Any, role: str = "proposed", name: str = ""
) -> dict[str, Any]:
    """An entry of `[[buildings]]` for a closed mesh, whose `role` is "proposed" or "existing".

    `vertices` (n, 3) are in metres: x and y as the recipe has them, and z above the ground.
    `triangles` (m, 3) are indices of those. Upright walls are kept exactly; slopes become steps.
    Raises `InputError` if the mesh is open or flat.
    """
    called = f"The mesh {name!r}" if name else "The mesh"
    if role not in ROLES:
        raise InputError(f"{role!r} is not a role. Give {' or '.join(map(repr, ROLES))}.")
    try:
        points, faces = np.asarray(vertices, float), np.asarray(triangles, int)
        if faces.size and (points.shape[1:] != (3,) or faces.shape[1:] != (3,)):
            raise ValueError
        points[faces]
    except (ValueError, TypeError, IndexError):
        raise InputError(
            "Give the vertices as rows of x, y and z, and the triangles as rows of their indices."
        ) from None
    try:
        if len(faces) > MAX_ADOPTED_FACES:
            raise ValueError(
                f"has {len(faces):,} triangles, past the limit of {MAX_ADOPTED_FACES:,}. "
                "Adopt a simpler mesh"
            )
        parts = [_part(*prism) for prism in prisms_of(points, faces)]
        parse_parts(parts)
    except msgspec.ValidationError:
        raise InputError(f"{called} is over 2,000 m high or deep. Check its units.") from None
    except ValueError as error:
        raise InputError(f"{called} {error}.") from None
    return ({"name": name} if name else {}) | {"role": role, "parts": parts}


def _part(plan: shapely.Polygon, bottom: float, top: float) -> dict[str, Any]:
    rings = [np.round(ring.coords[:-1], 3).tolist() for ring in shapely.get_rings(plan.normalize())]
    return {"footprint": rings, "height": round(top - bottom, 3), "base": bottom}


def ground_level(site: Site, plan: Floats, role: str) -> float:
    """Where a building over these local points has its ground floor, above the site's elevation."""
    if site.terrain is None:
        return 0.0
    low, high = site.ground_under(np.array([shapely.multipoints(plan).convex_hull]))
    middle = float(low[0] + high[0]) / 2
    return middle if role == "existing" else max(float(high[0]) - DEEPEST_CUT, middle)


@dataclass(frozen=True, eq=False)
class Adopted:
    """One building, in local metres and at height 0. Entries whose plans overlap make one."""

    entries: tuple[int, ...]
    name: str  # in a message
    parts: Buildings

    @cached_property
    def plan(self) -> shapely.Polygon:
        """All the ground that it stands on or overhangs."""
        whole = shapely.union_all(self.parts.polygons)
        return whole if whole.geom_type == "Polygon" else whole.convex_hull

    @cached_property
    def yard(self) -> shapely.Polygon:
        """With the distance that generated buildings keep."""
        return self.plan.buffer(BANK, join_style="mitre", mitre_limit=1.5)


def entries_of(edits: Sequence[BuildingEdit], role: str) -> Entries:
    return tuple((k, edit) for k, edit in enumerate(edits) if edit.parts and edit.role == role)


def adopted_buildings(
    site: Site, entries: Entries, floor_height: float, job: Job
) -> tuple[Adopted, ...]:
    """Each is divided into equal floors, as near to `floor_height` metres as they can be."""
    rows = [(k, part) for k, edit in entries for part in edit.parts]
    rows = [(k, part) for k, part in rows if part.base + part.height > HAIRLINE]
    plans = np.array([_placed(site, part.footprint) for _, part in rows])
    bases, heights = np.array([(part.base, part.height) for _, part in rows]).T
    bases, heights = bases.clip(0), heights + bases.clip(max=0)
    entry, edits = np.array([k for k, _ in rows]), dict(entries)
    links = shapely.STRtree(plans).query(inset(plans, HAIRLINE), "intersects")
    group, found = components(len(plans), links.T), []
    for mine in (np.flatnonzero(group == k) for k in np.unique(group)):
        numbers = tuple(np.unique(entry[mine]).tolist())
        name = edits[numbers[0]].name
        name = f"The adopted {name!r}" if name else f"buildings.{numbers[0] + 1}"
        foot, top = bases[mine].min(), (bases + heights)[mine].max()
        if foot > floor_height / 2:
            job.warn(f"{name} floats {foot:.1f} m up, and counts as if it stood on the ground.")
        depth = -min(part.base for k in numbers for part in edits[k].parts)
        if depth > floor_height and site.terrain is None:  # on a slope, that is its plinth
            job.warn(f"{name} reaches {depth:.1f} m below the ground. Only what is above counts.")
        floors = max(edits[k].floors for k in numbers) or round((top - foot) / floor_height)
        use = next(filter(None, (edits[k].use for k in numbers)), USES[0])
        parts = _in_floors(plans[mine], bases[mine] - foot, heights[mine], max(floors, 1), use)
        building = Adopted(numbers, name, parts)
        if fault := _misplaced(site, building.plan, edits[numbers[0]].role):
            job.warn(f"{name} has no effect, since it {fault}.")
        else:
            found.append(building)
    return tuple(found)


def _placed(site: Site, rings: Any) -> shapely.Polygon:
    corners = to_local(np.concatenate(rings), site)
    return with_courts(np.split(corners, np.cumsum([*map(len, rings)])[:-1]))


def _misplaced(site: Site, plan: shapely.Polygon, role: str) -> str:
    if not plan.is_valid or site.boundary.distance(plan) > NEAR:
        return f"lies over {NEAR:,} m from the site. Move it, or check its coordinates"
    if role == "proposed" and (plan & site.boundary).area < ON_SITE * plan.area:
        return "lies mostly off the site. Move it onto the site, or adopt it as existing"
    return ""


def _in_floors(plans: Shapes, bases: Floats, heights: Floats, floors: int, use: str) -> Buildings:
    """A floor's plan is the section half-way up it. Floors with the same plan make one part."""
    tops = bases + heights
    storey = tops.max() / floors
    levels = storey * np.arange(floors)[:, None]
    cut = (bases <= levels + storey / 2) & (levels + storey / 2 < tops)
    gap = ~cut.any(axis=1)
    cut[gap] = ((bases < levels + storey) & (levels < tops))[gap]
    firsts = np.flatnonzero(np.append(True, (cut[1:] != cut[:-1]).any(axis=1)))
    polygons, run = shapely.get_parts(
        [shapely.union_all(plans[cut[k]]) for k in firsts], return_index=True
    )
    counts, none = np.diff(firsts, append=floors)[run], np.zeros(len(run), int)
    polygons = straightened(polygons)
    return Buildings.of(
        none,
        polygons,
        counts,
        counts * storey,
        building=none,
        first_floor=firsts[run],
        base=firsts[run] * storey,
        use=np.full(len(run), use),
        roof=np.full(len(run), "flat", "U7"),
        footprint=footprints_of(polygons, none),
        adopted=np.ones(len(run), bool),
    )


def with_existing(site: Site, buildings: tuple[Adopted, ...], _job: Job) -> Site:
    """The site with these buildings at the end of its context, and as obstacles."""
    parts = Buildings.stacked([own.parts for own in buildings])
    none, zero = np.empty(0, object), np.empty(0)
    old = site.context or Context(
        site.extent, none, zero, none, none, none, "", zero, zero, zero > 0, zero.astype(int)
    )
    extent = shapely.union_all([old.extent, *(own.plan.buffer(MARGIN) for own in buildings)])
    counts = [len(own.parts) for own in buildings]
    number = np.repeat(np.arange(len(counts)), counts) + old.building.max(initial=-1) + 1
    context = replace(
        old,
        extent=old.extent if old.extent.covers(extent) else extent.convex_hull,
        buildings=np.append(old.buildings, parts.polygons),
        heights=np.append(old.heights, parts.base + parts.height),
        bases=np.append(old.bases, parts.base),
        floors=np.append(old.floors, parts.floors),
        guessed=np.append(old.guessed, np.zeros(len(parts), bool)),
        building=np.append(old.building, number),
        adopted=tuple(own.entries for own in buildings for _ in range(len(own.parts))),
    )
    return with_standing(replace(site, context=context), parts.polygons)


def room_for(
    site: Site, generated: Generated, buildings: tuple[Adopted, ...], job: Job
) -> tuple[tuple[Any, ...], tuple[Lock, ...]]:
    """The streets that must go, as in `edits.removed`; and blocks for those on open land."""
    roads, removed, locks = generated.layout.roads, set[int](), list[shapely.Geometry]()
    closing: list[str] = []
    for own in buildings:
        near = overlapping_boxes(roads.bounds, np.array([own.yard]), roads.widths.max(initial=0))
        met = near[~roads.existing[near] & (roads.classes[near] != "highway")]
        met = met[shapely.dwithin(roads.lines[met], own.plan, roads.widths[met] / 2 - HAIRLINE)]
        closing += [own.name] * bool(len(met))
        removed.update(met.tolist())
        # Closing a street joins the land on its two sides.
        reach = np.append(shapely.buffer(roads.lines[met], roads.widths[met]), own.plan)
        green = generated.division.open_space
        green = shapely.intersection(
            green[overlapping_boxes(shapely.bounds(green), reach)], shapely.union_all(reach)
        )
        if shapely.area(green).sum() > SMALLEST:
            staying = np.setdiff1d(near, met)
            paved = shapely.buffer(roads.lines[staying], roads.widths[staying] / 2)
            locks.append((own.yard & site.boundary) - shapely.union_all(paved))
    if closing:
        more = f" So do {len(closing) - 1} more." * bool(closing[1:])
        job.warn(f"{closing[0]} stands in a new street, which is closed for it.{more}")
    lines = (shapely.get_coordinates(roads.lines[k]) + site.anchor for k in sorted(removed))
    yards = polygons_of(shapely.union_all(locks))
    yards = yards[holds_circle(yards, BANK)]
    placed = shapely.to_wkt(shapely.transform(yards, lambda points: points + site.anchor), -1)
    return tuple(tuple(map(tuple, line.tolist())) for line in lines), tuple(map(Lock, placed))
