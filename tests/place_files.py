"""Writers of each format that is read. A feature is a shape about the origin, and its attributes.

Each takes a path without its extension, the features and a CRS, and returns the file.
"""

import json
import zipfile

import ezdxf
import numpy as np
import osmium
import pyogrio
import pyproj
import shapely

from places import UTM, moved

FEET = "+proj=utm +zone=33 +datum=WGS84 +units=us-ft +type=crs"


def unit_of(crs):
    system = pyproj.CRS(crs)
    return 1.0 if system.is_geographic else system.axis_info[0].unit_conversion_factor


def corners(shape):
    return shapely.get_coordinates(shape).tolist()


def rings_of(shape):
    return [corners(ring) for ring in shapely.get_rings(shapely.orient_polygons(shape))]


def box_faces(plan, bottom, top):
    """The floor, roof and walls of a prism without holes, each a list of points in space."""
    ring = corners(plan.exterior)[:-1]
    walls = [
        [[*a, bottom], [*b, bottom], [*b, top], [*a, top]]
        for a, b in zip(ring, ring[1:] + ring[:1], strict=True)
    ]
    return [[[*p, bottom] for p in ring[::-1]], [[*p, top] for p in ring], *walls]


def _dumped(path, document, suffix=".json"):
    path.with_suffix(suffix).write_text(json.dumps(document))
    return path.with_suffix(suffix)


def _in_metres(tags):
    return {k: f"{v} m" if k == "height" else v for k, v in tags.items()}


def geojson(path, features, crs=UTM):
    found = [
        {
            "type": "Feature",
            "properties": _in_metres(t),
            "geometry": moved(s, crs).__geo_interface__,
        }
        for s, t in features
    ]
    named = {"type": "name", "properties": {"name": crs}}
    return _dumped(path, {"type": "FeatureCollection", "crs": named, "features": found}, ".geojson")


def esri(path, features, crs=UTM):
    def geometry(shape):
        rings = [ring[::-1] for ring in rings_of(shape)]
        return {"rings": rings} if rings else {"paths": [corners(shape)]}

    system = {"wkid": int(crs[5:])} if crs.startswith("EPSG") else {"wkt": pyproj.CRS(crs).to_wkt()}
    found = [
        {"attributes": _in_metres(t), "geometry": geometry(moved(s, crs))} for s, t in features
    ]
    return _dumped(path, {"spatialReference": system, "features": found})


def topojson(path, features, crs=UTM):
    arcs, found = [], []
    for shape, tags in features:
        lines = rings_of(moved(shape, crs)) or [corners(moved(shape, crs))]
        numbers = [[len(arcs) + k] for k in range(len(lines))]
        arcs += lines
        own = numbers if shape.area else numbers[0]
        found.append({"type": shape.geom_type, "arcs": own, "properties": _in_metres(tags)})
    objects = {"data": {"type": "GeometryCollection", "geometries": found}}
    named = {"type": "name", "properties": {"name": crs}}
    return _dumped(path, {"type": "Topology", "crs": named, "arcs": arcs, "objects": objects})


def write_layer(path, shapes, crs, kind="Unknown", layer=None, **columns):
    values = [
        np.array(own, object if isinstance(own[0], str) else None) for own in columns.values()
    ]
    pyogrio.raw.write(
        path,
        shapely.to_wkb(shapes),
        values,
        list(columns),
        layer=layer,
        crs=crs,
        geometry_type=kind,
    )
    return path


def _layers(features):
    for name, areal in (("buildings", True), ("roads", False)):
        if own := [feature for feature in features if bool(feature[0].area) == areal]:
            yield name, [shape for shape, _ in own], [t.get("height", 0.0) for _, t in own]


def geopackage(path, features, crs=UTM):
    """With bare heights in the unit of the CRS."""
    for name, shapes, heights in _layers(features):
        write_layer(
            path.with_suffix(".gpkg"),
            moved(shapes, crs),
            crs,
            layer=name,
            HEIGHT=np.divide(heights, unit_of(crs)),
        )
    return path.with_suffix(".gpkg")


def zipped(path, files):
    with zipfile.ZipFile(path.with_suffix(".zip"), "w") as archive:
        for name, file in files.items():
            archive.write(file, name)
    return path.with_suffix(".zip")


def shapefiles(path, features, crs=UTM):
    path.mkdir()
    for name, shapes, heights in _layers(features):
        write_layer(
            path / f"{name}.shp", moved(shapes, crs), crs, shapes[0].geom_type, Bldg_Ht_m=heights
        )
    return zipped(path, {f"data/{file.name}": file for file in path.iterdir()})


def solids(path, features, crs=UTM):
    """A GeoPackage whose buildings are faces that start 40 m above the datum."""
    for name, shapes, heights in _layers(features):
        shapes, unit = moved(shapes, crs), unit_of(crs)
        if name == "buildings":
            shapes = [
                shapely.MultiPolygon(
                    map(shapely.Polygon, box_faces(s, 40 / unit, (40 + (h or 9)) / unit))
                )
                for s, h in zip(shapes, heights, strict=True)
            ]
        write_layer(path.with_suffix(".gpkg"), shapes, crs, layer=name)
    return path.with_suffix(".gpkg")


