"""Streets drawn, removed or held by a lock, and mending the network round them."""

from __future__ import annotations

from dataclasses import replace

from ..errors import InputError
from ..geometry.arrays import Floats, Ints, Mask, Shapes
from ..geometry.hashing import hashed, shape_keys
from ..geometry.outlines import Rings, check_points
from ..geometry.polygons import (
    along,
    largest_parts,
    lines_of,
    nearest_points,
    overlapping_boxes,
    polygons_of,
    segments_between,
    split_at_crossings,
)
from ..lazy import np, shapely
from ..model import Site
from ..model.blocks import PLACE
from ..model.buildings import USES
from ..model.layout import Layout
from ..model.roads import HIGHWAY, LOCAL, RoadGraph, loose_ends, topology
from ..site.placing import to_local
from ..stage.job import Job
from ..streets.keys import StreetParams
from ..streets.network.assembly import (
    dissolve_slivers,
    groups_of,
    lies_on,
    links_within,
    merge_chains,
    planar,
)
from ..streets.network.existing_streets import links_to_existing
from ..streets.network.roadside_plots import widening_plots
from ..streets.network.routes import Routes, Tract
from .locks import Locks
from .params import EditParams

REACH = 25.0  # metres that a drawn street is carried on, to meet another or the boundary
OVERSHOOT = 12.0  # metres past a junction that were not meant as a street
STUB = 40.0  # metres; a shorter rest of a street that an edit has cut is no use
ALONG = 3.0  # metres from a removed line
NARROWEST = 14.0  # metres between two streets' edges that can still be built on
SAME = 0.01  # metres
AROUND = 120.0  # metres from an edit within which streets may give way to it
FRAME = -1  # in place of a rank, for streets that only hold the others' ends


def edit_streets(
    site: Site, layout: Layout, params: EditParams, locks: Locks | None, job: Job
) -> Layout:
    """Only the streets round the edits are looked at. If none changes, neither does the layout."""
    roads, drawn = layout.roads, _drawn(params, site, job)
    locked = np.empty(0, object) if locks is None else locks.blocks.outline
    held = Routes.empty() if locks is None else _clipped(locks.streets, site.boundary.buffer(REACH))
    streets, taken_away = Routes.of_graph(roads), _lines(params, "removed", site)
    ordinary = streets.ranks != HIGHWAY

    removed, cutting = np.zeros((2, len(streets)), bool)
    near = _near(roads, taken_away, ALONG)
    removed[near] = _beside(streets.lines[near], taken_away, ALONG) > 0.8
    removed &= streets.new & ordinary
    near = _near(roads, locked, roads.widths.max(initial=0))
    cutting[near] = _cutting(streets[near], locked) & ordinary[near]
    near = _near(roads, held.lines, SAME)
    fixed = held[~_present(held, streets[near[~removed[near]]])] + drawn
    changes = np.append(fixed.lines, streets.lines[removed | cutting])
    if not len(changes):
        return layout

    local = np.zeros(len(streets), bool)
    local[_near(roads, changes, AROUND)] = True
    # The streets next to those show which of their ends are junctions, and stay as they are.
    next_to = np.isin(roads.ends, roads.ends[local]).any(axis=1) & ~(local & ordinary)
    frame = Routes.of(streets.lines[next_to], FRAME, streets.widths[next_to], False)
    local &= ordinary
    mended = _mended(streets[local & ~removed], frame, fixed, held, locked, layout, site, job)
    edited = _connected(streets[~local] + mended, streets, locked, params, site, job).to_graph()

    # Streets that have stayed keep their place and direction.
    fresh = edited.subset(~np.isin(edited.keys, roads.keys))
    result = streets[np.isin(roads.keys, edited.keys)] + Routes.of_graph(fresh)
    return _with_plots(replace(layout, roads=result.to_graph()), drawn, site, job)


def _near(roads: RoadGraph, shapes: Shapes, distance: float) -> Ints:
    boxed = overlapping_boxes(roads.bounds, shapes, distance)
    found = shapely.STRtree(roads.lines[boxed]).query(shapes, "dwithin", distance=distance)
    return np.unique(boxed[found[1]])


