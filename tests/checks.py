"""What every model must satisfy, measured from its GeoPackage.

Nothing here imports the product, so a mistake in its geometry code cannot hide itself. Each check
takes the layers and yields a sentence for each kind of fault that it finds.
"""

import networkx
import numpy as np
import pyogrio
import pyproj
import shapely

# Metres. Outlines are rounded and simplified on their way, by less than this.
TOLERANCE = 0.1
COLUMNS = {
    "site": (),
    "streets": ("width", "class", "existing"),
    "street_space": (),
    "blocks": (),
    "plots": (),
    "buildings": ("building", "first_floor", "floors", "base", "height", "use"),
}


def read_layers(path):
    """By layer, a table of columns, of which `shape` holds the geometry and `crs` names its CRS."""
    layers = {}
    for name, _ in pyogrio.list_layers(path):
        about, _, geometry, values = pyogrio.raw.read(path, layer=name, force_2d=True)
        layers[name] = dict(zip(about["fields"], values, strict=True))
        layers[name] |= {"shape": shapely.from_wkb(geometry), "crs": about["crs"]}
    return layers


def find_faults(layers, reported=None):
    """All that is wrong with the layers, and with the metrics that were reported for them."""
    if unreadable := list(complete_and_valid(layers)):
        return unreadable
    found = [fault for check in CHECKS for fault in check(layers)]
    return found if reported is None else [*found, *metrics_agree(layers, reported)]


def figures(layers):
    """The metrics of docs/outputs.md that follow from the layers alone."""
    parts, streets = layers["buildings"], layers["streets"]
    found = {
        "site_area": shapely.area(layers["site"]["shape"]).sum(),
        "street_area": shapely.area(layers["street_space"]["shape"]).sum(),
        "block_area": shapely.area(layers["blocks"]["shape"]).sum(),
        "footprint_area": shapely.union_all(parts["shape"]).area,
        "floor_area": np.sum(shapely.area(parts["shape"]) * parts["floors"]),
        "buildings": len(np.unique(parts["building"])),
        "street_length": shapely.length(streets["shape"][streets["existing"] == 0]).sum(),
    }
    found["street_share"] = found["street_area"] / found["site_area"]
    for ratio, built in (("grz", "footprint_area"), ("gfz", "floor_area")):
        for kind, land in (("gross", "site_area"), ("net", "block_area")):
            found[f"{ratio}_{kind}"] = found[built] / found[land]
    return found


def complete_and_valid(layers):
    for name, columns in COLUMNS.items():
        if name not in layers:
            yield f"{name}: the layer is missing"
            continue
        shapes = layers[name]["shape"]
        yield from (f"{name}: no column {key}" for key in columns if key not in layers[name])
        yield from _report(f"{name}: invalid", shapes[~shapely.is_valid(shapes)])
        if not len(shapes) and name in ("site", "blocks", "buildings"):
            yield f"{name}: the layer is empty"


def metrics_agree(layers, reported):
    for key, value in figures(layers).items():
        if not abs(reported.get(key, np.inf) - value) <= 0.002 * value + 1e-6:
            yield f"metrics: {key} is {reported.get(key)}, and the layers give {value:.6g}"


def in_true_metres(layers):
    site = layers["site"]
    crs = pyproj.CRS(site["crs"]) if site["crs"] else None
    if crs is None or crs.is_engineering:
        return
    # A step of one unit east, and one north, must be a metre on the ellipsoid.
    x, y = shapely.get_coordinates(site["shape"]).mean(axis=0)
    to_degrees = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    lon, lat = to_degrees.transform([x + 1, x, x], [y, y, y + 1])
    steps = crs.get_geod().line_lengths(lon, lat)
    if not np.allclose(steps, 1, atol=0.005):
        yield f"site: a unit of the CRS is {max(steps):.3f} m"


