"""Whole models on hard sites: made-up ones with their surroundings, and the real ones."""

import itertools

import networkx
import numpy as np
import pytest
import shapely

from sites import MADE_UP_SITES, site_keys
from support import CHECKER, SITES, briefly, dotted, faults, load_script, needs_shared
from urban_massing import Cache, export, generate
from urban_massing.core import massing, streets


def method_pairs(site_number):
    """Keys for each street method, with the massing methods in turn, shifted from site to site."""
    massings = itertools.islice(itertools.cycle(massing.METHODS), site_number, None)
    for street, built in zip(streets.METHODS, massings, strict=False):
        yield dotted("streets", briefly(street)) | dotted("massing", briefly(built))


@pytest.mark.slow
@pytest.mark.parametrize("site", MADE_UP_SITES)
def test_every_street_method_fits_into_the_surroundings(site):
    cache = Cache()
    for keys in method_pairs(MADE_UP_SITES.index(site)):
        model = generate("quarter", site_keys(site, surroundings=True) | keys, cache=cache)
        assert faults(model) == [], keys
        graph = model.streets.to_networkx()
        for nodes in networkx.connected_components(graph):
            assert any(old for *_, old in graph.edges(nodes, data="existing")), keys
        new = model.streets.lines[~model.streets.existing]
        assert not shapely.intersects(model.site.context.buildings[:, None], new).any(), keys


@pytest.mark.parametrize("preset", ["quarter", "townscape", "habitat"])
def test_a_steep_site(preset):
    model = generate(preset, site_keys("steep", surroundings=True))
    assert faults(model) == []
    assert np.ptp(model.buildings.base) > 25


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize("site", SITES, ids=lambda path: path.stem)
def test_the_outside_checker_passes_each_real_site(site, tmp_path):
    checker, cache, path = load_script(CHECKER), Cache(), tmp_path / "model.gpkg"
    for keys in ({}, *method_pairs(SITES.index(site))):
        model = generate("quarter", {"site.file": site, **keys}, cache=cache)
        export(model, path)
        assert checker.check(str(path), model.metrics)[0] == [], keys
