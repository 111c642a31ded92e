"""Links between the open ends of grown streets (Koenig 3.9, Figure 9d)."""

from __future__ import annotations

import cmath

from ...lazy import shapely
from ...model.roads import LANE, MAIN
from .branching import Growth

WIDEST_TURN = 0.9  # radians between a street's heading and its link
JUNCTION_COST = 0.75  # against 1 for the middle of a street, so that links make crossroads
TRIED = 5  # the cheapest links that are tested for crossing a street or leaving the site


def link_open_ends(growth: Growth, radius: float, hops: int) -> None:
    """Join each open node to one nearer than r = `radius` metres and over X = `hops` steps away.

    This is Koenig's 3.9, whose text has d > r, a slip. Of the candidates we take the one nearest
    and most straight ahead, preferring other open nodes and junctions, which makes crossroads. The
    links are added to `growth.edges`.
    """
    import networkx

    graph = networkx.Graph(edge[:2] for edge in growth.edges)
    arriving = {tip: rank for _, tip, rank in growth.edges}
    streets = shapely.STRtree(growth.segments().lines)
    land = growth.tract.boundary.buffer(0.01)
    links: list[shapely.LineString] = []
    for done, node in enumerate(growth.open_nodes):
        growth.job.report(0.5 + 0.2 * done / len(growth.open_nodes))
        if node not in arriving or graph.degree[node] > 2:
            continue
        here, heading = growth.points[node], growth.headings[node]
        close = networkx.single_source_shortest_path_length(graph, node, hops)
        costs = {}
        for other in growth.near(here, radius):
            way = (growth.points[other] - here) / heading
            if other in graph and other not in close and abs(cmath.phase(way)) < WIDEST_TURN:
                bonus = 1.0 if graph.degree[other] == 2 else JUNCTION_COST
                costs[other] = abs(way) * (1 + cmath.phase(way) ** 2) * bonus
        for other in sorted(costs, key=costs.__getitem__)[:TRIED]:
            there = growth.points[other]
            link = shapely.LineString([(here.real, here.imag), (there.real, there.imag)])
            crossing = len(streets.query(link, "crosses")) or shapely.crosses(link, links).any()
            if not crossing and land.covers(link):
                links.append(link)
                graph.add_edge(node, other)
                # A short cut is a lane, unless it carries its street on through.
                through = graph.degree[node] == 2 or arriving[node] == MAIN
                growth.edges.append((node, other, arriving[node] if through else LANE))
                break
