"""Build the types on the streets of five real districts, and measure both alike.

python tools/dev.py run tools/compare_districts.py

Prints the table of docs/building-types.md and draws its figure-ground plans. Needs the shared data.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import pyproj
import shapely
from PIL import Image, ImageDraw, ImageFont

import urban_massing
from urban_massing.core.geometry.arrays import Shapes
from urban_massing.core.geometry.polygons import extents_across, segments_between, segments_of

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared" / "data" / "footprints"
SMALLEST = 30.0  # m²; smaller footprints are sheds
SPAN, PIXELS = 480.0, 640  # metres and pixels across each plan
BUILT_UP = 0.6  # of the median coverage; blocks with less are parks, squares or villas
RIBBON = 32.0  # metres of land on each side of a village's streets


@dataclass(frozen=True)
class District:
    title: str
    road_width: float
    massing: dict[str, Any]
    village: bool = False  # whose land lies along its streets, and not between them


DISTRICTS = {
    "bubenec": District(
        "Bubenec",
        19,
        {"method": "perimeter", "depth": [15, 19], "frontage": [13, 20], "wings": 0.2},
    ),
    "berlin": District(
        "Berlin",
        20,
        {
            "method": "perimeter",
            "depth": [13, 17],
            "frontage": [18, 30],
            "wings": 1,
            "rear_houses": 0.9,
        },
    ),
    "west-village": District(
        "West Village",
        16,
        {
            "method": "perimeter",
            "frontage": [5, 10],
            "depth": [11, 19],
            "court_width": 5,
        },
    ),
    "moscow": District(
        "Moscow",
        26,
        {
            "method": "slab",
            "length": [45, 90],
            "depth": [13, 16],
            "row_spacing": 1.2,
            "end_gap": 22,
            "end_on": 0.4,
        },
    ),
    "bayreuth": District(
        "Bayreuth",
        8,
        {
            "method": "terrace",
            "attached": 1,
            "house_width": [7, 14],
            "depth": [8, 11],
            "front_setback": 4,
            "side_setback": 3.5,
            "wings": 0.3,
        },
        village=True,
    ),
}


def real(name: str) -> tuple[Shapes, Shapes]:
    """A district's footprints and streets, in true metres from its middle."""
    layers = [
        pyogrio.raw.read(DATA / f"{name}.gpkg", layer=own) for own in ("buildings", "streets")
    ]
    buildings, streets = (shapely.get_parts(shapely.from_wkb(layer[2])) for layer in layers)
    crs, middle = layers[0][0]["crs"], np.reshape(shapely.total_bounds(buildings), (2, 2)).mean(0)
    east, north = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*middle)
    local = pyproj.Transformer.from_crs(
        crs, f"+proj=aeqd +lon_0={east} +lat_0={north}", always_xy=True
    )

    def moved(shapes: Shapes) -> Shapes:
        return np.asarray(shapely.transform(shapes, lambda p: np.transpose(local.transform(*p.T))))

    return moved(buildings), moved(streets)


def land_of(buildings: Shapes, streets: Shapes, village: bool) -> shapely.Polygon:
    """The built-up land that the streets enclose or, in a village, that lies along them."""
    lines = shapely.union_all(streets)
    if village:
        land = lines.buffer(RIBBON) & shapely.union_all(shapely.buffer(buildings, 40)).buffer(-25)
    else:
        blocks = shapely.get_parts(shapely.polygonize([lines]))
        built = shapely.intersection(blocks, shapely.union_all(shapely.make_valid(buildings)))
        coverage = shapely.area(built) / shapely.area(blocks)
        land = shapely.union_all(blocks[coverage > BUILT_UP * np.median(coverage[coverage > 0])])
    return max(shapely.get_parts(land.simplify(0.5)), key=lambda part: part.area)


def compared(name: str) -> tuple[shapely.Polygon, Shapes, Shapes, Shapes]:
    """The land, its streets, and its real and generated footprints."""
    district, (buildings, streets) = DISTRICTS[name], real(name)
    land = land_of(buildings, streets, district.village)
    site = {
        "outline": [shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(land)],
        "roads": [shapely.get_coordinates(line).tolist() for line in streets],
        "road_width": district.road_width,
    }
    recipe = {"site": site, "streets": {"method": "existing"}, "massing": district.massing}
    model = urban_massing.generate(recipe)
    ours = model.buildings.polygons[model.buildings.first_floor == 0]
    ours = shapely.transform(ours, lambda points: points + model.site.anchor)
    counted = shapely.contains(land, shapely.centroid(buildings))
    return land, streets, buildings[counted & (shapely.area(buildings) >= SMALLEST)], ours


def measures(footprints: Shapes, streets: Shapes, land: shapely.Polygon) -> dict[str, float]:
    """Coverage of the land with its streets; and medians, along and across the nearest street."""
    starts, ends, _ = segments_of(streets)
    tree = shapely.STRtree(segments_between(starts, ends))
    angles = np.angle((ends - starts)[tree.nearest(shapely.centroid(footprints))] @ [1, 1j])
    depth, frontage = (
        np.ptp(extents_across(footprints, angles + t), axis=0) for t in (0, np.pi / 2)
    )
    areas = shapely.area(footprints)
    return {
        "buildings": len(areas),
        "footprint": float(np.median(areas)),
        "depth": float(np.median(depth)),
        "frontage": float(np.median(frontage)),
        "coverage": float(areas.sum() / land.area),
    }


def plan(footprints: Shapes, land: shapely.Polygon, label: str) -> Image.Image:
    """`SPAN` metres round the middle of the land."""
    size, middle = 3 * PIXELS, shapely.get_coordinates(land.centroid)
    image = Image.new("RGB", (size, size), "#ececec")
    pen, scale = ImageDraw.Draw(image), np.array([1, -1]) * size / SPAN
    for shapes, fill in ((land, "white"), (footprints, "#161616")):
        for polygon in shapely.get_parts(shapes):
            for k, ring in enumerate(shapely.get_rings(polygon)):
                points = (shapely.get_coordinates(ring) - middle) * scale + size / 2
                pen.polygon(points.ravel().tolist(), "#ececec" if k else fill, "white", 2)
    pen.rectangle((0, 0, size, 90), "white")
    pen.text((20, 12), label, "#202020", ImageFont.load_default(60))
    pen.line((size - 40 - 100 * scale[0], 70, size - 40, 70), "#202020", 8)
    pen.text((size - 180, 12), "100 m", "#202020", ImageFont.load_default(48))
    return image.resize((PIXELS - 8, PIXELS - 8), Image.Resampling.LANCZOS)


def main() -> None:
    page = Image.new("RGB", (2 * PIXELS, len(DISTRICTS) * PIXELS), "white")
    forms = {
        "buildings": ",",
        "footprint": ".0f",
        "depth": ".1f",
        "frontage": ".1f",
        "coverage": ".2f",
    }
    for row, (name, district) in enumerate(DISTRICTS.items()):
        land, streets, *both = compared(name)
        theirs, ours = (measures(footprints, streets, land) for footprints in both)
        cells = (f"{theirs[key]:{form}} / {ours[key]:{form}}" for key, form in forms.items())
        print(
            "|", district.title, "|", f"`{district.massing['method']}`", "|", " | ".join(cells), "|"
        )
        labels = district.title, f"{district.massing['method']}, on its streets"
        for column, (footprints, label) in enumerate(zip(both, labels, strict=True)):
            page.paste(plan(footprints, land, label), (column * PIXELS, row * PIXELS))
    page.quantize(16).save(ROOT / "docs" / "images" / "districts.png", optimize=True)


if __name__ == "__main__":
    main()
