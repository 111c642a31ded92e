"""Streets drawn, removed or held by a lock, and mending the network round them."""

from __future__ import annotations

from dataclasses import replace

from ..errors import InputError
from ..geometry.arrays import Floats, Mask, Shapes
from ..geometry.outlines import Rings, check_points
from ..geometry.polygons import (
    along,
    largest_parts,
    lines_of,
    nearest_points,
    polygons_of,
    segments_between,
    split_at_crossings,
)
from ..lazy import np, shapely
from ..model import Site
from ..model.buildings import USES
from ..model.layout import Layout
from ..model.roads import HIGHWAY, LOCAL, loose_ends, topology
from ..site.placing import to_local
from ..stage.job import Job
from ..streets.keys import StreetParams
from ..streets.network.assembly import (
    dissolve_slivers,
    groups_of,
    join,
    lies_on,
    merge_chains,
    planar,
)
from ..streets.network.roadside_plots import widening_plots
from ..streets.network.routes import Routes, Tract
from .locks import Locked
from .params import EditParams

REACH = 25.0  # metres that a drawn street is carried on, to meet another or the boundary
OVERSHOOT = 12.0  # metres past a junction that were not meant as a street
STUB = 40.0  # metres; a shorter rest of a street that an edit has cut is no use
ALONG = 3.0  # metres from a removed line
NARROWEST = 14.0  # metres between two streets' edges that can still be built on
SAME = 0.01


def edit_streets(
    site: Site, layout: Layout, params: EditParams, locks: tuple[Locked, ...], job: Job
) -> Layout:
    """Streets away from the edits stay as they are. If nothing changes, so does the layout."""
    if layout.land:
        job.warn("A whole city keeps its own streets. Draw highways, or use the brush.")
        return layout
    streets = Routes.of_graph(layout.roads)
    drawn = _drawn(params, site, job)
    held = sum((lock.streets for lock in locks), Routes.empty())
    held = _clipped(held, site.boundary.buffer(REACH))
    locked = shapely.union_all([lock.block for lock in locks])
    removed = _beside(streets.lines, _lines(params, "removed", site), ALONG) > 0.8
    removed &= streets.new
    if not (len(drawn) or removed.any() or _cutting(streets, locked).any()):
        alike = (
            _beside(own.lines, streets.lines[streets.widths == own.widths[0]], SAME)[0] > 0.99
            for own in (held[np.array([k])] for k in range(len(held)))
        )
        if all(alike):
            return layout

    highways, old = streets[streets.ranks == HIGHWAY], streets[~streets.new]
    streets = streets[~removed & (streets.ranks != HIGHWAY)]
    meant = layout.roads.nodes[np.bincount(layout.roads.ends.ravel()) == 1]
    streets = _fitted(streets, held, drawn, locked, site, job)
    if len(streets):
        fixed = ~streets.new & ~lies_on(old.lines, along(streets.lines, 0.5)[0])
        streets = Routes.of(streets.lines, streets.ranks, streets.widths, streets.new | fixed)
        streets = _trimmed(streets, fixed, meant, site)
    if len(streets):
        links = StreetParams(width_local=params.width)
        free = site.boundary - shapely.union_all([locked, site.obstacles]).buffer(1.0)
        streets = _reached(merge_chains(join(streets, free, links, job)), site, job)
    edited = replace(layout, roads=(streets + highways).to_graph())
    return _with_plots(edited, drawn, site, job) if len(drawn) else edited


def _lines(params: EditParams, key: str, site: Site) -> Shapes:
    rings: Rings = getattr(params, key)
    try:
        if any(len(ring) < 2 for ring in rings):
            raise ValueError("a line has fewer than two points. Give it a start and an end")
        check_points(np.array([shapely.multipoints(ring) for ring in rings], object))
    except ValueError as error:
        raise InputError(f"edits.{key}: {error}.") from None
    return np.array([shapely.LineString(to_local(np.array(ring), site)) for ring in rings], object)


def _drawn(params: EditParams, site: Site, job: Job) -> Routes:
    lines = _lines(params, "streets", site)
    if not shapely.intersects(site.boundary, lines).all():
        job.warn("A street in edits.streets lies off the site, so it is left out.")
    return _clipped(Routes.of(lines, LOCAL, params.width), site.boundary)


def _clipped(routes: Routes, area: shapely.Geometry) -> Routes:
    whole = shapely.covers(area, routes.lines)
    cut = np.where(whole, routes.lines, shapely.intersection(routes.lines, area))
    lines, route = shapely.get_parts(cut, return_index=True)
    long = shapely.length(lines) > SAME
    return Routes(lines[long], routes.kinds[route[long]])


def _beside(lines: Shapes, others: Shapes, distance: float | Floats) -> Floats:
    """The share of each line's length that lies within a distance of the others."""
    near = shapely.union_all(shapely.buffer(others, distance, quad_segs=2))
    return np.asarray(shapely.length(shapely.intersection(lines, near)) / shapely.length(lines))


