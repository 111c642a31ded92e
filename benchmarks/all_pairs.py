"""COULD's mean straightness from nothing but networkx: the baseline, and the tests' oracle."""

from itertools import combinations

import networkx


def graph_of(estate):
    graph = networkx.Graph()
    graph.add_weighted_edges_from(
        (node, other, length)
        for node, near in enumerate(estate.neighbours)
        for other, length in near.items()
    )
    return graph


def all_pairs(estate):
    return dict(networkx.all_pairs_dijkstra_path_length(graph_of(estate)))


def straightness(estate):
    graph, ways = graph_of(estate), all_pairs(estate)
    plain = graph.subgraph(n for n in graph if graph.degree[n] <= 2 and n not in estate.entries)
    cul_de_sac = {
        node: number
        for number, chain in enumerate(networkx.connected_components(plain))
        if any(graph.degree[node] == 1 for node in chain)
        for node in chain
    }
    lots = [(int(estate.lot_nodes[lot]), estate.lot_places[lot]) for lot in estate.lots]
    ratios = [
        abs(p - q) / (abs(p - estate.places[a]) + ways[a][b] + abs(q - estate.places[b]))
        for (a, p), (b, q) in combinations(lots, 2)
        if cul_de_sac.get(a, -1) != cul_de_sac.get(b, -2)
    ]
    return sum(ratios) / len(ratios) if ratios else 0.0
