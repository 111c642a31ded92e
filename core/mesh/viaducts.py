"""A city's highways as decks on piers, with the ramps that lead up to them."""

from __future__ import annotations

from ..geometry.arrays import Mask, as_complex, runs, xy
from ..geometry.polygons import along
from ..lazy import np, shapely
from ..model.roads import RoadGraph
from ..model.site import Site
from .arrays import Mesh, joined
from .prisms import prisms

DECK, THICKNESS = 7.0, 1.4  # metres, which leaves headroom for lorries
SHOULDER = 2.0  # metres of a highway's width that the deck leaves on each side
WIDEST_RAMP = 12.0  # metres
SPAN, PIER = 36.0, 1.6  # metres between two piers, and half the side of one


def ramps_of(roads: RoadGraph) -> Mask:
    """Each runs from a road at grade up to a highway."""
    return np.asarray((roads.classes == "highway") & (roads.widths < WIDEST_RAMP) & ~roads.existing)


def viaduct_mesh(site: Site, roads: RoadGraph, window: shapely.Polygon) -> Mesh:
    """A closed solid for each stretch whose middle lies in the `window`, and for each pier."""
    middles = (roads.bounds[:, :2] + roads.bounds[:, 2:]) / 2
    above = roads.classes == "highway"
    mine = roads.subset(above & shapely.intersects_xy(window, *(middles + 1e-3).T))
    if not len(mine.lines):
        return Mesh.empty()
    ramp = ramps_of(mine)
    points, road = shapely.get_coordinates(shapely.segmentize(mine.lines, SPAN), return_index=True)
    places, first, last = (
        as_complex(points),
        *(np.diff(road, **{end: -1}) != 0 for end in ("prepend", "append")),
    )
    steps = np.diff(places, append=0) * ~last
    ways = np.exp(1j * np.angle(steps + np.roll(steps, 1)))
    gone = np.abs(steps).cumsum() - np.abs(steps)
    share = (gone - gone[first][road]) / shapely.length(mine.lines)[road]
    # A ramp has reached the deck before it runs into it, and lies a little below.
    climb = (1 - np.cos(np.pi * (share / 0.75).clip(max=1))) / 2
    top = site.ground_at(points) + np.where(ramp[road], (DECK - 0.05) * climb, DECK)
    half = 1j * ways * (mine.widths / 2 - SHOULDER * ~ramp)[road]
    plan = xy(places[:, None] + half[:, None] * [1, -1, -1, 1])
    heights = top[:, None] - THICKNESS * np.array([0, 0, 1, 1])
    ring, onward = 4 * np.flatnonzero(~last)[:, None] + np.arange(4), [1, 2, 3, 0]
    sides = np.stack([ring, ring[:, onward], ring[:, onward] + 4, ring + 4], -1).reshape(-1, 4)
    caps = (
        4 * np.flatnonzero(end)[:, None] + order
        for end, order in ((first, [3, 2, 1, 0]), (last, [0, 1, 2, 3]))
    )
    quads = np.vstack([sides, *caps])
    decks = Mesh(np.dstack([plan, heights]).reshape(-1, 3), quads.ravel(), np.full(len(quads), 4))

    lines = mine.lines[~ramp]
    line, place = runs((shapely.length(lines) // SPAN).astype(int))
    feet = along(lines[line], (place + 0.5) / np.bincount(line)[line])[0]
    below = shapely.STRtree(shapely.points(feet)).query(roads.lines[~above], "dwithin", distance=14)
    feet = np.delete(feet, below[1], axis=0)
    if not len(feet):
        return decks
    ground = site.ground_at(feet)
    piers = shapely.box(*(feet - PIER).T, *(feet + PIER).T)
    return joined([decks, prisms(piers, ground - 1, ground + DECK - THICKNESS + 0.2, {})])