def _present(held: Routes, streets: Routes) -> Mask:
    """Which of the locks' streets are there already, and as wide."""
    shares = np.linspace(0.01, 0.99, 9)
    points = shapely.line_interpolate_point(held.lines[:, None], shares, normalized=True).ravel()
    point, street = shapely.STRtree(streets.lines).query(points, "dwithin", distance=SAME)
    alike = streets.widths[street] == held.widths[point // len(shares)]
    return np.asarray(np.isin(np.arange(len(points)), point[alike]).reshape(-1, len(shares)).all(1))


def _mended(
    streets: Routes,
    frame: Routes,
    fixed: Routes,
    held: Routes,
    locked: Shapes,
    layout: Layout,
    site: Site,
    job: Job,
) -> Routes:
    """The streets round the edits, with the `fixed` ones put in and no slivers or stubs left."""
    old, nodes = streets.lines[~streets.new], layout.roads.nodes
    if len(fixed):
        crowded = _beside(streets.lines, fixed.lines, fixed.widths / 2 + ALONG) > 0.8
        streets = streets[~(crowded & streets.new & ~_on(held.lines, streets))]
        fixed = _onto_junctions(fixed, streets)
        fixed += _onward(fixed, streets, site)
        streets = _noded_in(streets, fixed.as_existing())
    # Until the slivers are gone, the fixed and the held streets count as existing.
    by_lock, by_hand = _on(held.lines, streets), _on(fixed.lines, streets)
    movable = streets.new | (by_hand & ~_on(old, streets))
    through = _cutting(Routes.of(streets.lines, 0, streets.widths, movable & ~by_lock), locked)
    if (through & by_hand).any():
        job.warn("A drawn street stops at a locked block. Unlock the block to run through it.")
    streets = Routes.of(streets.lines, streets.ranks, streets.widths, streets.new & ~by_lock)
    streets = streets[~through]
    if len(fixed) and len(streets):
        streets = _without_slivers(streets, frame, fixed, site)
    kept = ~streets.new & ~_on(old, streets)
    streets = Routes.of(streets.lines, streets.ranks, streets.widths, streets.new | kept)
    meant = nodes[np.bincount(layout.roads.ends.ravel()) == 1]
    streets = _trimmed(streets + frame, streets.lines[kept], meant, site)
    return streets[streets.ranks != FRAME]


def _on(lines: Shapes, streets: Routes) -> Mask:
    return lies_on(lines, along(streets.lines, 0.5)[0])


def _onto_junctions(fixed: Routes, streets: Routes) -> Routes:
    """Move the points that all but lie on a junction onto it."""
    junctions = shapely.multipoints(topology(streets.lines)[0]) if len(streets) else None
    return Routes(shapely.snap(fixed.lines, junctions, SAME), fixed.kinds) if junctions else fixed


def _noded_in(streets: Routes, added: Routes) -> Routes:
    """Cut the added streets and those that they meet. All other lines stay to the last digit."""
    met = np.zeros(len(streets), bool)
    met[shapely.STRtree(streets.lines).query(added.lines, "dwithin", distance=SAME)[1]] = True
    met &= streets.ranks != HIGHWAY
    return streets[~met] + planar(streets[met] + added, exact=True)


def _without_slivers(streets: Routes, frame: Routes, fixed: Routes, site: Site) -> Routes:
    window = shapely.union_all(shapely.buffer(fixed.lines, AROUND, quad_segs=2)) & site.boundary
    window = shapely.MultiPolygon(list(polygons_of(window)))
    lines = np.concatenate([streets.lines, frame.lines, lines_of(window.boundary)])
    # A hair longer, so that a street that ends on the boundary surely meets it.
    _, tips, onward = loose_ends(streets.lines)
    lines = np.append(lines, segments_between(tips, tips + SAME * onward))
    faces = polygons_of(shapely.polygonize(split_at_crossings(lines)))
    beside = shapely.dwithin(shapely.multilinestrings(fixed.lines), faces, SAME)
    # Only a street with a face on each side can be judged.
    judged = shapely.contains_xy(window.buffer(-SAME), *along(streets.lines, 0.5)[0].T)
    if not judged.any():
        return streets
    narrowest = NARROWEST + fixed.widths.min()
    return streets[~judged] + dissolve_slivers(streets[judged], faces, narrowest, beside)


def _connected(
    streets: Routes, before: Routes, locked: Shapes, params: EditParams, site: Site, job: Job
) -> Routes:
    """Link what the edits have cut off; where locks shut it in, leave it out."""

    def carrying(routes: Routes) -> Mask:
        return np.asarray(routes.new | (routes.ranks != HIGHWAY))

    def groups(routes: Routes) -> int:
        return len(np.unique(groups_of(routes[carrying(routes)]))) if carrying(routes).any() else 0

    if (count := groups(streets)) < 2 or count <= groups(before):
        return streets
    apart, streets = streets[~carrying(streets)], streets[carrying(streets)]
    free = site.boundary - shapely.union_all([*locked, site.obstacles]).buffer(1.0)
    ordinary, widths = streets.ranks != HIGHWAY, StreetParams(width_local=params.width)
    links = links_within(streets[ordinary], groups_of(streets)[ordinary], free, widths, job)
    streets = _reached(_noded_in(streets, links) if len(links) else streets, site, job)
    # The existing streets may all lie beyond the boundary.
    links = links_to_existing(streets[streets.ranks != HIGHWAY], site, widths, np.inf)
    return (_noded_in(streets, links) if len(links) else streets) + apart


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


def _cutting(streets: Routes, locked: Shapes) -> Mask:
    """The new streets that run through a locked block."""
    cuts = np.zeros(len(streets), bool)
    if len(locked):
        strips = shapely.buffer(streets.lines, 0.4 * streets.widths, cap_style="flat", quad_segs=2)
        cuts[shapely.STRtree(locked).query(strips, "intersects")[0]] = True
    return cuts & streets.new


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


def _trimmed(streets: Routes, fixed: Shapes, meant: Floats, site: Site) -> Routes:
    """Remove the short dead ends that the edits have made. Those at `meant` were there before."""
    while len(streets):
        streets = merge_chains(streets)
        nodes, ends = topology(streets.lines)
        dead = np.bincount(ends.ravel()) == 1
        dead &= ~shapely.dwithin(site.boundary.boundary, shapely.points(nodes), SAME)
        dead &= ~np.isin(nodes @ [1, 1j], meant @ [1, 1j])
        shortest = np.where(lies_on(fixed, nodes), OVERSHOOT, STUB)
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
        tract, grown = Tract(area, Routes.empty(), np.empty((0, 2)), site.obstacles), own
        # One street after the other, each with chances of its own, so the next changes none.
        for number, code in enumerate(shape_keys(mine.lines, PLACE).tolist()):
            dice = Job(job.name, hashed(job.seed, code), job.progress)
            plots = widening_plots(mine[np.array([number])], tract, 0.8 * side, side, 1.0, dice)
            near = np.unique(shapely.STRtree(grown).query(plots)[1])
            plots = shapely.difference(plots, shapely.union_all(grown[near]))
            grown = np.append(grown, polygons_of(largest_parts(plots)))
        claims[k] = grown
        if (given := uses[k]) is not None:
            uses[k] = np.append(given, np.full(len(grown) - len(own), USES[0]))
    return replace(layout, claims=tuple(claims), uses=tuple(uses))
