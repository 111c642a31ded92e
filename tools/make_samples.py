"""Write the made-up place in samples/: a site, its surroundings, its terrain and a layer."""

import itertools
import json
import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyproj
import rasterio
import shapely
from PIL import Image

SAMPLES = Path(__file__).resolve().parent.parent / "samples"
# In the open Baltic, so that nobody takes it for a real place. All below is in metres from here.
CRS, ORIGIN = "EPSG:32633", np.array([590_000, 6_160_000])
TO_DEGREES = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True).transform
DIGITS = 7  # of a degree, as in OpenStreetMap: about a centimetre

# By name: OpenStreetMap's class, half the width between the houses, and the centre line.
STREETS = {
    "Harbour Road": ("secondary", 9, [(-130, -8), (0, 0), (150, 0), (340, 15), (470, 35)]),
    "Hill Street": ("tertiary", 7, [(-130, 225), (10, 240), (190, 265), (310, 250), (470, 245)]),
    "Mill Lane": ("residential", 6, [(-5, -110), (0, 0), (2, 115), (10, 240), (12, 360)]),
    "Quarry Lane": ("residential", 6, [(345, -110), (340, 15), (335, 140), (310, 250), (300, 360)]),
    "Chapel Street": ("residential", 6, [(-130, 110), (2, 115)]),
    "Ropewalk": ("residential", 6, [(150, -110), (150, 0)]),
    "Orchard Way": ("residential", 6, [(335, 140), (470, 140)]),
    "Beacon Street": ("residential", 6, [(190, 265), (180, 360)]),
}
EXTENT = shapely.box(-120, -100, 460, 350)
CHURCH = shapely.box(150, 180, 186, 196) | shapely.box(160, 173, 172, 203)
SHEDS = [shapely.box(40, 30, 95, 50), shapely.box(230, 50, 255, 110)]
PARK = shapely.box(352, 40, 460, 130)
POND = shapely.affinity.scale(shapely.Point(405, 88).buffer(24, quad_segs=5), 1.4, 1)
Feature = tuple[Any, dict[str, str]]


def blocks() -> Any:
    lines = [shapely.LineString(line).buffer(half) for _, half, line in STREETS.values()]
    return shapely.simplify(shapely.get_parts(EXTENT - shapely.union_all(lines)), 1)


def houses_round(block: Any, rng: np.random.Generator) -> list[Feature]:
    """A row of houses along each side of the block that faces a street."""
    corners = shapely.get_coordinates(shapely.orient_polygons(block)) @ [1, 1j]
    houses: list[Feature] = []
    for start, side in zip(corners, np.diff(corners), strict=False):
        middle = start + side / 2
        if EXTENT.exterior.distance(shapely.Point(middle.real, middle.imag)) < 1:
            continue
        shares = rng.lognormal(0, 0.3, max(round(abs(side) / 15), 1))
        walls = np.append(0, shares.cumsum()) / shares.sum() * abs(side)
        for left, right in itertools.pairwise(walls):
            back = 1j * rng.uniform(10, 14)
            plan = start + np.array([left, right, right + back, left + back]) * side / abs(side)
            house = shapely.Polygon(np.c_[plan.real, plan.imag])
            inner = house.buffer(-0.5)
            if block.contains(inner) and not any(inner.intersects(other) for other, _ in houses):
                levels = str(rng.integers(3, 6))
                houses.append((house, {"building": "apartments", "building:levels": levels}))
    return houses


def in_degrees(shape: Any) -> Any:
    points = shapely.get_coordinates(shape) + ORIGIN
    return np.transpose(TO_DEGREES(*points.T)).round(DIGITS).tolist()


def write_site(path: Path, site: Any) -> None:
    geometry = {"type": "Polygon", "coordinates": [in_degrees(shapely.orient_polygons(site))]}
    feature = {"type": "Feature", "properties": {"name": "Old Brickworks"}, "geometry": geometry}
    collection = {"type": "FeatureCollection", "features": [feature]}
    path.write_text(json.dumps(collection) + "\n", encoding="utf-8", newline="\n")


def write_map(path: Path, features: list[Feature]) -> None:
    root = ElementTree.Element("osm", version="0.6", generator="tools/make_samples.py")
    ways = [[tuple(point) for point in in_degrees(shape)] for shape, _ in features]
    places = dict.fromkeys(point for way in ways for point in way)
    nodes = {point: str(number) for number, point in enumerate(places, 1)}
    for (lon, lat), number in nodes.items():
        ElementTree.SubElement(root, "node", id=number, lat=str(lat), lon=str(lon))
    for count, (points, (_, tags)) in enumerate(zip(ways, features, strict=True), 1):
        way = ElementTree.SubElement(root, "way", id=str(count))
        way.extend([ElementTree.Element("nd", ref=nodes[point]) for point in points])
        way.extend([ElementTree.Element("tag", k=key, v=value) for key, value in tags.items()])
    for element in root:
        element.tail = "\n"
    path.write_bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")


def write_terrain(path: Path) -> None:
    """A slope of about 1 in 20 up to the north, with a knoll under the church."""
    step, west, north = 10, -200, 450
    x, y = np.meshgrid(
        np.arange(west, 550, step) + step / 2, np.arange(north, -200, -step) - step / 2
    )
    heights = 20 + 0.05 * y + 0.01 * x + 5 * np.exp(-((x - 170) ** 2 + (y - 190) ** 2) / 90**2)
    place = rasterio.Affine(step, 0, ORIGIN[0] + west, 0, -step, ORIGIN[1] + north)
    size = {"height": len(x), "width": len(x.T), "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", crs=CRS, transform=place, **size) as tiff:
        tiff.write(heights.round(2).astype(np.float32), 1)


def write_layer(path: Path) -> None:
    """Bright in the north-east."""
    x, y = np.meshgrid(np.linspace(0, 1, 64), np.linspace(1, 0, 48))
    brightness = 255 * np.exp(-((x - 0.75) ** 2 + (y - 0.7) ** 2) / 0.3**2)
    Image.fromarray(brightness.round().astype(np.uint8)).save(path)


def main(folder: Path) -> None:
    rng = np.random.default_rng(1)
    features: list[Feature] = [
        (shapely.LineString(line), {"highway": kind, "name": name})
        for name, (kind, _, line) in STREETS.items()
    ]
    features += [(shed, {"building": "industrial", "height": "7"}) for shed in SHEDS]
    features += [
        (CHURCH, {"building": "church", "name": "St Anne", "height": "18"}),
        (PARK, {"leisure": "park"}),
        (POND, {"natural": "water"}),
    ]
    folder.mkdir(exist_ok=True)
    for block in sorted(blocks(), key=lambda block: block.bounds):
        if block.contains(CHURCH):
            write_site(folder / "site.geojson", block)
        elif not block.contains(POND):
            features += houses_round(block, rng)
    write_map(folder / "map.osm", features)
    write_terrain(folder / "ground.tif")
    write_layer(folder / "towers.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else SAMPLES)
