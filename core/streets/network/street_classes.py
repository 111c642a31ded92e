"""Street classes for networks that a method makes without any."""

from ...geometry.arrays import Floats, Ints
from ...lazy import np
from ...model.roads import LANE, LOCAL, MAIN
from ...stage.job import Job

SOURCES = 60  # nodes that trips are sampled from
SHARES = (0.12, 0.4)  # of the length: main streets; main and local streets together


def ranks_by_use(nodes: Floats, ends: Ints, job: Job) -> Ints:
    """Rank each edge as main, local or lane by its betweenness: how many shortest ways use it.

    `nodes` are (n, 2) points in metres, and `ends` has each edge's two nodes. The busiest edges
    become main streets, up to the `SHARES` of the total length.
    """
    import networkx

    if not len(ends):
        return np.empty(0, int)
    lengths = np.linalg.norm(nodes[ends[:, 0]] - nodes[ends[:, 1]], axis=1)
    graph = networkx.Graph()
    graph.add_weighted_edges_from(zip(*ends.T.tolist(), lengths.tolist(), strict=True))
    job.report(0.6)
    use = networkx.edge_betweenness_centrality(
        graph, min(SOURCES, len(graph)), weight="weight", seed=int(job.rng.integers(2**31))
    )
    busiest = np.argsort(
        [-use.get((a, b), use.get((b, a))) for a, b in ends.tolist()], kind="stable"
    )
    ranks = np.empty(len(ends), int)
    passed = lengths[busiest].cumsum() / lengths.sum()
    ranks[busiest] = np.select([passed < SHARES[0], passed < SHARES[1]], [MAIN, LOCAL], LANE)
    return ranks
