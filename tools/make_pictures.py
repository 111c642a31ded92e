"""Make the docs' pictures and the sidebar's thumbnails from the presets.

python tools/dev.py run tools/make_pictures.py [PICTURE ...]

`gallery,city,plan` renders only those presets of the gallery.
"""

import contextlib
import io
import json
import shlex
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import shapely
from city_experiments import BASE, EXPERIMENTS
from PIL import Image, ImageChops, ImageDraw, ImageFont

import urban_massing
from urban_massing import cli
from urban_massing.core.massing.voxel.footprints import PAPER_RULES
from urban_massing.core.recipe.files import preset_summary
from urban_massing.core.stage.job import Job
from urban_massing.core.streets import METHODS
from urban_massing.core.streets.methods.city import City
from urban_massing.core.streets.methods.city.equilibrium import relax
from urban_massing.core.streets.methods.city.founding import founded
from urban_massing.core.streets.network.routes import Routes

DRAWN_STREET = [(-218, -175), (-215, -100), (-212, -15)]
ROOT = Path(__file__).resolve().parent.parent
FELDTYPEN = ("nukleus", "cluster", "wegelagerer", "ausleger", "vernetzer", "plan")
FIRST = "quarter --set massing.roof=hip --details"  # the README's
BLOCK = "perimeter --set site.size=100,75"
CITY_VIEWS = {
    "The centre": (1560, 1380, 380),
    "The far bank": (1500, 800, 330),
    "A suburb": (650, 1500, 300),
    "The highway": (1850, 2080, 380),
}
OVERSAMPLING = 3
HELSINKI_SQUARE = (24.9405, 60.1692, 24.9465, 60.1720)  # at the central station


def figure_ground(
    model: urban_massing.Model, size: tuple[int, int], span: float | None = None
) -> Image.Image:
    """Buildings in black; the whole site, or the `span` metres in its middle."""
    pixels = OVERSAMPLING * np.array(size)
    extent = np.ptp(np.reshape(model.site.boundary.bounds, (2, 2)), axis=0)
    scale = pixels[0] / span if span else 0.94 * min(pixels / extent)
    image = Image.new("RGB", (int(pixels[0]), int(pixels[1])), "white")
    layers = (
        (model.site.boundary, "#e6ecdc", None),
        (model.land.street_space, "#e2c58c", None),
        (model.land.plots, "white", "#b5b5b5"),
        (model.buildings.dissolved().polygons, "#1c1c1c", None),
    )
    for shapes, fill, outline in layers:
        mask = Image.new("1", image.size)
        polygons = shapely.get_parts(
            shapely.transform(shapes, lambda p: p * [scale, -scale] + pixels / 2)
        )
        for polygon in sorted(polygons, key=lambda p: -p.envelope.area):
            for k, ring in enumerate(shapely.get_rings(polygon)):
                ImageDraw.Draw(mask).polygon(list(ring.coords), fill=k == 0)
        image.paste(fill, mask=mask)
        for ring in shapely.get_rings(polygons) if outline else ():
            ImageDraw.Draw(image).line(list(ring.coords), outline, 2)
    return image.resize(size, Image.Resampling.LANCZOS)


def render(arguments: str, size: tuple[int, int]) -> Image.Image:
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        path = Path(folder, "picture.png")
        options = ["-o", str(path), "--size", f"{size[0]}x{size[1]}", "--samples", "16"]
        if status := cli.main(["render", *shlex.split(arguments), *options]):
            sys.exit(status)
        return Image.open(path).convert("RGB")


