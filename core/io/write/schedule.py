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
    *("kept_footprint_area", "kept_floor_area", "grz_total", "gfz_total", "bmz"),
)
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")  # noqa: RUF001


def write_csv(model: Model, path: Path) -> None:
    """Areas in m². The totals and `bmz` count the existing buildings that stay."""
    write_rows(path, COLUMNS, _rows(model), 3)


def write_rows(
    path: Path, columns: Sequence[str], rows: Iterable[dict[str, Any]], digits: int
) -> None:
    """Write a table for spreadsheets, with numbers rounded to `digits` and text kept as text."""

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
    block_areas, volumes = shapely.area(blocks), model.land.built.volume + model.kept.volume
    names = [name for name, _ in model.fields] + [""]
    field = containing(np.array([area for _, area in model.fields], object), inner_points(blocks))

    def sums(among: Mask) -> dict[str, Any]:
        """Of some blocks."""
        chosen, land, kept = among[block], float(block_areas[among].sum()), model.kept
        footprint, floor_area = float(footprints[chosen].sum()), float(floor_areas[chosen].sum())
        old_footprint, old_floor_area = (
            float(m2[among].sum()) for m2 in (kept.footprint, kept.floor_area)
        )
        amounts = {
            "grz": footprint,
            "gfz": floor_area,
            "grz_total": footprint + old_footprint,
            "gfz_total": floor_area + old_floor_area,
            "bmz": float(volumes[among].sum()),
        }
        return {
            "buildings": int(chosen.sum()),
            "floors": int(floors[chosen].max(initial=0)),
            "footprint_area": footprint,
            "floor_area": floor_area,
            "kept_footprint_area": old_footprint,
            "kept_floor_area": old_floor_area,
            **(
                {"land_area": land} | {key: own / land for key, own in amounts.items()}
                if land
                else {}
            ),
        }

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
    for k in range(len(blocks)):
        yield {
            "level": "block",
            "name": k,
            "field": names[field[k]],
            "block": k,
            **sums(np.arange(len(blocks)) == k),
            "id": block_ids[k],
            "block_id": block_ids[k],
        }
    for k, name in enumerate(names[:-1]):
        yield {"level": "field", "name": name, "field": name, **sums(field == k)}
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
        **sums(np.ones(len(blocks), bool)),
    }