def cityjson(path, features, crs=UTM):
    """It has no centre lines."""
    vertices, objects = [], {}
    for k, (shape, tags) in enumerate(f for f in features if f[0].area):
        shell = []
        for face in box_faces(moved(shape, crs), 31, 31 + tags.get("height", 9)):
            shell.append([list(range(len(vertices), len(vertices) + len(face)))])
            vertices += face
        objects[f"b{k}"] = {"type": "Building", "children": [f"p{k}"]}
        solid = {"type": "Solid", "lod": "1.2", "boundaries": [shell]}
        objects[f"p{k}"] = {"type": "BuildingPart", "parents": [f"b{k}"], "geometry": [solid]}
    low = np.min(vertices, axis=0)
    return _dumped(
        path,
        {
            "type": "CityJSON",
            "version": "2.0",
            "metadata": {"referenceSystem": f"https://www.opengis.net/def/crs/EPSG/0/{crs[5:]}"},
            "transform": {"scale": [0.001] * 3, "translate": low.tolist()},
            "vertices": np.round((vertices - low) * 1000).astype(int).tolist(),
            "CityObjects": objects,
        },
    )


def dxf(path, features, crs=UTM, header=6, unit=1.0, form="thickness"):
    """Drawn in `unit` metres, whatever the header says."""
    drawing = ezdxf.new(units=header)
    space = drawing.modelspace()
    for shape, tags in features:
        shape = shapely.transform(moved(shape, crs), lambda p: p * unit_of(crs) / unit)
        style = {"layer": tags.get("layer", "A-BLDG" if shape.area else "C-ROAD")}
        height = tags.get("height", 0) / unit
        if not shape.area:
            space.add_lwpolyline(corners(shape), dxfattribs=style)
        elif form == "thickness" or not height:
            for ring in rings_of(shape):
                space.add_lwpolyline(
                    ring[:-1], close=True, dxfattribs={**style, "thickness": height}
                )
        elif form == "lines":
            for a, b in zip(corners(shape)[1:], corners(shape), strict=False):
                space.add_line(a, b, {**style, "thickness": height})
        else:
            mesh = ezdxf.render.MeshVertexMerger()
            for face in box_faces(shape, 5 / unit, 5 / unit + height):
                mesh.add_face(face)
            getattr(mesh, f"render_{form}")(space, dxfattribs=style)
    drawing.saveas(path.with_suffix(".dxf"))
    return path.with_suffix(".dxf")


def kml(path, features, _crs=None):
    marks = []
    for shape, tags in features:
        text = " ".join(f"{x},{y},{tags.get('height', 0)}" for x, y in corners(moved(shape, 4326)))
        body = f"<LineString><coordinates>{text}</coordinates></LineString>"
        if shape.area:
            body = (
                "<Polygon><extrude>1</extrude><altitudeMode>relativeToGround</altitudeMode>"
                f"<outerBoundaryIs><LinearRing><coordinates>{text}</coordinates></LinearRing>"
                "</outerBoundaryIs></Polygon>"
            )
        marks.append(f"<Placemark>{body}</Placemark>")
    path.with_suffix(".kml").write_text(f"<kml><Document>{''.join(marks)}</Document></kml>")
    return path.with_suffix(".kml")


def _elements(features):
    """A shape with no tag but a height is a building or a road; a list of them, a relation."""
    nodes, ways, relations = {}, [], []

    def way(shape, tags):
        refs = [nodes.setdefault(tuple(p), len(nodes) + 1) for p in corners(moved(shape, 4326))]
        ways.append({"type": "way", "id": len(ways) + 1, "nodes": refs, "tags": tags})
        return len(ways)

    for shape, tags in features:
        tags = {key: str(value) for key, value in tags.items()}
        if isinstance(shape, list):
            members = [
                {"type": "way", "role": role, "ref": way(own, {}) if own else 9999}
                for role, own in shape
            ]
            tags["type"] = "multipolygon"
            relations.append(
                {"type": "relation", "id": len(relations) + 1, "members": members, "tags": tags}
            )
        elif tags.keys() - {"height"}:
            way(shape, tags)
        else:
            way(shape, tags | ({"building": "yes"} if shape.area else {"highway": "residential"}))
    return (
        [{"type": "node", "id": k, "lon": x, "lat": y} for (x, y), k in nodes.items()]
        + ways
        + relations
    )


def overpass(path, features, _crs=None):
    return _dumped(path, {"version": 0.6, "elements": _elements(features)})


def osm(path, features, _crs=None, suffix=".osm"):
    with osmium.SimpleWriter(str(path.with_suffix(suffix))) as writer:
        for own in _elements(features):
            common = {"id": own["id"], "tags": own.get("tags", {})}
            if own["type"] == "node":
                writer.add_node(
                    osmium.osm.mutable.Node(location=(own["lon"], own["lat"]), **common)
                )
            elif own["type"] == "way":
                writer.add_way(osmium.osm.mutable.Way(nodes=own["nodes"], **common))
            else:
                members = [("w", member["ref"], member["role"]) for member in own["members"]]
                writer.add_relation(osmium.osm.mutable.Relation(members=members, **common))
    return path.with_suffix(suffix)


def pbf(path, features, _crs=None):
    return osm(path, features, suffix=".pbf")