def sheet(name: str, tiles: Sequence[tuple[str, Image.Image]], columns: int) -> None:
    width, height = tiles[0][1].size
    page = Image.new("RGB", (columns * width, -(-len(tiles) // columns) * height), "white")
    for k, (label, tile) in enumerate(tiles):
        ImageDraw.Draw(tile).text((10, 6), label, "#202020", ImageFont.load_default(17))
        page.paste(tile, (k % columns * width, k // columns * height))
    page.save(ROOT / "docs" / "images" / f"{name}.jpg", quality=86, optimize=True)


def plans_and_renders(
    name: str, presets: Sequence[str], size: tuple[int, int], columns: int
) -> None:
    tiles = []
    for preset in presets:
        plan = figure_ground(urban_massing.generate(preset), size)
        tiles += [(preset, plan), ("", render(preset, size))]
    sheet(name, tiles, columns)


def places() -> None:
    """Needs the shared data."""
    data = shlex.quote(str(ROOT.parent / "shared" / "data"))
    hill = f"--site {data}/sites/nob-hill.geojson --terrain {data}/terrain/san-francisco.tif"
    town = f"--site {data}/sites/kotka-suburb.geojson --context {data}/context/kotka.osm.pbf"
    tiles = [
        ("", render(f"townscape {hill} --set site.max_slope=0.6", (800, 520))),
        ("Context: OpenStreetMap contributors, ODbL", render(f"vernetzer {town}", (800, 520))),
    ]
    sheet("places", tiles, 2)


def context() -> None:
    """Needs the shared data."""
    data = shlex.quote(str(ROOT.parent / "shared" / "data"))
    helsinki = f"--context {data}/context/helsinki.osm.pbf --set site.context_radius=330"
    helsinki += " --set site.keep=all --set streets.method=existing"
    with tempfile.TemporaryDirectory() as folder:
        square, coast, shore = (
            Path(folder, f"{name}.geojson") for name in ("square", "coast", "shore")
        )
        _write_geojson(square, [(shapely.box(*HELSINKI_SQUARE), {})])
        _write_coast(shore, coast)
        tiles = [
            (
                "Helsinki: \N{COPYRIGHT SIGN} OpenStreetMap contributors, ODbL",
                render(f"quarter --site {square} {helsinki}", (800, 520)),
            ),
            ("A made-up coast", render(f"quarter --site {shore} --context {coast}", (800, 520))),
        ]
    sheet("context", tiles, 2)


def _write_coast(site: Path, surroundings: Path) -> None:
    """A site that reaches into a bay, which the map gives only as a coastline."""
    x = np.linspace(700, -300, 120)
    bay = np.c_[x, 150 * np.exp(-(((x - 250) / 110) ** 2)) - 30 + 12 * np.sin(x / 37)][::-1]
    features = [
        (shapely.LineString(bay), {"natural": "coastline"}),
        (
            shapely.orient_polygons(shapely.Point(270, -30).buffer(24)).exterior,
            {"natural": "coastline"},
        ),
        (shapely.LineString([(-300, 312), (700, 312)]), {"highway": "secondary"}),
        *((shapely.box(k, 330, k + 24, 346), {"building": "yes"}) for k in range(-100, 520, 40)),
    ]

    def in_degrees(shape: Any) -> Any:
        return shapely.transform(shape, lambda points: points / (71_700, 111_200) + (10, 50))

    _write_geojson(site, [(in_degrees(shapely.box(0, 0, 420, 300)), {})])
    _write_geojson(surroundings, [(in_degrees(shape), tags) for shape, tags in features])


def _write_geojson(path: Path, features: Sequence[tuple[Any, Mapping[str, str]]]) -> None:
    found = [
        {"type": "Feature", "properties": tags, "geometry": json.loads(shapely.to_geojson(shape))}
        for shape, tags in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": found}))


def city_experiments() -> None:
    """Each experiment's buildings, beside its people."""
    size, tiles = (510, 300), []
    for name, overrides in EXPERIMENTS.items():
        model = urban_massing.generate(BASE, overrides)
        assert model.city is not None
        tiles += [
            (name, figure_ground(model, size)),
            ("people", _map(model.city.values["population"].values, size)),
        ]
    params = urban_massing.load_recipe(BASE).streets
    assert isinstance(params, City)
    site = urban_massing.generate(BASE).site
    current = founded(site, site.boundary, Routes.empty(), params, None, Job("streets"))
    free = current.setting.free
    even = {**current.state.values, "population": params.population * free / free.sum()}
    again = relax(replace(current.state, values=even), current.setting, lambda: None).values
    tiles += [
        ("people, evened out", _map(even["population"], size)),
        ("and come to rest", _map(again["population"], size)),
    ]
    sheet("city-experiments", tiles, 4)


def city_maps() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        path = Path(folder, "maps.png")
        cli.main(["generate", "city", "--maps", str(path)])
        sheet("city-maps", [("", Image.open(path).convert("RGB"))], 1)


def _map(people: Any, size: tuple[int, int]) -> Image.Image:
    shades = matplotlib.colormaps["YlOrRd"](np.sqrt(people[::-1] / 250), bytes=True)
    return Image.fromarray(shades).convert("RGB").resize(size, Image.Resampling.NEAREST)


def variations(name: str, arguments: str, flags: Mapping[str, str], columns: int) -> None:
    size = 1600 // columns, 1000 // columns
    sheet(
        name, [(label, render(f"{arguments} {own}", size)) for label, own in flags.items()], columns
    )


def rules() -> None:
    """Each Feldtyp's preset under each of the paper's counting rules."""
    tiles = []
    for preset in FELDTYPEN:
        for rule in PAPER_RULES:
            model, tile = urban_massing.generate(preset, {"massing.rule": rule}), (264, 200)
            page = Image.new("RGB", (tile[0], tile[1] + 24), "white")
            page.paste(figure_ground(model, tile), (0, 24))
            tiles.append((f"{preset}, {rule}: GRZ {model.metrics['grz_net']:.2f}", page))
    sheet("rules", tiles, len(PAPER_RULES))


def growth() -> None:
    """Four frames of each film."""
    tiles = []
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        for name in ("cluster", "quarter"):
            options = [
                "--animate",
                "growth",
                "--frames",
                "12",
                "--size",
                "400x250",
                "--samples",
                "12",
            ]
            if status := cli.main(["render", name, "-o", f"{folder}/frame.png", *options]):
                sys.exit(status)
            for number in (3, 4, 8, 12):
                frame = Image.open(f"{folder}/frame_{number:04}.png").convert("RGB")
                tiles.append((f"{name}, {number} of 12", frame))
    sheet("growth", tiles, 4)


def drawn_street() -> None:
    """Drawn with the add-on's own operator, under one camera."""
    import bpy

    ops: Any = bpy.ops.urban_massing  # type: ignore[attr-defined]
    urban_massing.register()
    bpy.ops.wm.read_factory_settings(use_empty=True)
    scene: Any = bpy.context.scene
    ops.load_preset(preset="quarter")
    scene.render.resolution_x, scene.render.resolution_y = 760, 480
    ops.set_up_render(view="aerial")
    scene.cycles.samples = 16
    tiles: list[tuple[str, Image.Image]] = []
    for label in ("before", "after drawing one street"):
        if tiles:
            ops.draw_street(points=[{"name": "", "co": (x, y, 0)} for x, y in DRAWN_STREET])
        with tempfile.TemporaryDirectory() as folder:
            scene.render.filepath = f"{folder}/picture.png"
            bpy.ops.render.render(write_still=True)
            tiles.append((label, Image.open(scene.render.filepath).convert("RGB")))
    change = ImageChops.difference(*(picture for _, picture in tiles)).convert("L")
    pale = Image.blend(tiles[1][1], Image.new("RGB", change.size, "white"), 0.65)
    changed = change.point(lambda level: 255 * (level > 12))
    tiles.append(
        (
            "the pixels that differ",
            Image.composite(Image.new("RGB", change.size, "#d9480f"), pale, changed),
        )
    )
    sheet("drawn-street", tiles, 3)
    urban_massing.unregister()


def thumbnails() -> None:
    folder = ROOT / "urban_addon" / "pictures"
    folder.mkdir(exist_ok=True)
    for method in METHODS:
        preset = method if method in urban_massing.preset_names() else "quarter"
        model = urban_massing.generate(preset, {"streets.method": method})
        figure_ground(model, (256, 256), 1400 if method == "city" else 250).quantize(32).save(
            folder / f"{method}.png", optimize=True
        )


def gallery(*only: str) -> None:
    """A picture of each preset or of `only` these, their page, and the sidebar's thumbnails."""
    large, small = ROOT / "docs/images/gallery", ROOT / "urban_addon/pictures/presets"
    page = ["# Gallery", "", "Each picture is `urban-massing render PRESET -o picture.jpg`."]
    page += ["`python tools/dev.py run tools/make_pictures.py gallery` makes them and this page."]
    page += ["", "## From the street", "", f"`urban-massing render {FIRST} --view street`"]
    page += ["", "![A street in quarter](images/street.jpg)"]
    page += ["", "## A city from near by", "", "`analysis.focus` and `view_radius` frame a part."]
    page += ["", "![Four parts of the preset city](images/city-close.jpg)"]
    for folder in (large, small):
        folder.mkdir(exist_ok=True)
    for name in urban_massing.preset_names():
        if name in only or not only:
            picture = render(name, (880, 550))
            picture.save(large / f"{name}.jpg", quality=82, optimize=True)
            middle = picture.crop((230, 55, 650, 475)).resize((256, 256), Image.Resampling.LANCZOS)
            middle.save(small / f"{name}.jpg", quality=85, optimize=True)
        page += [
            "",
            f"## {name}",
            "",
            preset_summary(name),
            "",
            f"![{name}](images/gallery/{name}.jpg)",
        ]
    (ROOT / "docs" / "gallery.md").write_text("\n".join(page) + "\n", encoding="utf-8")


PICTURES: dict[str, Callable[..., None]] = {
    "thumbnails": thumbnails,
    "quarter": lambda: sheet("quarter", [("", render(FIRST, (1600, 1000)))], 1),
    "street": lambda: sheet("street", [("", render(f"{FIRST} --view street", (1400, 700)))], 1),
    "drawn-street": drawn_street,
    "feldtypen": lambda: plans_and_renders("feldtypen", FELDTYPEN, (640, 420), 2),
    "nine-fields": lambda: plans_and_renders("nine-fields", ["nine-fields"], (800, 640), 2),
    "townscape": lambda: sheet(
        "townscape",
        [
            (
                label if view == "street" else "",
                render(f"townscape{suffix} --view {view}", (600, 420)),
            )
            for view in ("street", "aerial")
            for label, suffix in (("white", "-white"), ("1/f", ""), ("Brownian", "-brownian"))
        ],
        3,
    ),
    "places": places,
    "context": context,
    "tromso": lambda: sheet(
        "tromso",
        [
            ("", render(f"tromso {flags}", (800, 500)))
            for flags in ("", *(f"--colour {name}" for name in ("sun", "shelter", "footfall")))
        ],
        2,
    ),
    "city": lambda: sheet("city", [("", render("city", (1600, 1000)))], 1),
    "city-close": lambda: variations(
        "city-close",
        "city",
        {
            label: f"--set analysis.focus={x},{y} --set analysis.view_radius={radius}"
            for label, (x, y, radius) in CITY_VIEWS.items()
        },
        2,
    ),
    "city-maps": city_maps,
    "city-experiments": city_experiments,
    "adaptive": lambda: plans_and_renders("adaptive", ["adaptive"], (800, 620), 2),
    "massing": lambda: variations(
        "massing",
        "campus --set site.size=260,200",
        {
            **{
                f"{method}, {rule}": f"--set massing.method={method} --set massing.rule={rule}"
                for method in ("extrude", "automaton")
                for rule in ("7013", "3011")
            },
            "free": "--set massing.method=free",
            "envelopes": "--set massing.method=envelopes --set land.plot_area=500",
        },
        3,
    ),
    "targets": lambda: variations(
        "targets", "quarter", {f"GFZ {n}": f"--set target.gfz_net={n}" for n in (0.8, 1.5, 2.5)}, 3
    ),
    "limits": lambda: variations(
        "limits",
        "",
        {
            "zoned, with its envelope": "zoned --set analysis.envelope=true",
            "quarter, only checked": "quarter --colour compliance --set target.enforce=false "
            "--set target.per=plot --set target.baunvo=MU --set target.distance_factor=0.4",
        },
        2,
    ),
    "uses": lambda: variations(
        "uses",
        "plan --colour use",
        {method: f"--set uses.method={method}" for method in ("vote", "genetic")},
        2,
    ),
    "roofs": lambda: variations(
        "roofs",
        "--details",
        {
            "mansard": "perimeter --view street --set massing.roof=mansard --set massing.shops=1",
            "hip": "terrace --view street --set massing.roof=hip",
            "gable": f"{BLOCK} --set massing.roof=gable --set massing.wings=0.5",
            "flat": f"{BLOCK} --set massing.roof=flat --set massing.top_setback=2"
            " --set massing.parapet=1",
        },
        2,
    ),
    "rules": rules,
    "growth": growth,
    "gallery": gallery,
}

if __name__ == "__main__":
    for picture in sys.argv[1:] or PICTURES:
        name, *presets = picture.split(",")
        PICTURES[name](*presets)
