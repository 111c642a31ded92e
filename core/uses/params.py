"""The keys of `[uses]`."""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

import msgspec

from ..errors import nearest
from ..geometry.arrays import Floats
from ..lazy import np
from ..model.buildings import USES
from ..stage.params import Params, about


class ByUse(msgspec.Struct, frozen=True, omit_defaults=True):
    """A number for each use."""

    housing: float = 0
    commercial: float = 0
    industrial: float = 0
    social: float = 0
    recreation: float = 0
    transport: float = 0

    def array(self) -> Floats:
        return np.array(msgspec.structs.astuple(self), float)


_NONE = ByUse()


class UseTable(msgspec.Struct, frozen=True, omit_defaults=True):
    """A row for each use."""

    housing: ByUse = _NONE
    commercial: ByUse = _NONE
    industrial: ByUse = _NONE
    social: ByUse = _NONE
    recreation: ByUse = _NONE
    transport: ByUse = _NONE

    def array(self) -> Floats:
        return np.stack([row.array() for row in msgspec.structs.astuple(self)])


def _named(value: Any) -> dict[str, Any]:
    table = msgspec.to_builtins(value) if isinstance(value, msgspec.Struct) else value
    if not isinstance(table, Mapping):
        raise ValueError("give a table of uses, as in {social = 0.2}")
    for name in table.keys() - set(USES):
        raise ValueError(f"{name!r} is no use. Did you mean {nearest(str(name), USES)!r}")
    return dict(table)


def _numbers(low: float, high: float) -> Callable[[Any], ByUse]:
    def parse(value: Any) -> ByUse:
        row = _named(value)
        if not all(type(n) in (int, float) and low <= n <= high for n in row.values()):
            raise ValueError(f"give each use a number from {low:,.0f} to {high:,.0f}")
        return ByUse(**{name: number for name, number in row.items() if number})

    return parse


def _table(low: float, high: float) -> dict[str, Any]:
    def parse(value: Any) -> UseTable:
        rows = {name: _numbers(low, high)(row) for name, row in _named(value).items()}
        return UseTable(**{name: row for name, row in rows.items() if row != _NONE})

    return {"kind": "use table", "parse": parse, "low": low, "high": high}


def _shares(value: Any) -> ByUse:
    shares = _numbers(0, 1)(value)
    if shares.array().sum() > 1 + 1e-6:
        raise ValueError("give shares that add up to at most 1")
    return shares


def _mix(text: str) -> dict[float, float]:
    """By net m², from the smallest, shares that add up to 1."""
    mix: dict[float, float] = {}
    for entry in re.split(r"[,;]", text.strip(" ,;")):
        pair = re.fullmatch(
            r"\s*([0-9]+\.?[0-9]*)(?: ?m[2²])?[\s:]+([0-9]*\.?[0-9]+) ?%?\s*", entry
        )
        if not pair or not 10 <= float(pair[1]) <= 1000 or len(pair[2]) > 20:
            raise ValueError('give sizes of 10 to 1,000 m², each with its share: "50 30, 75 70"')
        size = round(float(pair[1]), 1)
        mix[size] = mix.get(size, 0) + float(pair[2])
    if not sum(mix.values()) or len(mix) > MOST_SIZES:
        raise ValueError(f"give 1 to {MOST_SIZES} sizes, and at least one a share above 0")
    return {size: mix[size] / sum(mix.values()) for size in sorted(mix)}


def _checked_mix(value: Any) -> Any:
    if isinstance(value, str) and (value := value.strip()):
        _mix(value)
    return value


def _mean(mix: Mapping[float, float]) -> float:
    return sum(size * share for size, share in mix.items())


USUAL_MIX = "45 20, 65 34, 85 31, 110 15"  # of one to four rooms, in a town's new flats
MOST_SIZES = 8
YIELD_KEYS = (
    *("dwelling_area", "dwelling_mix", "household", "net_share", "net_share_other"),
    *("parking_per_dwelling", "parking_per_job", "parking_area", "open_space_per_resident"),
)
_VOTING, _GENETIC = {"method": "vote"}, {"method": "genetic"}


