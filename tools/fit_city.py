"""Fit the city's constants to real places, and test its completion on them.

python tools/dev.py run tools/fit_city.py

Prints the tables of docs/city.md. Needs the shared data.
"""

import itertools
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import pyproj
import shapely

import urban_massing
from urban_massing.core.geometry.arrays import Floats, Shapes
from urban_massing.core.model.city import VOLUME_PER_JOB, VOLUME_PER_PERSON
from urban_massing.core.site.loading import load_site
from urban_massing.core.stage.job import Job
from urban_massing.core.streets.methods.city import completion, equilibrium
from urban_massing.core.streets.methods.city.landmarks import Cells

DATA = Path(__file__).resolve().parent.parent.parent / "shared" / "data"
# West, south, east and north of the built-up part of each extract.
EXTRACTS = {
    "helsinki": ("helsinki.osm.pbf", (24.9365, 60.1645, 24.9530, 60.1785)),
    "kotka": ("kotka.osm.pbf", (26.9320, 60.5210, 26.9690, 60.5390)),
}
# For the buildings whose floors are not mapped: those of the district's type in planning tables.
FLOORS = {"bayreuth": 2, "berlin": 5, "bubenec": 5, "heidelberg": 4, "moscow": 9, "west-village": 4}
STOREY = 3.2  # metres
FLOOR = 3.0  # metres, as the context is read
TILE = 200.0  # metres; the road length on one hectare is mostly chance
SQUARE = 200.0  # metres; every other one is hidden


def write_site(path: Path, shape: shapely.Geometry) -> str:
    """`shape` is in degrees."""
    feature = {
        "type": "Feature",
        "properties": {},
        "geometry": json.loads(shapely.to_geojson(shape)),
    }
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    return str(path)


def recipe(name: str, site: str, keep: str) -> dict[str, Any]:
    context = str(DATA / "context" / EXTRACTS[name][0])
    return {
        "site": {"file": site, "context": context, "context_radius": 500, "keep": keep},
        "streets": {"method": "city"},
        "massing": {"method": "mixed", "floor_height": FLOOR, "max_floors": 12},
    }


def site_of(table: dict[str, Any]) -> Any:
    return load_site(urban_massing.load_recipe(table).site, (), Job("site"))


def tiles(buildings: Shapes, volumes: Floats, streets: Shapes, land: shapely.Geometry) -> Floats:
    """For each tile within the land, its m³ and its metres of street on a hectare."""
    cells, places = Cells.of(land, land), shapely.get_coordinates(shapely.centroid(buildings))
    grids = np.array([cells.summed(places, volumes), cells.lengths(streets), cells.free])
    side = int(TILE / 100)
    rows, columns = np.array(cells.free.shape) // side
    means = (
        grids[:, : rows * side, : columns * side].reshape(3, rows, side, columns, side).mean((2, 4))
    )
    return np.asarray((means[:2] / means[2].clip(0.1))[:, (means[2] > 0.8) & (means[0] > 500)].T)


def places(folder: Path) -> Iterator[tuple[str, Floats]]:
    for name, floors in FLOORS.items():
        layers = []
        for layer in ("buildings", "streets"):
            meta, _, shapes, columns = pyogrio.raw.read(DATA / "footprints" / f"{name}.gpkg", layer)
            crs = 32633 if name == "bubenec" else meta["crs"]  # which comes in Web Mercator
            to_metres = pyproj.Transformer.from_crs(meta["crs"], crs, always_xy=True).transform
            shapes = shapely.transform(shapely.from_wkb(shapes), to_metres, interleaved=False)
            layers.append((shapes, dict(zip(meta["fields"], columns, strict=True))))
        (buildings, fields), (streets, _) = layers
        heights = np.full(len(buildings), floors * STOREY)
        for key, scale in (("levels", STOREY), ("height", 1.0)):
            known = np.asarray(fields.get(key, np.nan), float) * scale
            heights = np.where(known > 0, known, heights)
        land = shapely.convex_hull(shapely.geometrycollections(buildings))
        yield name, tiles(buildings, shapely.area(buildings) * heights, streets, land)
    for name, (_, box) in EXTRACTS.items():
        site = site_of(recipe(name, write_site(folder / "all.geojson", shapely.box(*box)), "all"))
        context, streets = site.context, site.roads.lines[site.roads.classes != "highway"]
        volumes = shapely.area(context.buildings) * (context.heights - context.bases)
        yield name, tiles(context.buildings, volumes, streets, site.boundary)


