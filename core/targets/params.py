"""The keys of `[target]`."""

from typing import Annotated

from ..stage.params import Params, about

# A recipe gives at most one of each kind.
FLOOR_KEYS = ("gfz_net", "gfz_gross", "floor_area")
FOOTPRINT_KEYS = ("grz_net", "grz_gross", "footprint_area")
AMOUNTS = (*FLOOR_KEYS, *FOOTPRINT_KEYS)


class TargetParams(Params, frozen=True):
    """Densities to reach and limits to keep. A key that is 0 is not set."""

    gfz_net: Annotated[
        float, about("Floor area over building land", 0, 100, label="Floor Area Ratio (GFZ)")
    ] = 0.0
    grz_net: Annotated[
        float, about("Footprint over building land", 0, 1, label="Site Coverage (GRZ)")
    ] = 0.0
    floor_area: Annotated[float, about("Floor area in all", 0, 1e10, unit="m²")] = 0.0
    footprint_area: Annotated[
        float, about("Footprint in all", 0, 1e9, unit="m²", advanced=True)
    ] = 0.0
    gfz_gross: Annotated[
        float, about("Floor area over the site", 0, 100, label="GFZ over the Site", advanced=True)
    ] = 0.0
    grz_gross: Annotated[
        float, about("Footprint over the site", 0, 1, label="GRZ over the Site", advanced=True)
    ] = 0.0
    max_grz: Annotated[
        float,
        about("Limit on new and kept footprints over building land", 0, 1, label="GRZ at Most"),
    ] = 0.0
    max_floors: Annotated[int, about("Limit on floors, in place of the massing's", 0, 200)] = 0
    max_height: Annotated[
        float, about("Limit on the height from ground floor to eaves", 0, 1000, unit="m")
    ] = 0.0
    setback: Annotated[
        float, about("Least distance from a street to a building", 0, 100, unit="m")
    ] = 0.0
    spacing: Annotated[
        float, about("Least gap before a wall, as a share of its building's height", 0, 10)
    ] = 0.0

    def given(self, keys: tuple[str, ...]) -> list[str]:
        return [key for key in keys if getattr(self, key)]
