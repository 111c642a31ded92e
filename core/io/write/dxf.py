"""The model for CAD: a DXF in layers, in metres in the site's CRS."""

from pathlib import Path

from ...lazy import np, shapely
from ...mesh import building_mesh
from ...model import Model
from .gis.layers import world_layers

# By layer: its AutoCAD colour.
COLOURS = {
    "SITE": 1,
    "STREETS": 30,
    "STREETS_EXISTING": 8,
    "STREET_SPACE": 40,
    "BLOCKS": 3,
    "PLOTS": 9,
    "BUILDINGS": 7,
    "BUILDINGS_3D": 254,
    "CONTEXT_BUILDINGS": 8,
}


def write_dxf(model: Model, path: Path) -> None:
    """Plans are flat polylines; a building part's lies at its base."""
    import ezdxf

    site = model.site
    drawing = ezdxf.new("R2010", units=ezdxf.units.M)
    for name, colour in COLOURS.items():
        drawing.layers.add(name, color=colour)
    space, layers = drawing.modelspace(), world_layers(model)
    lines, fields = layers.pop("streets")
    for line, existing in zip(lines, fields["existing"], strict=True):
        space.add_lwpolyline(
            line.coords, dxfattribs={"layer": "STREETS_EXISTING" if existing else "STREETS"}
        )
    if site.context:
        layers["context_buildings"] = layers.pop("context")
    for name, (shapes, fields) in layers.items():
        polygons, shape = shapely.get_parts(shapes, return_index=True)
        rings, polygon = shapely.get_rings(polygons, return_index=True)
        levels = fields.get("base", np.zeros(len(shapes)))[shape[polygon]]
        for ring, level in zip(rings, levels.tolist(), strict=True):
            attributes = {"layer": name.upper(), "elevation": level}
            space.add_lwpolyline(ring.coords[:-1], close=True, dxfattribs=attributes)
    mesh = building_mesh(model.buildings)
    if len(mesh.sizes):
        with space.add_mesh(dxfattribs={"layer": "BUILDINGS_3D"}).edit_data() as data:
            data.vertices = np.add(mesh.vertices, [*site.origin, site.elevation]).tolist()
            data.faces = [
                face.tolist() for face in np.split(mesh.corners, mesh.sizes.cumsum()[:-1])
            ]
    west, south, east, north = site.boundary.bounds
    drawing.set_modelspace_vport(1.2 * max(east - west, north - south), site.origin)
    drawing.saveas(path)