def fit_roads(folder: Path) -> None:
    """Equation 8, with each place weighing the same."""
    found = {name: own for name, own in places(folder) if len(own)}
    volume, roads = np.vstack(list(found.values())).T
    weights = np.concatenate([np.full(len(own), 1 / len(own)) for own in found.values()])

    def asked(volume: Floats, usual: float, power: float) -> Floats:
        jobs = completion.JOBS_PER_PERSON
        people = volume / (VOLUME_PER_PERSON + jobs * VOLUME_PER_JOB)
        each = equilibrium.ROAD_PER_PERSON + jobs * equilibrium.ROAD_PER_JOB
        return np.minimum(each * people, usual * (volume / equilibrium.USUAL_VOLUME) ** power)

    def error(guess: Floats | float) -> float:
        return float(np.average((guess - roads) ** 2, weights=weights) ** 0.5)

    tried = itertools.product(range(60, 300, 5), np.arange(0, 0.6, 0.02).round(2).tolist())
    best = min(tried, key=lambda own: error(asked(volume, *own)))
    ours = equilibrium.USUAL_ROADS, equilibrium.ROAD_POWER
    print("| Place | Tiles | m³/ha | Streets, m/ha | By our constants |\n|---|---|---|---|---|")
    for name, own in found.items():
        figures = (*own.mean(axis=0), asked(own[:, 0], *ours).mean())
        print(f"| {name} | {len(own)} |", " | ".join(f"{n:,.0f}" for n in figures), "|")
    print(f"Best: {best}. Ours: {ours}, with an error of {error(asked(volume, *ours)):.0f} m/ha.")
    print(f"A flat guess has {error(np.average(roads, weights=weights)):.0f} m/ha.")


class Trial(NamedTuple):
    """Half of an extract with its buildings hidden. Grids are in m² of floor on each hectare."""

    table: dict[str, Any]
    site: Any
    cells: Cells
    truth: Floats
    flat: Floats  # at the mean density of the other half

    def error(self, guess: Floats) -> float:
        """The root mean square, over the cells that are mostly hidden building land."""
        counted = self.cells.free > 0.5
        return float(
            np.sqrt(np.mean(((guess - self.truth) / self.cells.free.clip(0.5))[counted] ** 2))
        )

    def completed(self) -> Floats:
        """By the whole method, measured from the buildings that it makes."""
        parts = urban_massing.generate(self.table).buildings
        return floor_areas(self.cells, parts.polygons, parts.floors)


def floor_areas(cells: Cells, plans: Shapes, floors: Any) -> Floats:
    """The m² on each cell. A building that lies on several is shared out among them."""
    middles = cells.centres.reshape(-1, 2)
    squares = shapely.box(*(middles - 50).T, *(middles + 50).T)
    cell, plan = shapely.STRtree(plans).query(squares, "intersects")
    areas = shapely.area(shapely.intersection(squares[cell], plans[plan])) * floors[plan]
    return np.bincount(cell, areas, len(squares)).reshape(cells.free.shape).astype(float)


def trial(name: str, half: int, folder: Path) -> Trial:
    """The site is the black or the white squares of a chessboard; its streets and parks stay."""
    west, south, east, north = EXTRACTS[name][1]
    step = SQUARE / 111_300 * np.array([1 / np.cos(np.radians(south)), 1])
    column, row = np.indices((int((east - west) // step[0]), int((north - south) // step[1])))
    low = np.stack([column, row], -1) * step + (west, south)
    squares = shapely.box(*np.moveaxis(low + step / 1000, -1, 0), *np.moveaxis(low + step, -1, 0))
    hidden = (column + row) % 2 == half
    path = write_site(folder / f"{name}-{half}.geojson", shapely.multipolygons(squares[hidden]))
    table = recipe(name, path, "park, railway")
    site, whole = site_of(table), site_of(recipe(name, path, "all")).context
    cells = Cells.of(site.boundary, site.boundary - site.reserves)
    floors = (whole.heights - whole.bases) / FLOOR
    shown = site.boundary.envelope - site.boundary - shapely.union_all([*site.water, *whole.parks])
    truth, known = (
        floor_areas(cells, shapely.intersection(whole.buildings, land), floors)
        for land in (site.boundary, shown)
    )
    return Trial(table, site, cells, truth, known.sum() / shown.area * 1e4 * cells.free)


def fit_completion(folder: Path) -> None:
    """The constants are fitted on the black squares, and the white ones test them."""
    trials = {(name, half): trial(name, half, folder) for name in EXTRACTS for half in (0, 1)}

    def score(likeness: float) -> float:
        total = 0.0
        for own in (own for (_, half), own in trials.items() if not half):
            found = completion.completed(own.site, own.site.boundary, own.cells, likeness).expected
            assert found is not None
            total += own.error(found / FLOOR) / own.error(own.flat)
        return total

    best = min((50, 75, 100, 130, 160, 200, 300), key=score)
    print(f"\nBest likeness: {best} m. Ours: {completion.LIKENESS:g}.")
    print(
        "| Hidden | True m²/ha | Completed | Error | Error of a flat guess |\n|---|---|---|---|---|"
    )
    for (name, half), own in trials.items():
        built, land = own.completed(), own.cells.free.sum()
        figures = own.truth.sum() / land, built.sum() / land, own.error(built), own.error(own.flat)
        print(
            f"| {name}, {('black', 'white')[half]} |", " | ".join(f"{n:,.0f}" for n in figures), "|"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        fit_roads(Path(scratch))
        fit_completion(Path(scratch))
