"""Helpers that several test files share."""

import functools
import importlib.util
import json
import tempfile
from pathlib import Path

import networkx
import numpy as np
import pytest
import shapely
from hypothesis import strategies as st

import checks
import urban_massing
from urban_massing.core.mesh.buildings.parapets import parapet_solids
from urban_massing.core.model.lattice import Lattice

ROOT = Path(__file__).resolve().parent.parent
SAMPLE = {
    "site.file": ROOT / "samples" / "site.geojson",
    "site.context": ROOT / "samples" / "map.osm",
    "site.terrain": ROOT / "samples" / "ground.tif",
}
SHARED = ROOT.parent / "shared"
# Real data and an independent checker, which are no part of the project. See also sites.py.
SITES = sorted((SHARED / "data" / "sites").glob("*"))
CHECKER = SHARED / "tools" / "check_model.py"
# Checking the metropolis takes a minute, and `city` runs the same code.
PRESETS = [name for name in urban_massing.preset_names() if name != "metropolis"]
needs_shared = pytest.mark.skipif(not CHECKER.exists(), reason="../shared is absent")
REAL_SITES = [pytest.param(path, id=path.stem, marks=needs_shared) for path in SITES]


def load_script(path):
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def exported_layers(model):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.gpkg")
        urban_massing.export(model, path)
        return checks.read_layers(path)


def faults(model):
    """What is wrong with a model's GeoPackage and metrics, as a list of sentences."""
    return checks.find_faults(exported_layers(model), model.metrics)


@functools.cache
def preset_model(name):
    """Built once for all tests, which must not change its metrics."""
    return urban_massing.generate(name)


def build(**sections):
    return urban_massing.generate(sections)


def briefly(method):
    """A method's keys, with any search cut short."""
    return {
        "method": method,
        **{"adaptive": {"cycles": 10}, "swarm": {"flight": 8}}.get(method, {}),
    }


def dotted(section, keys):
    return {f"{section}.{key}": value for key, value in keys.items()}


def rings(area):
    parts = shapely.get_rings(shapely.get_parts(area))
    return [shapely.get_coordinates(ring).tolist() for ring in parts]


def write_geojson(path, geometry, **extra):
    return write_features(path, (geometry, {}), **extra)


def write_features(path, *features, **extra):
    """Each feature is a geometry and its properties."""
    found = [
        {"type": "Feature", "properties": tags, "geometry": shapely.geometry.mapping(shape)}
        for shape, tags in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": found, **extra}))
    return path


def footprint(model):
    return shapely.union_all(model.buildings.polygons)


def volume(buildings):
    """A roof's slope is a plane, so its volume is its area times its height at the centroid."""
    total = shapely.area(buildings.polygons) @ buildings.height
    for k in np.flatnonzero(buildings.roof_height):
        if faces := buildings.roof_faces[k]:
            total += sum(f.area * np.mean(f.exterior.coords[:3], axis=0)[2] for f in faces.geoms)
            continue
        plan = shapely.affinity.rotate(buildings.polygons[k], -buildings.ridge[k])
        west, south, east, north = plan.bounds
        for eaves in (south, north):
            slope = plan & shapely.box(west, eaves, east, (south + north) / 2)
            rise = abs(slope.centroid.y - eaves) / ((north - south) / 2)
            total += slope.area * rise * buildings.roof_height[k]
    return float(total)


def volume_with_parapets(buildings):
    """Parapets count in no figure; tests/core/massing/test_roofs.py measures them."""
    return volume(buildings) + (
        enclosed(parapet_solids(buildings)) if buildings.parapet.any() else 0
    )


def enclosed(mesh):
    """Signed volume of a mesh."""
    first = np.repeat(mesh.sizes.cumsum() - mesh.sizes, mesh.sizes)
    after = first + (np.arange(len(first)) - first + 1) % np.repeat(mesh.sizes, mesh.sizes)
    a, b, c = (mesh.vertices[mesh.corners[k]] for k in (first, slice(None), after))
    return np.sum(a * np.cross(b, c)) / 6


def loops(model):
    graph = model.streets.to_networkx()
    return graph.size() - len(graph) + networkx.number_connected_components(graph)


def dead_ends(model):
    loose = model.streets.nodes[np.bincount(model.streets.ends.ravel()) == 1]
    return np.count_nonzero(
        shapely.distance(model.site.boundary.boundary, shapely.points(loose)) > 1
    )


def is_closed(mesh):
    """Whether each edge is used exactly once in each direction."""
    first = np.repeat(mesh.sizes.cumsum() - mesh.sizes, mesh.sizes)
    after = first + (np.arange(len(first)) - first + 1) % np.repeat(mesh.sizes, mesh.sizes)
    edges = list(zip(mesh.corners.tolist(), mesh.corners[after].tolist(), strict=True))
    return len(set(edges)) == len(edges) and set(edges) == {(b, a) for a, b in edges}


def awkward(kind, seed):
    rng = np.random.default_rng(seed)
    if kind == "concave":
        turns = np.linspace(0, 2 * np.pi, 12, endpoint=False)
        return shapely.Polygon(np.c_[np.cos(turns), np.sin(turns)] * rng.uniform(70, 260, (12, 1)))
    if kind == "narrow":
        path = np.cumsum(rng.uniform([80, -150], [200, 150], (4, 2)), axis=0)
        return shapely.LineString(path).buffer(rng.uniform(30, 60), quad_segs=2)
    if kind == "holed":
        ponds = shapely.points(rng.uniform([[90, 90], [250, 180]], [[130, 130], [290, 220]]))
        return shapely.box(0, 0, 400, 320) - shapely.union_all(
            shapely.buffer(ponds, 50, quad_segs=2)
        )
    ends = shapely.box(0, 0, 220, 200) | shapely.box(330, rng.uniform(0, 80), 540, 300)
    neck = shapely.LineString([(100, 100), (275, rng.uniform(-60, 260)), (420, 170)])
    return ends | neck.buffer(rng.uniform(3, 14)) if kind == "necked" else ends


awkward_outlines = st.builds(
    awkward,
    st.sampled_from(["concave", "narrow", "holed", "necked", "two parts"]),
    st.integers(0, 10_000),
)


def voxels_of(model):
    """The filled voxels of all blocks in one atlas: floors, rows and columns."""
    parts = model.buildings
    lattice = Lattice.packed(parts.block, parts.cell)
    filled = np.zeros(((parts.first_floor + parts.floors).max(), *lattice.shape), bool)
    for first, floors, row, column in zip(
        parts.first_floor, parts.floors, *lattice.at, strict=True
    ):
        filled[first : first + floors, row, column] = True
    return filled
