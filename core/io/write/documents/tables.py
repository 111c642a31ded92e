"""What the report and the workbook both say: figures, the schedule's tables and assumptions."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

from ....analysis.studies.compliance import RULES, compliance
from ....analysis.studies.noise.traffic import MINOR_HEAVY
from ....analysis.studies.yields import Table, yields
from ....analysis.study import Study
from ....geometry.arrays import Ints, Texts
from ....geometry.polygons import containing, inner_points
from ....lazy import np, shapely
from ....model import Model
from ....model.buildings import USES
from ....model.land import extended
from ....model.roads import CLASSES
from ...crs import crs_label

CAVEAT = "The studies guide early design. They are no certified assessment."
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\u2028\u2029\ufffe\uffff]")


class Heading(NamedTuple):
    """Of a column. One with no `digits` holds text."""

    label: str
    unit: str = ""
    digits: int | None = None

    def __str__(self) -> str:
        return f"{self.label}, {self.unit}" if self.unit else self.label


class Figure(NamedTuple):
    """One line of a list."""

    label: str
    value: Any  # a number or text
    unit: str = ""
    digits: int | None = None  # as many as it has
    key: str = ""  # of the recipe, that sets it

    def __str__(self) -> str:
        text = self.value if isinstance(self.value, str) else formatted(self.value, self.digits)
        return f"{text} {self.unit}".strip().replace(" °", "°")


_HEADINGS = {
    **{key: Heading(key.title()) for key in ("use", "field", "zone", "rule", "result", "unit")},
    **{key: Heading(key.title(), digits=0) for key in ("buildings", "floors", "dwellings")},
    **{key: Heading(key.title(), digits=0) for key in ("residents", "jobs", "parking")},
    "id": Heading("Id"),
    "number": Heading("No."),
    "plot": Heading("Plot id"),
    "block": Heading("Block id"),
    "height": Heading("Height", "m", 1),
    "land_area": Heading("Land", "m²", 0),
    "footprint_area": Heading("Footprint", "m²", 0),
    "floor_area": Heading("Floor area", "m²", 0),
    "net_area": Heading("Net area", "m²", 0),
    "open_area": Heading("Open area", "m²", 0),
    "grz": Heading("GRZ", digits=2),
    "gfz": Heading("GFZ", digits=2),
    "per": Heading("Holds per"),
    "value": Heading("Value", digits=2),
    "key": Heading("Key of [target]"),
    "bound": Heading("Must be"),
    "limit": Heading("Limit", digits=2),
}


def heading(key: str) -> Heading:
    """Of any column of the tables."""
    return _HEADINGS.get(key) or Heading(f"Dwellings of {key.partition('_')[2]} m²", digits=0)


def formatted(number: float, digits: int | None) -> str:
    return f"{number:,.10g}" if digits is None else f"{number:z,.{digits}f}"


def printable(text: str) -> str:
    """With a space for each control character, which no document can hold."""
    return _UNPRINTABLE.sub(" ", text)


def title_of(model: Model) -> str:
    return printable(model.site.name).strip() or "Massing study"


def block_numbers(model: Model) -> Ints:
    """From 1, row by row from the north-west, to find a block on the plan."""
    blocks = model.land.blocks
    x, y = inner_points(blocks).T
    row = (y.max(initial=0) - y) // np.sqrt(shapely.area(blocks).mean())
    return np.argsort(np.lexsort((x, row))) + 1


def plot_numbers(model: Model) -> Texts:
    """As in "3.12", the twelfth plot of block 3."""
    blocks = block_numbers(model)[model.land.plot_block].astype(str)
    return extended(blocks, ".", model.land.built.plots.place())


def schedule(study: Study) -> dict[str, Table]:
    """By use, field, block, plot and building."""
    model, found = study.model, study.once(yields)
    land, numbers = model.land, block_numbers(model)
    blocks, tables = {"number": numbers.astype(str), **found.blocks}, {"Uses": found.uses}
    if model.fields:
        names = np.array([*(name for name, _ in model.fields), "In no field"], object)
        areas = np.array([area for _, area in model.fields], object)
        field = containing(areas, inner_points(land.blocks)) % len(names)
        tables["Fields"] = _rows({"field": names, **summed(found.blocks, field)}, np.unique(field))
        blocks["field"] = names[field]
    return tables | {
        "Blocks": _rows(blocks, np.argsort(numbers)),
        "Plots": _rows(
            {"number": plot_numbers(model), **found.plots},
            np.argsort(numbers[land.plot_block], kind="stable"),
        ),
        "Buildings": found.buildings,
    }


def summed(table: Table, group: Ints) -> Table:
    """The numbers of blocks or plots added up by `group`, with the densities of those sums."""
    sums = {
        key: np.bincount(group, column, 1).astype(column.dtype)
        for key, column in table.items()
        if heading(key).digits is not None
    }
    if "land_area" in sums:
        land = sums["land_area"].clip(1e-9)
        sums |= {"grz": sums["footprint_area"] / land, "gfz": sums["floor_area"] / land}
    return sums


def _rows(table: Table, rows: Ints) -> Table:
    return {key: column[rows] for key, column in table.items()}


def key_figures(study: Study) -> list[Figure]:
    """The model's own metrics, and the yield's totals."""
    metrics, total = study.model.figures, study.once(yields).total
    stays = metrics["grz_total"] - metrics["grz_net"] >= 0.005
    with_kept = [
        Figure("GRZ with what stays", metrics["grz_total"], digits=2),
        Figure("GFZ with what stays", metrics["gfz_total"], digits=2),
    ]
    return [
        Figure("Site area", metrics["site_area"], "m²", 0),
        Figure("Building land", metrics["block_area"], "m²", 0),
        Figure("Street space", metrics["street_area"], "m²", 0),
        Figure("Public open space", total["public_open_area"], "m²", 0),
        Figure("Buildings", metrics["buildings"], digits=0),
        Figure("Footprint", metrics["footprint_area"], "m²", 0),
        Figure("Floor area", metrics["floor_area"], "m²", 0),
        Figure("Net area", total["net_area"], "m²", 0),
        Figure("Site coverage (GRZ)", metrics["grz_net"], digits=2),
        Figure("Floor area ratio (GFZ)", metrics["gfz_net"], digits=2),
        *(with_kept if stays else ()),
        Figure("Volume ratio (BMZ)", metrics["bmz"], digits=2),
        Figure("Dwellings", metrics["dwellings"], digits=0),
        Figure("Residents", metrics["residents"], digits=0),
        Figure("Jobs", metrics["jobs"], digits=0),
        Figure("Parking spaces", total["parking"], digits=0),
    ]


def provision(study: Study) -> list[Figure]:
    """What parking and open space need, and what there is."""
    total = study.once(yields).total
    return [
        Figure("Parking spaces needed", total["parking"], digits=0),
        Figure("Area of those, with aisles", total["parking_area"], "m²", 0),
        Figure("Open area on the plots", total["open_area"], "m²", 0),
        Figure("Public open space provided", total["public_open_area"], "m²", 0),
        Figure("Public open space wanted", total["public_open_area_wanted"], "m²", 0),
    ]


def assumptions(model: Model) -> dict[str, list[Figure]]:
    """By subject, each with the recipe's key that changes it."""
    recipe, site, uses = model.recipe, model.site, model.recipe.uses

    def given(label: str, key: str, unit: str = "") -> Figure:
        section, _, name = key.partition(".")
        return Figure(label, getattr(getattr(recipe, section), name), unit, key=key)

    files = ", ".join(dict.fromkeys(Path(name).name for name in model.inputs if name))
    guessed = site.context and len(np.unique(site.context.building[site.context.guessed]))
    dwelling = "uses.dwelling_mix" if uses.dwelling_mix else "uses.dwelling_area"
    per_job = zip(USES, uses.job_area.array().tolist(), strict=True)
    streets = dict(
        zip(CLASSES, ("Main streets", "Local streets", "Lanes", "Highways"), strict=True)
    )
    subjects = {
        "Model": [
            given("Streets", "streets.method"),
            given("Massing", "massing.method"),
            Figure("Seed", str(recipe.seed), key="seed"),
            Figure("Coordinate system", crs_label(site.crs)),
            Figure("Input files", files or "none"),
            Figure("Existing buildings of guessed height", guessed or ""),
            Figure("Data", site.context.credit if site.context else ""),
        ],
        "Yield": [
            Figure("Floor area for each dwelling", uses.gross_dwelling_area, "m²", 1, dwelling),
            given("Net over gross, housing", "uses.net_share"),
            given("Net over gross, other uses", "uses.net_share_other"),
            given("Residents in a dwelling", "uses.household"),
            *(
                Figure(f"Floor area for a job, {use}", area, "m²", key="uses.job_area")
                for use, area in per_job
                if area and use in model.figures["floor_area_by_use"]
            ),
            given("Parking spaces for a dwelling", "uses.parking_per_dwelling"),
            given("Parking spaces for a job", "uses.parking_per_job"),
            given("Area of a parking space", "uses.parking_area", "m²"),
            given("Public open space for a resident", "uses.open_space_per_resident", "m²"),
        ],
        "Sun": [
            Figure("Latitude", model.weather.latitude, "°", 3, "climate.latitude" * (not site.crs)),
            given("Day (month-day)", "climate.date"),
            given("Until", "climate.until"),
            given("Sun wanted in a day", "analysis.sun_threshold", "h"),
        ],
        "Road traffic": [
            *(given(own, f"analysis.traffic_{k}", "vehicles a day") for k, own in streets.items()),
            *(
                given(f"Speed on {own.lower()}", f"analysis.speed_{k}", "km/h")
                for k, own in streets.items()
            ),
            given("Heavy share, main streets", "analysis.heavy_share"),
            Figure("Heavy share, minor streets", recipe.analysis.heavy_share * MINOR_HEAVY),
            given("Counts", "analysis.traffic_counts"),
            given("Share of soft ground", "analysis.soft_ground"),
        ],
    }
    return {name: [own for own in lines if own.value != ""] for name, lines in subjects.items()}


def compliance_table(study: Study) -> Table:
    """A row for each rule on each plot, block or field; none if the recipe sets no limit."""
    found, tables = study.once(compliance).table(), study.once(schedule)
    numbers = {
        name: number
        for table in (tables["Blocks"], tables["Plots"])
        for name, number in zip(table["id"].tolist(), table["number"].tolist(), strict=True)
    }
    rank = dict(zip(numbers, range(len(numbers)), strict=True))
    order = np.argsort([rank.get(name, -1) for name in found["id"].tolist()], kind="stable")
    found = _rows(found, order)
    rules = [RULES[key] for key in found["rule"].tolist()]
    return {
        "number": np.array([numbers.get(name, "") for name in found["id"].tolist()], str),
        **{key: found[key] for key in ("id", "per", "zone")},
        "rule": np.array([rule.label for rule in rules], str),
        "value": found["value"],
        "bound": np.array(["at least" if rule.least else "at most" for rule in rules], str),
        "limit": found["limit"],
        "unit": np.array([rule.unit for rule in rules], str),
        "result": np.where(found["passed"], "Pass", "Fail"),
        "key": found["rule"],
    }