def land_is_divided(layers):
    site, blocks, plots = (layers[name]["shape"] for name in ("site", "blocks", "plots"))
    paved = layers["street_space"]["shape"]
    yield from _report("blocks: outside the site", _outside(blocks, site))
    # Judged by area: where a plot was cut along its own edge, a line without width may stick out.
    bodies = shapely.buffer(_outside(plots, blocks), -0.001)
    bodies = bodies[~shapely.is_empty(bodies)]
    yield from _report("plots: outside the blocks", _outside(bodies, blocks))
    yield from _report("blocks: in the street space", blocks[_overlaps(blocks, paved)[0]])
    for name, shapes in (("blocks", blocks), ("plots", plots), ("street_space", paved)):
        yield from _report(f"{name}: overlapping", shapes[_overlaps(shapes)[0]])


def buildings_keep_to_their_land(layers):
    parts = layers["buildings"]
    grounded = parts["shape"][parts["first_floor"] == 0]
    in_street = grounded[_overlaps(grounded, layers["street_space"]["shape"])[0]]
    yield from _report("buildings: in the street space", in_street)
    beyond = _outside(parts["shape"], layers["site"]["shape"])
    yield from _report("buildings: outside the site", beyond)


def buildings_are_solid(layers):
    parts = layers["buildings"]
    shapes, low, high = parts["shape"], parts["base"], parts["base"] + parts["height"]
    hollow = ~(parts["floors"] > 0) | ~(parts["height"] > 0)
    yield from _report("buildings: without floors or height", shapes[hollow])

    def gap(a, b):
        return np.maximum(low[a] - high[b], low[b] - high[a])

    a, b = _overlaps(shapes)
    yield from _report("buildings: overlapping", shapes[a[gap(a, b) < -TOLERANCE]])

    a, b = shapely.STRtree(shapes).query(shapes, "dwithin", TOLERANCE)
    contacts = networkx.Graph(np.c_[a, b][(a < b) & (gap(a, b) < TOLERANCE)].tolist())
    contacts.add_node("ground")
    contacts.add_edges_from(("ground", k) for k in np.flatnonzero(parts["first_floor"] == 0))
    carried = networkx.node_connected_component(contacts, "ground") - {"ground"}
    yield from _report("buildings: floating", np.delete(shapes, list(carried)))


def streets_form_a_network(layers):
    """New streets reach an existing one. With none, each part of the site has one network."""
    streets = layers["streets"]
    lines, old = streets["shape"], streets["existing"] != 0
    tips = shapely.multipoints(shapely.get_point(lines[:, None], [0, -1]))
    meeting = shapely.STRtree(tips).query(tips, "dwithin", TOLERANCE)
    networks = networkx.connected_components(networkx.Graph(meeting.T.tolist()))
    apart = [min(members) for members in networks if not old[list(members)].any()]
    allowed = 0 if old.any() else shapely.get_num_geometries(layers["site"]["shape"]).sum()
    if len(apart) > allowed:
        yield from _report("streets: cut off", lines[apart])

    # Highways pass over other streets.
    level = lines[~old & (streets["class"] != "highway")]
    crossing = np.unique(shapely.STRtree(level).query(level, "crosses"))
    yield from _report("streets: crossing without a junction", level[crossing])


def streets_have_their_width(layers):
    """Each new street's longest segment must be paved to a tenth of its width from its edges."""
    streets = layers["streets"]
    new = streets["existing"] == 0
    corners, street = shapely.get_coordinates(streets["shape"][new], return_index=True)
    corners = corners @ [1, 1j]
    lengths = abs(np.diff(corners)) * (np.diff(street) == 0)
    order = np.argsort(-lengths, kind="stable")
    longest = order[np.unique(street[order], return_index=True)[1]]
    start, step = corners[longest], np.diff(corners)[longest]
    sideways = 1j * step / abs(step) * streets["width"][new]
    samples = (start + step / 2 + np.outer([-0.4, 0.4], sideways)).ravel()
    x, y = samples.real, samples.imag
    site, paved = (shapely.union_all(layers[name]["shape"]) for name in ("site", "street_space"))
    shapely.prepare([site, paved])
    on_site = shapely.contains_xy(site, x, y)
    bare = on_site & ~shapely.intersects_xy(paved, x, y)
    # A few may miss: a street narrows where it passes water or a building that stays.
    if bare.sum() > 0.05 * on_site.sum():
        yield from _report("streets: narrower than their width", shapely.points(x[bare], y[bare]))


