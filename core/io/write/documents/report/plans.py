"""Plans to scale, as vector drawings with a scale bar and a north arrow."""

from __future__ import annotations

import math
from typing import Any

from .....climate import place_of
from .....geometry.arrays import Floats, Shapes
from .....geometry.polygons import inner_points, polygons_of
from .....lazy import np, shapely
from .....mesh.palette import KEY, RAMP
from .....model import Model
from ..tables import block_numbers
from .sheets import GREY, INK, RED, RULE, SMALL, WHITE, Box, Rgb, Sheets, srgb

SCALES = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 7.5, 10)  # times a power of ten
OUTLINED = 7500  # past this scale, a house's outline would hide its colour
STRIP = 11.0  # millimetres under the frame, for the scale and north
STREET, PLOT, PARK, WATER = (226, 226, 226), (240, 243, 232), (204, 224, 188), (190, 216, 232)
EXISTING, NEW = (172, 174, 178), (250, 248, 243)


def use_colour(use: int) -> Rgb:
    return srgb(KEY[len(RAMP) + use])


class Plan:
    """The site at the largest usual scale that fits the box. Later layers cover earlier ones."""

    def __init__(self, sheets: Sheets, model: Model, box: Box) -> None:
        self.sheets, self.model = sheets, model
        self.frame = frame = box._replace(height=box.height - STRIP)
        low, high = np.reshape(model.site.boundary.bounds, (2, 2))
        needed = max(1040 * (high - low) / [frame.width, frame.height])
        power = 10 ** math.floor(math.log10(needed))
        self.scale = next(own * power for own in SCALES if own * power >= needed)
        self.middle, half = (low + high) / 2, np.array(frame[2:]) * self.scale / 2000
        self.bounds: Floats = np.append(self.middle - half, self.middle + half)

    def on_paper(self, points: Floats) -> Floats:
        x, y, width, height = self.frame
        offsets = (points - self.middle) * [1000, -1000] / self.scale
        return np.asarray(offsets + np.array([x + width / 2, y + height / 2]))

    def areas(
        self, shapes: Any, fill: Rgb | None, edge: Rgb | None = None, weight: float = 0.1
    ) -> None:
        """Polygons, with outlines `weight` millimetres wide."""
        pdf, polygons = self.sheets.pdf, polygons_of(shapes)
        polygons = polygons[shapely.intersects(shapely.box(*self.bounds), polygons)]
        polygons = shapely.simplify(shapely.transform(polygons, self.on_paper), 0.01)
        style = "D" * bool(edge) + "F" * bool(fill)
        with (
            pdf.rect_clip(*self.frame),
            pdf.local_context(
                fill_color=fill or WHITE,
                draw_color=edge or WHITE,
                line_width=weight,
                stroke_join_style="round",
            ),
        ):
            holed = shapely.get_num_interior_rings(polygons) > 0
            for outline in _outlines(polygons[~holed]):
                pdf.polygon(outline, style=style)
            if fill:
                for polygon in shapely.orient_polygons(polygons[holed]):
                    pdf.polygon(_keyhole(polygon), style="F")
            for outline in _outlines(polygons[holed]) if edge else ():
                pdf.polygon(outline, style="D")

    def surroundings(self) -> None:
        """The ground round the site, and on it the streets, plots and open space."""
        site, land, streets = self.model.site, self.model.land, self.model.streets
        if context := site.context:
            lines = np.append(site.roads.lines, streets.lines)
            widths = np.append(site.roads.widths, streets.widths)
            self.areas(context.parks, (226, 236, 216))
            self.areas(context.water, WATER)
            self.areas(shapely.buffer(lines, widths / 2, quad_segs=2), STREET)
            self.areas(shapely.buffer(context.railways, 0.8, quad_segs=1), GREY)
        self.areas(site.boundary, STREET)
        self.areas(land.open_space, PARK)
        self.areas(shapely.intersection(site.water, site.boundary), WATER)
        self.areas(land.plots, PLOT, RULE)
        self.areas(land.blocks, None, GREY, 0.12)

    def existing_buildings(self) -> None:
        if context := self.model.site.context:
            self.areas(context.buildings, EXISTING, (140, 143, 148))

    def buildings(self, by_use: bool = False) -> None:
        """From above: existing ones grey, and new ones white or in the colours of their uses."""
        self.existing_buildings()
        parts = self.model.buildings.dissolved()
        layer = np.c_[parts.first_floor + parts.floors, parts.use_number * by_use]
        for key in np.unique(layer, axis=0):
            fill = use_colour(key[1]) if by_use else NEW
            edge = fill if by_use and self.scale > OUTLINED else INK
            self.areas(parts.polygons[(layer == key).all(axis=1)], fill, edge, 0.12)
        top_use = np.zeros(len(self.model.building_ids), int)
        rising = np.argsort(layer[:, 0], kind="stable")
        top_use[parts.building[rising]] = parts.use_number[rising]
        other = by_use & (parts.first_floor == 0) & (parts.use_number != top_use[parts.building])
        for use in np.unique(parts.use_number[other]):
            plans = parts.polygons[other & (parts.use_number == use)]
            rims = shapely.buffer(plans, -0.00028 * self.scale, join_style="mitre")
            self.areas(rims, None, use_colour(use), 0.45)

    def floors(self) -> bool:
        """Write each building's floors on its highest part, if there is room; say if any was."""
        parts = self.model.buildings.dissolved()
        tops = parts.first_floor + parts.floors
        order = np.lexsort((-shapely.area(parts.polygons), -tops))
        highest = order[np.unique(parts.building[order], return_index=True)[1]]
        return self.labels(parts.polygons[highest], list(map(str, tops[highest])))

    def labels(self, areas: Shapes, texts: list[str], radius: float = 0.9) -> bool:
        """Write on each area that holds a circle of `radius` millimetres; say if any does."""
        circles = shapely.maximum_inscribed_circle(areas, 0.5)
        roomy = np.flatnonzero(shapely.length(circles) * 1000 / self.scale >= radius)
        places = self.on_paper(shapely.get_coordinates(circles[roomy])[::2])
        for (x, y), k in zip(places.tolist(), roomy, strict=True):
            self.sheets.text(texts[k], x - 5, y - 1, 10, 4.5, align="C")
        return bool(len(roomy))

    def block_numbers(self) -> bool:
        """In a circle on each block, over open ground if it has enough; say if blocks had room."""
        blocks, parts, pdf = self.model.land.blocks, self.model.buildings, self.sheets.pdf
        metres = self.scale / 1000
        if np.median(shapely.area(blocks)) < (7 * metres) ** 2:
            return False
        places = self.on_paper(_open_middles(blocks, parts.polygons, parts.block, 2 * metres))
        for (x, y), number in zip(places.tolist(), block_numbers(self.model).tolist(), strict=True):
            with pdf.local_context(fill_color=WHITE, draw_color=INK, line_width=0.15):
                pdf.circle(x, y, 2.2, "DF")
            self.sheets.text(str(number), x - 3, y - 1.2, 6, 5.5, align="C", bold=True)
        return True

    def picture(self, image: Any) -> None:
        """One that covers the plan's `bounds`."""
        self.sheets.pdf.image(image, *self.frame)

    def finish(self) -> None:
        """The site's boundary, the frame, the scale and north."""
        sheets, pdf, (x, y, width, height) = self.sheets, self.sheets.pdf, self.frame
        with pdf.local_context(dash_pattern={"dash": 2, "gap": 1}):
            self.areas(self.model.site.boundary, None, RED, 0.35)
        with pdf.local_context(draw_color=GREY, line_width=0.2):
            pdf.rect(*self.frame)
        y, longest = y + height + 3, 0.045 * self.scale
        power = 10 ** math.floor(math.log10(longest))
        metres = next(own * power for own in (4, 2, 1) if own * power <= longest)
        step = metres * 250 / self.scale
        for k in range(4):
            with pdf.local_context(
                fill_color=WHITE if k % 2 else INK, draw_color=INK, line_width=0.15
            ):
                pdf.rect(x + k * step, y, step, 1.3, "DF")
        sheets.text("0", x, y + 2, 5, SMALL)
        for k, label in ((2, f"{metres / 2:g}"), (4, f"{metres:g} m")):
            sheets.text(label, x + k * step - 8, y + 2, 16, SMALL, align="C")
        sheets.text(f"1:{self.scale:,.0f} on A4", x + 4 * step + 8, y - 0.9, 35, SMALL)
        turn = np.exp(1j * math.radians((place_of(self.model.site) or (0, 0, 0))[2]))
        arrow = np.array([-3.6j, 1.7 + 3j, 1.5j, -1.7 + 3j]) * turn + complex(
            x + width - 3, y + 2.6
        )
        with pdf.local_context(fill_color=INK):
            pdf.polygon([(own.real, own.imag) for own in arrow.tolist()], style="F")
        sheets.text("N", x + width - 11, y + 1, 5, 9, align="R", bold=True)


def _outlines(polygons: Shapes) -> list[list[list[float]]]:
    rings = shapely.get_rings(polygons)
    points = np.split(shapely.get_coordinates(rings), shapely.get_num_coordinates(rings).cumsum())
    return [own[:-1].tolist() for own in points[:-1]]


def _keyhole(polygon: shapely.Polygon) -> list[list[float]]:
    """One outline that visits each hole and comes back the same way, so that it fills as one."""
    rings = [shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(polygon)]
    return [point for ring in rings for point in (*ring, rings[0][0])]


def _open_middles(blocks: Shapes, plans: Shapes, block: Any, radius: float) -> Floats:
    """For each block, the middle of its widest open ground, or else its own."""
    middles = inner_points(blocks)
    for k in np.unique(block):
        free = polygons_of(blocks[k] - shapely.union_all(plans[block == k]))
        if len(free):
            circles = shapely.maximum_inscribed_circle(free, radius / 4)
            widest = circles[shapely.length(circles).argmax()]
            middles[k] = widest.coords[0] if widest.length >= radius else middles[k]
    return middles
