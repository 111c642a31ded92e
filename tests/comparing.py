"""Comparing two models block by block, and building by building."""

import numpy as np
import shapely

from urban_massing.core.model.buildings import COLUMNS


def contents(model):
    """By block id: its outline, and its plots and parts to the last digit."""
    land, parts = model.land, model.buildings
    columns = [getattr(parts, name) for name in COLUMNS if name != "building"]
    columns += [shapely.to_wkb(parts.polygons), model.building_ids[parts.building]]
    rows = list(zip(*columns, land.plot_ids[parts.plot], strict=True))
    plots = list(zip(land.plot_ids, shapely.to_wkb(land.plots), strict=True))
    return {
        name: (
            outline,
            [plots[k] for k in np.flatnonzero(land.plot_block == block)],
            [rows[k] for k in np.flatnonzero(parts.block == block)],
        )
        for block, (name, outline) in enumerate(zip(land.block_ids, land.blocks, strict=True))
    }


def kept_blocks(before, after, but=()):
    """The ids of the blocks that keep their outline to within 5 mm, having checked all of them."""
    old, new, kept = contents(before), contents(after), []
    for name, content in old.items():
        same = shapely.hausdorff_distance(after.land.blocks, content[0]) < 0.005
        if same.any() and name not in but:
            assert after.land.block_ids[same].tolist() == [name]
            assert new[name] == content, name
            kept.append(name)
    return kept


def assert_equal(model, fresh):
    assert model.land.block_ids.tolist() == fresh.land.block_ids.tolist()
    assert contents(model) == contents(fresh)
    assert [*shapely.to_wkb(model.streets.lines)] == [*shapely.to_wkb(fresh.streets.lines)]
    assert model.figures | {"seconds": 0} == fresh.figures | {"seconds": 0}


def buildings_of(model):
    """By building id: its parts to the last digit."""
    parts, found = model.buildings, {}
    columns = [getattr(parts, name) for name in COLUMNS if name != "building"]
    rows = zip(*columns, shapely.to_wkb(parts.polygons), strict=True)
    for name, row in zip(model.building_ids[parts.building].tolist(), rows, strict=True):
        found.setdefault(name, []).append(row)
    return found


def changed(old, new):
    """The ids whose contents differ, or that only one side has."""
    return {name for name in old.keys() | new.keys() if old.get(name) != new.get(name)}
