"""Saying why a model is nearly empty, and which key would change that."""

from collections.abc import Sequence

from ..lazy import shapely
from ..model.land import Land
from ..model.site import Site

NEARLY_EMPTY = 0.03  # of the site under new buildings; scattered farms cover more
USUAL_COVER = 0.3  # of the blocks; what massing is measured against
ALSO = 0.4  # a step that leaves less than this is named beside the worst
CROWDED = 0.6  # with less of the blocks free, what is left between kept buildings is scraps


def why_sparse(
    site: Site, land: Land, cell_size: float, setback: float, methods: Sequence[str]
) -> str | None:
    """A warning if new buildings cover under 3% of the site; else None.

    The land passes through reserves, streets, blocks and massing. The step that
    leaves the smallest share of what it was given is named. `methods` are the street methods.
    """
    division, area = land.division, site.boundary.area
    footprint = float(land.built.footprint.sum())
    if footprint >= NEARLY_EMPTY * area or division.city_wide:
        return None
    dry = area - site.reserves.area
    pieces = min(max(dry - division.street_area, 1.0), dry)
    blocks = float(division.blocks.area.sum())
    taken = shapely.intersection(division.blocks.outline, site.obstacles)
    free = max(blocks - float(shapely.area(taken).sum()), 1.0)
    parks = float(shapely.area(division.kept_open).sum())
    if parks > (pieces - blocks) / 2:
        unused = f"parks take {parks / area:.0%} of it. Lower land.parks"
    elif any(division.claimed_fields):
        unused = (
            f"the plots of streets.method = {' and '.join(map(repr, dict.fromkeys(methods)))} "
            f"take only {blocks / area:.0%} of it. Choose 'plan', which uses all the land"
        )
    else:
        unused = (
            f"{(pieces - blocks) / area:.0%} of it is in pieces too small or too narrow for cells "
            f"of {cell_size:g} m. Lower site.cell_size, or narrow the streets"
        )
    depth = shapely.length(shapely.maximum_inscribed_circle(division.blocks.outline, 1.0)).max()
    if depth - setback < cell_size:
        key = "land.setback or site.cell_size" if setback else "site.cell_size"
        unbuilt = f"its blocks are at most {2 * depth:.0f} m wide. Lower {key}"
    else:
        unbuilt = (
            f"the massing covers only {footprint / free:.1%} of the free building land. Choose a "
            "denser massing.rule or massing.method, or set target.grz_net"
        )
    if free < CROWDED * blocks:
        unbuilt = (
            f"buildings that stay, with the land round them, take {1 - free / blocks:.0%} of the "
            "blocks. Name fewer in site.keep, or lower site.cell_size"
        )
    reserved = (
        f"{1 - dry / area:.0%} of it is water, park, railway, too steep or kept clear. Check "
        "site.keep, site.keep_clear, site.water_side and site.max_slope"
    )
    paved = (
        f"streets take {division.street_area / area:.0%} of it. Narrow them with "
        "streets.width_main, streets.width_local or site.road_width, or lay out fewer"
    )
    shares = dry / area, pieces / dry, blocks / pieces, footprint / blocks / USUAL_COVER
    first, *others = sorted(zip(shares, (reserved, paved, unused, unbuilt), strict=True))
    cause = ". Also, ".join([first[1], *(text for share, text in others if share < ALSO)])
    return (
        f"The model is nearly empty: new buildings cover {footprint / area:.1%} of the site, "
        f"since {cause}."
    )
