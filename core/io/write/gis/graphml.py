"""The street network as GraphML, in metres in the site's CRS."""

from pathlib import Path
from typing import Any

from ....lazy import np, shapely
from ....model import Model
from .layers import placed


def write_graphml(model: Model, path: Path) -> None:
    """Undirected, with typed attributes, for NetworkX, igraph and Gephi."""
    import networkx

    graph = networkx.MultiGraph(crs=model.site.crs or "")
    graph.add_nodes_from(_nodes(model))
    # An edge's key becomes its id, which must be unique in the whole file.
    graph.add_edges_from(
        (u, v, k, own | {"geometry": own["geometry"].wkt})
        for k, (u, v, own) in enumerate(_edges(model))
    )
    networkx.write_graphml_xml(graph, path)


def write_osmnx(model: Model, path: Path) -> None:
    """For `osmnx.load_graphml`, which takes only text, and expects an edge for each direction."""
    import networkx

    graph = networkx.MultiDiGraph(crs=model.site.crs or "", simplified="True")
    streets = np.bincount(model.streets.ends.ravel()).tolist()
    for node, own in _nodes(model):
        graph.add_node(node, **_texts(own | {"elevation": own["z"], "street_count": streets[node]}))
    for k, (u, v, own) in enumerate(_edges(model)):
        shared = own | {"osmid": k, "oneway": False}
        graph.add_edge(u, v, 2 * k, **_texts(shared | {"reversed": False}))
        back = {"reversed": True, "geometry": own["geometry"].reverse()}
        graph.add_edge(v, u, 2 * k + 1, **_texts(shared | back))
    networkx.write_graphml_xml(graph, path)


def _nodes(model: Model) -> list[tuple[int, dict[str, Any]]]:
    site, nodes = model.site, model.streets.nodes
    places = np.c_[nodes + site.origin, site.ground_at(nodes) + site.elevation]
    return [(k, dict(zip("xyz", place, strict=True))) for k, place in enumerate(places.tolist())]


def _edges(model: Model) -> list[tuple[int, int, dict[str, Any]]]:
    """Each runs from its first node to its second, as its geometry does."""
    streets = model.streets
    columns = {
        "geometry": placed(streets.lines, model.site.origin).tolist(),
        "length": shapely.length(streets.lines).tolist(),
        "width": streets.widths.tolist(),
        "class": streets.classes.tolist(),
        "existing": streets.existing.tolist(),
    }
    return [
        (u, v, {key: own[k] for key, own in columns.items()})
        for k, (u, v) in enumerate(streets.ends.tolist())
    ]


def _texts(attributes: dict[str, Any]) -> dict[str, str]:
    return {key: str(value) for key, value in attributes.items()}