class UseParams(Params, frozen=True):
    """Where each use goes, and how many people it holds. The swarm always votes."""

    method: Annotated[
        Literal["keep", "vote", "genetic"],
        about("Keep the massing's uses, let cells vote, or allocate a programme to buildings"),
    ] = "keep"
    shares: Annotated[
        ByUse,
        about(
            "Share of the cells for each use; housing takes the rest",
            0,
            1,
            kind="by use",
            parse=_shares,
            when=_VOTING,
        ),
    ] = ByUse(social=0.15, recreation=0.12, transport=0.13)
    likes: Annotated[
        UseTable,
        about(
            "How much each use likes another beside it, or shuns it", when=_VOTING, **_table(-9, 9)
        ),
    ] = UseTable(
        housing=ByUse(recreation=1, social=1, transport=-1),
        recreation=ByUse(housing=1, transport=-1),
        social=ByUse(transport=1),
        transport=ByUse(social=1, housing=-1),
    )
    cohesion: Annotated[
        float, about("How much each use likes its own kind", 0, 9, when=_VOTING)
    ] = 1.0
    rounds: Annotated[
        int, about("Rounds of voting; 0 is the random start", 0, 2000, when=_VOTING)
    ] = 80
    programme: Annotated[
        ByUse,
        about(
            "Floor area for each use: a share up to 1, or else m²; housing takes the rest",
            0,
            1e9,
            kind="by use",
            parse=_numbers(0, 1e9),
            when=_GENETIC,
        ),
    ] = ByUse(commercial=0.2, social=0.05)
    nearness: Annotated[
        UseTable,
        about(
            "From 1, far apart, to 9, near together; 0 leaves a pair out",
            when=_GENETIC,
            **_table(0, 9),
        ),
    ] = UseTable(
        housing=ByUse(industrial=1, social=8, recreation=8),
        commercial=ByUse(commercial=8, social=7, transport=8),
        industrial=ByUse(industrial=8, social=2, transport=8),
    )
    generations: Annotated[
        int, about("Generations of the genetic algorithm", 0, 20_000, when=_GENETIC)
    ] = 300
    dwelling_area: Annotated[
        float, about("Floor area of housing for each dwelling", 10, 1000, unit="m²", advanced=True)
    ] = 95.0
    household: Annotated[float, about("Residents in each dwelling", 0.5, 20, advanced=True)] = 2.1
    job_area: Annotated[
        ByUse,
        about(
            "Floor area for each job, in m²; a use with 0 has none",
            0,
            10_000,
            kind="by use",
            parse=_numbers(0, 10_000),
            advanced=True,
        ),
    ] = ByUse(commercial=30, industrial=70, social=50, recreation=120, transport=300)
    dwelling_mix: Annotated[
        str,
        about(
            "Net m² and share of each size of dwelling, as in 50 30, 75 50, 110 20; "
            "if given, it replaces the dwelling area",
            parse=_checked_mix,
            advanced=True,
        ),
    ] = ""
    # Round figures for flats with a stair every 20 m, and for offices.
    net_share: Annotated[
        float, about("Net over gross floor area of housing", 0.3, 1, advanced=True)
    ] = 0.78
    net_share_other: Annotated[
        float, about("Net over gross floor area of the other uses", 0.3, 1, advanced=True)
    ] = 0.85
    parking_per_dwelling: Annotated[
        float, about("Parking spaces for each dwelling", 0, 5, advanced=True)
    ] = 0.7
    parking_per_job: Annotated[float, about("Parking spaces for each job", 0, 2, advanced=True)] = (
        0.3
    )
    parking_area: Annotated[
        float, about("Area of a parking space with its aisle", 10, 60, unit="m²", advanced=True)
    ] = 30.0
    open_space_per_resident: Annotated[
        float, about("Public open space wanted for each resident", 0, 200, unit="m²", advanced=True)
    ] = 6.0

    @property
    def gross_dwelling_area(self) -> float:
        """The m² of floor area that a mean dwelling takes."""
        return (
            _mean(_mix(self.dwelling_mix)) / self.net_share
            if self.dwelling_mix
            else self.dwelling_area
        )

    def dwelling_sizes(self) -> tuple[list[float], list[float]]:
        """Net m² and shares. Without a mix of the user's, the usual one is scaled to fit."""
        mix = _mix(self.dwelling_mix or USUAL_MIX)
        scale = 1 if self.dwelling_mix else self.dwelling_area * self.net_share / _mean(mix)
        return [scale * size for size in mix], list(mix.values())

    def idle(self) -> list[str]:
        """Warnings of keys that are set in vain."""
        both = self.dwelling_mix and self.dwelling_area != UseParams().dwelling_area
        return ["uses.dwelling_area has no effect, since uses.dwelling_mix is given."] * bool(both)


def occupancy(floor_areas: Mapping[str, float], params: UseParams) -> dict[str, int]:
    """Dwellings, residents and jobs, from the floor area by use."""
    dwellings = floor_areas.get(USES[0], 0) / params.gross_dwelling_area
    ratios = zip(USES, params.job_area.array().tolist(), strict=True)
    jobs = sum(floor_areas.get(use, 0) / area for use, area in ratios if area)
    residents = dwellings * params.household
    return {"dwellings": round(dwellings), "residents": round(residents), "jobs": round(jobs)}
