"""The keys of `[target]` and of `[[zones]]`."""

from typing import Annotated, Literal

from ..geometry.outlines import Rings, as_lists
from ..model.zoning import LIMITS, RATIOS
from ..stage.params import Params, about

# A recipe gives at most one of each kind.
FLOOR_KEYS = ("gfz_net", "gfz_gross", "floor_area")
FOOTPRINT_KEYS = ("grz_net", "grz_gross", "footprint_area")
AMOUNTS = (*FLOOR_KEYS, *FOOTPRINT_KEYS)
# The guide values of BauNVO § 17 for GRZ, GFZ and BMZ, by kind of area.
BAUNVO = {
    "WS": (0.2, 0.4, 0.0),
    **dict.fromkeys(("WR", "WA"), (0.4, 1.2, 0.0)),
    "WB": (0.6, 1.6, 0.0),
    **dict.fromkeys(("MD", "MI"), (0.6, 1.2, 0.0)),
    "MU": (0.8, 3.0, 0.0),
    "MK": (1.0, 3.0, 0.0),
    **dict.fromkeys(("GE", "GI"), (0.8, 2.4, 10.0)),
}
# The limits that the way to a density keeps by itself, as an average over a field.
FIELD_LIMITS = ("max_grz", "max_floors", "max_height", "setback", "spacing")
_MEASURES = ("distance_min", "sky_slope")  # which are no limits without another key


def _upper(value: object) -> object:
    text = value.strip() if isinstance(value, str) else None
    return value if text is None else "none" if text.lower() in ("", "none") else text.upper()


Baunvo = Annotated[
    Literal["none", "WS", "WR", "WA", "WB", "MD", "MI", "MU", "MK", "GE", "GI"],
    about(
        "Kind of area, whose guide values (BauNVO § 17) stand for the GRZ, GFZ and BMZ not set",
        label="BauNVO",
        parse=_upper,
    ),
]
MaxGrz = Annotated[
    float, about("Limit on new and kept footprints over building land", 0, 1, label="GRZ at Most")
]
MaxGfz = Annotated[
    float,
    about("Limit on new and kept floor area over building land", 0, 100, label="GFZ at Most"),
]
MaxBmz = Annotated[
    float,
    about(
        "Limit on new and kept volume over building land, in m³ per m²",
        *(0, 500),
        label="BMZ at Most",
        advanced=True,
    ),
]
MaxFloors = Annotated[int, about("Limit on floors, in place of the massing's", 0, 200)]
MaxHeight = Annotated[
    float, about("Limit on the height from ground floor to eaves", 0, 1000, unit="m")
]
Setback = Annotated[float, about("Least distance from a street to a building", 0, 100, unit="m")]
SideSetback = Annotated[
    float,
    about(
        "Least distance from a building to its plot's other boundaries, which detaches it",
        *(0, 100),
        unit="m",
        advanced=True,
    ),
]
DistanceFactor = Annotated[
    float,
    about(
        "Depth of the distance area (Abstandsfläche) before a wall, as a share of its height",
        *(0, 2),
        label="Distance Areas",
    ),
]
SkyHeight = Annotated[
    float,
    about(
        "Height of the street wall, above which a building stays under the sky exposure plane",
        *(0, 1000),
        unit="m",
        label="Sky Plane From",
        advanced=True,
    ),
]
_DISTANCE_MIN = about(
    "Least depth of a distance area",
    *(0, 50),
    unit="m",
    label="Least Distance",
    when={"distance_factor": ...},
    advanced=True,
)
_SKY_SLOPE = about(
    "Rise of the sky exposure plane for each metre back from the street line",
    *(0, 50),
    label="Sky Plane Slope",
    when={"sky_height": ...},
    advanced=True,
)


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
    max_grz: MaxGrz = 0.0
    max_floors: MaxFloors = 0
    max_height: MaxHeight = 0.0
    setback: Setback = 0.0
    spacing: Annotated[
        float,
        about("Least gap before a wall, as a share of its building's height", 0, 10, advanced=True),
    ] = 0.0
    per: Annotated[
        Literal["field", "block", "plot"],
        about("Where limits hold: over a whole field, on each block or on each plot"),
    ] = "field"
    baunvo: Baunvo = "none"
    max_gfz: MaxGfz = 0.0
    max_bmz: MaxBmz = 0.0
    side_setback: SideSetback = 0.0
    distance_factor: DistanceFactor = 0.0
    distance_min: Annotated[float, _DISTANCE_MIN] = 3.0
    sky_height: SkyHeight = 0.0
    sky_slope: Annotated[float, _SKY_SLOPE] = 2.7
    min_daylight: Annotated[
        float,
        about(
            "Least vertical sky component, in %, on nine tenths of the ground floors' outer walls",
            *(0, 38),  # an open wall has 39.6
            label="Daylight at Least",
        ),
    ] = 0.0
    protect_neighbours: Annotated[
        bool,
        about(
            "Leave the existing buildings' walls a vertical sky component of 27%, or four fifths "
            "of what they have",
            advanced=True,
        ),
    ] = False
    make_up: Annotated[
        bool,
        about(
            "Add floors where the limits allow, for the floor area that they take", advanced=True
        ),
    ] = True
    enforce: Annotated[
        bool,
        about("Build within the limits; if off, the compliance study only checks", advanced=True),
    ] = True
    build_out: Annotated[
        bool,
        about(
            "Enlarge the buildings of a block that leaves much of its GRZ, GFZ and BMZ unused, "
            "if those hold by plot or block and no target is set",
            advanced=True,
        ),
    ] = True

    def given(self, keys: tuple[str, ...]) -> list[str]:
        return [key for key in keys if getattr(self, key)]

    @property
    def limits(self) -> dict[str, float]:
        """All of `LIMITS`, with BauNVO's guide values where a ratio is not set."""
        return _limits(self)

    @property
    def by_plot(self) -> bool:
        """Whether it has a limit that must be kept plot by plot, or block by block."""
        plain = (*_MEASURES, *FIELD_LIMITS * (self.per == "field"))
        return self.baunvo != "none" or any(getattr(self, k) for k in LIMITS if k not in plain)