CHECKS = (
    in_true_metres,
    land_is_divided,
    buildings_keep_to_their_land,
    buildings_are_solid,
    streets_form_a_network,
    streets_have_their_width,
)


# Shares of the corners or of the buildings, as (least, most). Most real districts keep to these.
FABRIC_LIMITS = {
    "square_corners": (0.7, 1),
    "sharp_buildings": (0, 0.06),
    "corner_contacts": (0, 0.03),
    "walled_in": (0, 0.03),
    "out_of_reach": (0, 0),
}
REACH = 60.0  # metres from a street's middle or the site's edge: what a fire hose covers


def fabric_faults(layers):
    """The ways in which the ground floors are not shaped like those of real buildings."""
    return [
        f"fabric: {name} is {share:.1%}, outside {low:.0%} to {high:.0%}"
        for name, share in fabric(layers).items()
        for low, high in [FABRIC_LIMITS[name]]
        if not low <= share <= high
    ]


def fabric(layers):
    """The shares that `FABRIC_LIMITS` names.

    A corner is square within 5° of a right angle, and sharp under 60°. A corner contact touches
    other buildings, but none along a metre. A walled-in building shares nine tenths of its walls.
    """
    plans = ground_plans(layers)
    angles, plan = _corners(plans)
    a, b = shapely.STRtree(plans).query(plans, "dwithin", TOLERANCE)
    a, b = a[a != b], b[a != b]
    halos = shapely.buffer(plans, TOLERANCE, join_style="mitre")
    shared = shapely.length(shapely.intersection(shapely.boundary(plans)[a], halos[b]))
    party_walls = np.bincount(a[shared > 1], shared[shared > 1], len(plans))
    ways = [*layers["streets"]["shape"], *shapely.boundary(layers["site"]["shape"])]
    away = shapely.STRtree(ways).query_nearest(plans, return_distance=True, all_matches=False)[1]
    return {
        "square_corners": np.mean(abs(angles - 90) < 5),
        "sharp_buildings": len(set(plan[angles < 60])) / len(plans),
        "corner_contacts": len(set(a[party_walls[a] == 0])) / len(plans),
        "walled_in": np.mean(party_walls > 0.9 * shapely.length(plans)),
        "out_of_reach": np.mean(away > REACH),
    }


def ground_plans(layers):
    """One polygon for each joined piece of a building's ground floor."""
    parts, seam = layers["buildings"], 0.02
    grounded = parts["first_floor"] == 0
    padded = shapely.buffer(parts["shape"][grounded], seam, join_style="mitre")
    building = parts["building"][grounded]
    whole = [shapely.union_all(padded[building == number]) for number in np.unique(building)]
    return shapely.get_parts(shapely.buffer(whole, -seam, join_style="mitre"))


def _corners(plans):
    """Degrees between walls that turn by more than 10°, and the plan that each corner is of."""
    rings, plan = shapely.get_rings(shapely.simplify(plans, 0.3), return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    walls, ring = np.diff(points @ [1, 1j])[np.diff(ring) == 0], ring[1:][np.diff(ring) == 0]
    following = np.arange(1, len(ring) + 1)
    last = np.diff(ring, append=-1) != 0
    following[last] = np.searchsorted(ring, ring[last])
    turns = abs(np.angle(walls[following] / walls, deg=True))
    return 180 - turns[turns > 10], plan[ring[turns > 10]]


def _report(fault, shapes):
    if len(shapes):
        x, y = shapely.get_coordinates(shapes[0]).mean(axis=0)
        yield f"{fault} ({len(shapes)}, the first near {x:.1f}, {y:.1f})"


def _outside(shapes, areas):
    if not len(shapes):
        return shapes
    allowed = shapely.union_all(shapely.buffer(areas, TOLERANCE))
    shapely.prepare(allowed)
    return shapes[~shapely.contains(allowed, shapes)]


def _overlaps(shapes, others=None):
    """The index pairs in which another shape reaches further than the tolerance into a shape."""
    inner = shapely.buffer(shapes, -TOLERANCE, join_style="mitre")
    b, a = shapely.STRtree(inner).query(shapes if others is None else others, "intersects")
    return (a[a != b], b[a != b]) if others is None else (a, b)
