"""Reading files as the site stage does, and keeping the accounts."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from msgspec.structs import replace

from ..errors import InputError, naming
from ..io.read import PACKED
from ..io.read.account import Account, Accounts
from ..io.read.raster.formats import SUFFIXES as GRIDS
from ..io.read.vector.formats import read_vector
from ..lazy import np, shapely
from ..model.site import Site
from ..site.boundary import check_crs, load_boundary, points_of_file
from ..site.context import with_context
from ..site.loading import with_surroundings
from ..site.params import SiteParams
from ..site.terrain import with_terrain
from ..stage.job import Job, Progress

ROLES = ("site", "context", "terrain")
TERRAIN_SHOWN = 1500.0  # metres round the middle of a terrain that is inspected alone


@dataclass
class Inspection:
    """The accounts of some files, and as much of a site as they gave."""

    accounts: list[Account] = field(default_factory=list)
    site: Site | None = None
    has_boundary: bool = True  # else the site is only a frame round a file
    warnings: list[str] = field(default_factory=list)  # that belong to no one file
    error: str = ""  # that stopped the reading


def inspect_site(params: SiteParams, progress: Progress | None = None) -> Inspection:
    """Read all files of `[site]`. Bad input ends the account with its `error`."""
    found, accounts = Inspection(), Accounts(lambda _: None)
    job = Job("site", progress=progress, warnings=found.warnings)
    try:
        found.site = load_boundary(params, accounts)
        found.site = with_surroundings(found.site, params, accounts, job)
    except InputError as error:
        found.error = str(error)
    found.accounts = accounts.files
    return found


def role_of(path: Path) -> str | None:
    """The role "terrain" for a file that can have no other; else None."""
    if path.suffix.lower() in PACKED:
        try:
            read_vector(path)
        except InputError as error:
            return "terrain" if any(own in str(error).lower() for own in GRIDS) else None
    return "terrain" if path.suffix.lower() in GRIDS else None


def inspect_file(
    path: Path, role: str | None, params: SiteParams, progress: Progress | None = None
) -> Inspection:
    """Read one whole file in a role, or with None in each that it could have.

    `params` has the keys that override guesses. Raises InputError if the file cannot be read.
    """
    check_crs(params.crs)
    role = role or role_of(path)
    alone = replace(params, file=str(path), context=(), terrain="", sketch_file="")
    if role != "terrain":
        read_vector(path)
    if role == "site":
        return inspect_site(alone, progress)
    found, accounts = Inspection(has_boundary=False), Accounts(lambda _: None)
    frame = _frame(path, role == "terrain", params)
    try:
        if role == "terrain":
            extent = frame.boundary & shapely.box(*TERRAIN_SHOWN * np.array([-1, -1, 1, 1]))
            middle = Site(
                shapely.affinity.scale(extent, 0.2, 0.2),
                frame.origin,
                frame.crs,
                anchor=frame.anchor,
            )
            found.site = with_terrain(middle, replace(alone, terrain=str(path)), extent, accounts)
        else:
            whole = replace(alone, context=(str(path),), keep="all")
            job = Job("site", progress=progress, warnings=found.warnings)
            found.site = with_context(frame, whole, frame.boundary, accounts, job)
    except InputError as error:
        found.error = str(error)
    found.accounts = accounts.files
    if role is None:
        found.accounts.insert(0, _as_site(path, alone))
    return found


def _as_site(path: Path, params: SiteParams) -> Account:
    """In brief: that a map is no outline is no fault of the map."""
    accounts = Accounts(lambda _: None)
    try:
        load_boundary(params, accounts)
    except InputError as error:
        cause = str(error).removeprefix(f"{path}: ").removesuffix(".")
        return Account(str(path), "site", facts={"not usable": cause})
    return accounts.files[0]


def _frame(path: Path, is_terrain: bool, params: SiteParams) -> Site:
    """A site that is the extent of a file."""
    with naming(path):
        points, crs = points_of_file(str(path), is_terrain, params)
        if not len(points):
            raise ValueError("it holds no visible shapes. Export it again")
    low, high = points.min(axis=0), points.max(axis=0)
    x, y = np.round((low + high) / 2).tolist()
    margin = 0 if is_terrain else 1 + 0.02 * (high - low).max()
    return Site(
        shapely.box(*(low - margin - (x, y)), *(high + margin - (x, y))), (x, y), crs, anchor=(x, y)
    )
