"""The area schedule: a row for each building, block, field and use, and a total."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ...geometry.arrays import Mask
from ...geometry.polygons import containing, inner_points, merged_by
from ...lazy import np, shapely
from ...model import Model

COLUMNS = (
    *("level", "name", "field", "block", "use", "buildings", "floors"),
    *("land_area", "footprint_area", "floor_area", "grz", "gfz", "id", "block_id", "plot_id"),
)
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")  # noqa: RUF001


def write_csv(model: Model, path: Path) -> None:
    write_rows(path, COLUMNS, _rows(model), 3)


def write_rows(
    path: Path, columns: Sequence[str], rows: Iterable[dict[str, Any]], digits: int
) -> None:
    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return round(value, digits) if isinstance(value, float) else value
        # An apostrophe keeps a spreadsheet from running it.
        return (
            "'" * (value.lstrip().startswith(_FORMULA_STARTS) or value[:1] in ("\t", "\r")) + value
        )

    # With a byte-order mark, or Excel would misread names that are not ASCII.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        writer.writerows({key: cell(value) for key, value in row.items()} for row in rows)


def _rows(model: Model) -> Iterator[dict[str, Any]]:
    parts, blocks = model.buildings, model.land.blocks
    numbers, first, building = np.unique(parts.building, return_index=True, return_inverse=True)
    footprints = shapely.area(merged_by(parts.polygons, building))
    floor_areas = np.bincount(building, shapely.area(parts.polygons) * parts.floors)
    floors = np.zeros(len(numbers), int)
    np.maximum.at(floors, building, parts.first_floor + parts.floors)
    mixed = np.bincount(building, parts.use != parts.use[first][building]) > 0
    uses = np.where(mixed, "mixed", parts.use[first])
    block, block_ids = parts.block[first], model.land.block_ids.tolist()
    plot_ids = model.land.plot_ids[parts.plot[first]].tolist()
    names = [name for name, _ in model.fields] + [""]
    field = containing(np.array([area for _, area in model.fields], object), inner_points(blocks))

    def sums(chosen: Mask, land: float | None = None) -> dict[str, Any]:
        footprint, floor_area = float(footprints[chosen].sum()), float(floor_areas[chosen].sum())
        figures = {"buildings": int(chosen.sum()), "floors": int(floors[chosen].max(initial=0))}
        density = (
            {"land_area": land, "grz": footprint / land, "gfz": floor_area / land} if land else {}
        )
        return {**figures, "footprint_area": footprint, "floor_area": floor_area, **density}

    for k, number in enumerate(numbers.tolist()):
        place = {"field": names[field[block[k]]], "block": int(block[k]), "use": str(uses[k])}
        areas = {"footprint_area": float(footprints[k]), "floor_area": float(floor_areas[k])}
        yield {
            "level": "building",
            "name": number,
            **place,
            "buildings": 1,
            "floors": int(floors[k]),
            **areas,
            "id": str(model.building_ids[number]),
            "block_id": block_ids[block[k]],
            "plot_id": plot_ids[k],
        }
    for k, area in enumerate(shapely.area(blocks).tolist()):
        yield {
            "level": "block",
            "name": k,
            "field": names[field[k]],
            "block": k,
            **sums(block == k, area),
            "id": block_ids[k],
            "block_id": block_ids[k],
        }
    for k, name in enumerate(names[:-1]):
        land = float(shapely.area(blocks[field == k]).sum())
        yield {"level": "field", "name": name, "field": name, **sums(field[block] == k, land)}
    for use, area in model.metrics["floor_area_by_use"].items():
        own = parts.subset(parts.use == use)
        yield {
            "level": "use",
            "name": use,
            "use": use,
            "buildings": len(set(own.building.tolist())),
            "floors": int((own.first_floor + own.floors).max()),
            "footprint_area": float(shapely.area(merged_by(own.polygons, own.building)).sum()),
            "floor_area": area,
        }
    yield {
        "level": "total",
        "name": model.site.name,
        **sums(floors > 0, model.metrics["block_area"]),
    }