class ZoneParams(Params, frozen=True):
    """Land with limits of its own. A key that is 0 leaves that of `[target]`."""

    name: Annotated[str, about("What the sidebar and the compliance table call this zone")] = ""
    outline: Annotated[
        Rings, about("Corners; a ring inside another is a hole", kind="rings", parse=as_lists)
    ] = ()
    file: Annotated[
        str, about("Polygons in a GIS or CAD file, whose attributes give their limits", kind="path")
    ] = ""
    layer: Annotated[
        str, about("Layer of the file, if it has several", when={"file": ...}, advanced=True)
    ] = ""
    attributes: Annotated[
        str,
        about(
            "Attributes that hold limits, as in 'max_grz=GRZ_MAX, name=ID'; if empty, any known",
            when={"file": ...},
            advanced=True,
        ),
    ] = ""
    per: Annotated[
        Literal["plot", "block"],
        about("Where its limits hold: on each plot, or on its part of each block", advanced=True),
    ] = "plot"
    baunvo: Baunvo = "none"
    max_grz: MaxGrz = 0.0
    max_gfz: MaxGfz = 0.0
    max_bmz: MaxBmz = 0.0
    max_floors: MaxFloors = 0
    max_height: MaxHeight = 0.0
    setback: Setback = 0.0
    side_setback: SideSetback = 0.0
    distance_factor: DistanceFactor = 0.0
    distance_min: Annotated[float, _DISTANCE_MIN] = 0.0
    sky_height: SkyHeight = 0.0
    sky_slope: Annotated[float, _SKY_SLOPE] = 0.0

    @property
    def limits(self) -> dict[str, float]:
        """As `TargetParams.limits`."""
        return _limits(self)


def _limits(params: TargetParams | ZoneParams) -> dict[str, float]:
    values = {key: float(getattr(params, key, 0)) for key in LIMITS}
    guides = zip(RATIOS, BAUNVO.get(params.baunvo, (0, 0, 0)), strict=True)
    return values | {key: values[key] or guide for key, guide in guides}
