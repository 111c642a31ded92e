"""The compliance study: each limit on each plot, measured from the model as it stands.

It shares the limits and their definitions with core/targets/zoning, but none of the code that keeps
them. So it judges adopted, edited and existing buildings as it does generated ones.
"""

from __future__ import annotations

from typing import Any

from ....geometry.arrays import Ints, Shapes
from ....lazy import np, shapely
from ....mesh.arrays import Mesh
from ....mesh.palette import RAMP
from ...patches import Patches, surface_patches
from ...study import Samples, Study
from ..declaration import Layers, Shown, StudyKind
from .checks import RULES, Compliance, compliance

__all__ = ["RULES", "STUDY", "Compliance", "compliance"]

# Keys of the palette: green and red for plots, blue and orange for distance areas.
_PASSES, _FAILS, _FITS, _MISPLACED = len(RAMP) + 4, len(RAMP) + 1, 3, 5
_LIFT = 0.25  # metres over the ground, clear of kerbs
_DRAPE = 4.0  # metres between the corners that follow the terrain


def _figures(study: Study) -> dict[str, Any]:
    figures = study.once(compliance).figures()
    if not figures["rules"]:
        return figures | {"note": "None in [target]"}
    return figures | {f"{key}_failed": own["failed"] for key, own in figures["rules"].items()}


def _on_ground(shapes: Shapes, lift: float, study: Study) -> tuple[Patches, Ints]:
    """Polygons laid over the ground, and the polygon that each patch is of."""
    site = study.model.site
    triangles, owner = shapely.get_parts(
        shapely.constrained_delaunay_triangles(shapes), return_index=True
    )
    plan = (
        shapely.get_coordinates(shapely.orient_polygons(triangles))
        .reshape(-1, 4, 2)[:, :3]
        .reshape(-1, 2)
    )
    mesh = Mesh(np.c_[plan, np.zeros(len(plan))], np.arange(len(plan)), np.full(len(owner), 3))
    patches = surface_patches(mesh, _DRAPE if site.terrain else np.inf)
    corners = patches.corners.reshape(-1, 3)
    corners = np.c_[corners[:, :2], site.ground_at(corners[:, :2]) + lift]
    return Patches(corners.reshape(-1, 4, 3), patches.face), owner[patches.face]


def _shown(study: Study) -> Shown:
    """The plots, the buildings on those that fail, and the distance areas. A value of 1 passes."""
    found, model, mesh = study.once(compliance), study.model, study.buildings
    ground, plot = _on_ground(model.land.plots, _LIFT, study)
    areas, area = _on_ground(found.distance_areas, 1.5 * _LIFT, study)
    home = np.zeros(model.buildings.building.max(initial=0) + 1, int)
    home[model.buildings.building] = model.buildings.plot
    walls = surface_patches(mesh, np.inf)
    homes = home[mesh.face_data.get("building", np.empty(0, int))[walls.face]]
    walls, homes = walls[~found.plot_passed[homes]], homes[~found.plot_passed[homes]]
    fits = found.distance_passed[area]
    # Where areas overlap, those that fail lie on top.
    areas = Patches(
        areas.corners + np.multiply.outer(~fits * _LIFT / 2, [0, 0, 1])[:, None], areas.face
    )
    samples = [
        Samples(patches, np.full(len(passed), exported), passed * 1.0)
        for patches, passed, exported in (
            (ground, found.plot_passed[plot], True),
            (walls, found.plot_passed[homes], True),
            (areas, fits, False),
        )
    ]
    plots = np.append(plot, homes)
    keys = np.where(found.plot_passed[plots], _PASSES, _FAILS), np.where(fits, _FITS, _MISPLACED)
    legend = [(_PASSES, "Passes"), (_FAILS, "Fails")]
    legend += [(_FITS, "Distance area"), (_MISPLACED, "Misplaced area")] * bool(len(area))
    ids = np.append(model.land.plot_ids[plots], np.full(len(area), ""))
    return Shown("Compliance by plot", samples, np.concatenate(keys), legend, {"plot": ids})


def _layers(study: Study) -> Layers:
    """The plots with each rule's value and limit, and the distance areas."""
    found, land, areas = (
        study.once(compliance),
        study.model.land,
        study.once(compliance).measured.areas,
    )
    fields = {
        "id": land.plot_ids,
        "zone": study.model.zoning.limits.zone,
        "passed": found.plot_passed,
    }
    for check in (own for own in found.checks if (own.group >= 0).any()):
        fields |= {
            f"{check.rule}_value": np.append(check.value, np.nan)[check.group],
            f"{check.rule}_limit": np.append(check.limit, np.nan)[check.group],
            f"{check.rule}_passed": np.append(check.passed, True)[check.group],
        }
    layers: Layers = {"compliance_plots": (land.plots, fields)}
    if len(areas):
        plot = land.plot_ids[np.searchsorted(land.plot_block, areas.block) + areas.plot]
        own = {"plot": plot, "depth": areas.depth, "passed": areas.passed}
        layers["distance_areas"] = areas.shape, own
    return layers


STUDY = StudyKind(
    _figures,
    _shown,
    (
        ("Limits", "note", "{}"),
        ("Plots", "plots", "{:,}"),
        ("Plots that fail", "failed_plots", "{:,}"),
        *((rule.label, f"{key}_failed", "{:,} fail") for key, rule in RULES.items()),
    ),
    _layers,
)