def _cutting(streets: Routes, locked: shapely.Geometry) -> Mask:
    strips = shapely.buffer(streets.lines, 0.4 * streets.widths, cap_style="flat", quad_segs=2)
    return np.asarray(shapely.intersects(locked, strips) & streets.new)


def _fitted(
    streets: Routes, held: Routes, drawn: Routes, locked: shapely.Geometry, site: Site, job: Job
) -> Routes:
    """Put in the fixed streets, marked as existing, and take out the others that they crowd."""
    fixed = held + drawn
    if not len(fixed):
        return streets[~_cutting(streets, locked)]
    crowded = _beside(streets.lines, fixed.lines, fixed.widths / 2 + ALONG) > 0.8
    streets = streets[~(crowded & streets.new)]
    fixed += _onward(fixed, streets, site)
    streets = planar(streets + fixed.as_existing())
    middles = along(streets.lines, 0.5)[0]
    mine = lies_on(fixed.lines, middles) & ~lies_on(held.lines, middles)
    through = _cutting(Routes.of(streets.lines, 0, streets.widths, streets.new | mine), locked)
    if (through & lies_on(drawn.lines, middles)).any():
        job.warn("A drawn street stops at a locked block. Unlock the block to run through it.")
    streets = streets[~through]
    pieces = split_at_crossings(np.append(streets.lines, lines_of(site.boundary.boundary)))
    faces = polygons_of(shapely.polygonize(pieces))
    beside = shapely.dwithin(shapely.multilinestrings(fixed.lines), faces, SAME)
    return dissolve_slivers(streets, faces, NARROWEST + fixed.widths.min(), beside)


def _onward(fixed: Routes, streets: Routes, site: Site) -> Routes:
    """Straight on from each loose end, if that soon meets a street or the boundary."""
    street, tips, onward = loose_ends(fixed.lines)
    points, rim = shapely.points(tips), site.boundary.boundary
    network = shapely.multilinestrings(np.append(streets.lines, fixed.lines))
    rays = segments_between(tips + SAME * onward, tips + REACH * onward)
    # From the boundary, a street goes on only to meet one outside.
    goals = np.where(shapely.dwithin(rim, points, SAME), network, shapely.union(network, rim))
    hits = shapely.intersection(rays, goals)
    behind = segments_between(tips + SAME * onward, tips - OVERSHOOT * onward)
    crossed = shapely.intersects(shapely.multilinestrings(streets.lines), behind)
    wanted = ~shapely.is_empty(hits) & ~crossed
    ways = segments_between(tips[wanted], nearest_points(tips[wanted], hits[wanted]))
    return Routes(ways, fixed.kinds[street[wanted]])


def _trimmed(streets: Routes, fixed: Mask, meant: Floats, site: Site) -> Routes:
    """Remove the short dead ends that the edits have made. Those at `meant` were there before."""
    own = streets.lines[fixed]
    while len(streets):
        streets = merge_chains(streets)
        nodes, ends = topology(streets.lines)
        dead = np.bincount(ends.ravel()) == 1
        dead &= ~shapely.dwithin(site.boundary.boundary, shapely.points(nodes), SAME)
        dead &= ~shapely.dwithin(shapely.multipoints(meant), shapely.points(nodes), SAME)
        shortest = np.where(lies_on(own, nodes), OVERSHOOT, STUB)
        stubs = (dead[ends] & (shapely.length(streets.lines)[:, None] < shortest[ends])).any(axis=1)
        if not (stubs & streets.new).any():
            break
        streets = streets[~(stubs & streets.new)]
    return streets


def _reached(streets: Routes, site: Site, job: Job) -> Routes:
    """Locks may shut streets in, so that no link can reach them."""
    group, kept = groups_of(streets), np.ones(len(streets), bool)
    worth = np.bincount(group, np.where(streets.new, shapely.length(streets.lines), 1e9))
    for part in polygons_of(site.boundary):
        if len(own := group[shapely.intersects(part, streets.lines)]):
            kept &= ~np.isin(group, own) | (group == own[worth[own].argmax()])
    if not kept.all():
        job.warn("The edits cut some streets off from the rest, so those are left out.")
    return streets[kept]


def _with_plots(layout: Layout, drawn: Routes, site: Site, job: Job) -> Layout:
    """Where a method makes its own plots, line the drawn streets with more of their size."""
    claims, uses = list(layout.claims), list(layout.uses)
    for k, (area, own) in enumerate(zip(layout.fields.areas, layout.claims, strict=True)):
        if own is None or not len(own) or not len(mine := _clipped(drawn, area)):
            continue
        side = float(np.sqrt(np.median(shapely.area(own))))
        tract = Tract(area, Routes.empty(), np.empty((0, 2)), site.obstacles)
        plots = widening_plots(mine, tract, 0.8 * side, side, 1.0, job)
        plots = polygons_of(largest_parts(shapely.difference(plots, shapely.union_all(own))))
        claims[k] = np.append(own, plots)
        if (given := uses[k]) is not None:
            uses[k] = np.append(given, np.full(len(plots), USES[0]))
    return replace(layout, claims=tuple(claims), uses=tuple(uses))
