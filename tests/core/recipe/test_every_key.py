"""Every declared key changes the model, or is named in a warning."""

import contextlib

import msgspec
import pytest
import shapely

from support import briefly
from urban_massing import Cache, InputError, generate
from urban_massing.core import massing, streets
from urban_massing.core.land.params import LandParams
from urban_massing.core.stage.params import describe

pytestmark = pytest.mark.slow
SITE = {"outline": [[0, 0], [330, 10], [350, 240], [150, 270], [-10, 220]]}
ROADS = SITE | {"roads": [[[-20, 120], [370, 140]], [[170, -10], [160, 290]]]}
CITY = {"site": {"size": [1500, 1200]}, "streets": {"method": "city"}}
CITY |= {"massing": {"method": "envelopes"}}
SPARSE = {name: {"start_density": 0.15} for name in ("automaton", "extrude")}
SPARSE["envelopes"] = {"min_width": 12}
EXAMPLES = {
    "rule": ["3011", "5012", "2011"],
    "mask": ["010 101 010"],
    "dice": [[2, 3, 2], [9, 20, 3]],
    "layer": ["centrality", "-centrality"],
    "points": [[[100, 100]]],
    "lines": [[[-10, 60], [1600, 700]]],
    "strokes": [[{"variable": "jobs", "points": [[100, 100]], "amount": 0.9}]],
}


def others(param, value):
    """Values to try in place of this one, the mildest first."""
    if param.kind == "bool":
        return [not value]
    if param.kind == "choice":
        return [choice for choice in param.choices if choice != value]
    if param.kind in ("float", "int"):
        tried = (
            [1.6 * value, 0.5 * value] if value else [min(param.high / 2, v) for v in (5, 40, 3000)]
        )
        tried += [3 * value, 0.15 * value, param.low, 8 * value]
        return [type(param.default)(min(max(v, param.low), param.high)) for v in tried]
    if param.kind == "pair":
        pairs = [[f * v + more for v in value] for f, more in ((1.5, 1), (0.6, 0), (1, 8))]
        return [[min(max(v, param.low), param.high) for v in pair] for pair in pairs]
    return EXAMPLES[param.kind]


def fingerprint(model):
    parts = model.buildings
    return (
        shapely.to_wkb([*model.streets.lines, *model.land.plots]).tolist(),
        model.streets.widths.tolist(),
        model.land.built.digest.tolist(),
        [getattr(parts, name).tolist() for name in ("height", "roof_height", "use")],
    )


def dead_keys(recipe, section, struct, among=None):
    """Each key is tried as the recipe stands, and again with each condition that it declares."""
    cache, params = Cache(), describe(struct)
    values = msgspec.structs.asdict(struct()) | recipe.get(section, {})

    def built(changes):
        return generate(recipe | {section: recipe.get(section, {}) | changes}, cache=cache)

    def acts(key, given, may_warn):
        before = fingerprint(built(given))
        for value in others(params[key], values[key]):
            with contextlib.suppress(InputError):
                model = built(given | {key: value})
                idle = any(f"{section}.{key} has no effect" in w for w in model.metrics["warnings"])
                if fingerprint(model) != before:
                    return not idle
                if idle and may_warn:
                    return True
        return False

    tried = {key: params[key] for key in params if among is None or key in " ".join(among).split()}
    dead = [key for key in tried if not acts(key, {}, True)]
    for key, param in tried.items():
        for other, value in param.when.items():
            if other in params:
                value = others(params[other], values[other])[0] if value is ... else value
                given = {other: value[0] if isinstance(value, tuple) else value}
                dead += [f"{key} with {other}"] * (not acts(key, given, False))
    return dead


@pytest.mark.parametrize("name", streets.METHODS)
def test_street_keys(name):
    site = ROADS if name in ("existing", "none") else SITE
    recipe = {"site": site, "streets": briefly(name), "massing": {"method": "extrude"}}
    recipe = CITY if name == "city" else recipe
    dead = dead_keys(recipe, "streets", streets.METHODS[name].params)
    if dead:  # some streets come only on a larger site
        larger = recipe | {"site": {"size": [900, 800]}}
        dead = dead_keys(larger, "streets", streets.METHODS[name].params, dead)
    assert " ".join(dead + dead_keys(recipe, "land", LandParams)) == ""


@pytest.mark.parametrize("name", massing.METHODS)
def test_massing_keys(name):
    recipe = {"site": SITE, "massing": briefly(name)}
    dead = dead_keys(recipe, "massing", massing.METHODS[name].params)
    if dead:  # some need more room, or sparser buildings, than the defaults give
        roomy = {
            "streets": {"block_size": [170, 130]},
            "massing": briefly(name) | SPARSE.get(name, {}),
        }
        dead = dead_keys(recipe | roomy, "massing", massing.METHODS[name].params, dead)
    assert " ".join(dead) == ""


@pytest.mark.parametrize("street_method", ["plan", "wegelagerer"])
@pytest.mark.parametrize("name", massing.METHODS)
def test_land_keys(name, street_method):
    recipe = {"site": SITE, "streets": {"method": street_method}, "massing": briefly(name)}
    assert " ".join(dead_keys(recipe, "land", LandParams)) == ""


def test_massing_keys_in_a_city():
    assert " ".join(dead_keys(CITY, "massing", massing.METHODS["envelopes"].params)) == ""
