"""The operators that pick and change single buildings."""

from typing import Any

import bpy

from ...core.errors import InputError
from ...core.geometry.arrays import Floats, transformed
from ...core.lazy import np, shapely
from ...core.model import Model
from ...core.model.buildings import USES
from ...core.recipe.structs import list_of, section_keys
from ...core.site.placing import to_local
from ..properties import building_entries
from ..properties.keys import props, title
from ..runtime import picked
from ..runtime.build import Request
from ..runtime.saved import shown_by
from ..runtime.worker import Work
from ..scene import objects, state
from ..scene.outlines import can_be_site, outline_of
from .base import Editing, declaring
from .picking import EXTEND, POINT, POINTS, Drawing, Picking


def _shown(scene: bpy.types.Scene) -> tuple[bpy.types.Object, Model]:
    """The scene's model, and what its recipe builds."""
    if (target := state.active_model(scene)) is None:
        raise InputError("The scene has no model. Generate one first.")
    if target.get(state.BUILT) == state.recipe_digest(target) and (model := shown_by(target)):
        return target, model
    request = Request.stored(target)
    return target, Work(request.model_task(), request).result()


def _pick(target: bpy.types.Object, model: Model, point: Any, extend: bool = False) -> None:
    """Pick the building at a point of the scene, or the one that was removed near it."""
    local = transformed(np.array([point]), np.linalg.pinv(objects.placement(target)))
    name = picked.building_at(model, local[:, :2], local[0, 2])
    at = picked.point_in(model, picked.parts_of(model, name)) if name else None
    at = at or _removed_near(target, model, local[0, :2])
    picked.describe(target, model)
    now = picked.buildings(target) if extend else []
    others = [own["picked"] for own in now if own["point"] != at]
    picked.pick(target, others if len(others) < len(now) else [*others, at])
    picked.describe(target, model)


def _removed_near(target: bpy.types.Object, model: Model, place: Floats) -> list[float]:
    from ...core.edits.buildings import REACH

    entries = list_of(state.read_table(target), "buildings")
    points = [
        point for entry in entries if entry.get("remove") for point in picked.points_of(entry)
    ]
    away = np.hypot(*(to_local(np.reshape(points, (-1, 2)), model.site) - place).T)
    if away.min(initial=np.inf) > REACH:
        raise InputError("There is no building here. Click on one.")
    return points[away.argmin()]


@declaring(point=POINT, extend=EXTEND)
class URBAN_MASSING_OT_pick_building(Picking):
    """Click a building, to see its figures and change it. Shift-click picks several"""

    bl_idname = "urban_massing.pick_building"
    bl_label = "Pick Building"
    hint = "Click a building, or Shift-click several"
    hit = ("buildings", "ground")
    extend: bool

    def use(self, context: Any, target: bpy.types.Object, request: Request, model: Model) -> None:
        _pick(target, model, self.point, self.extend)


class _OnBuildings(Editing):
    """Acts on the building at its `point`, or without one on those that are picked."""

    point: Any

    def edit(self, context: Any) -> None:
        target, model = _shown(context.scene)
        if self.properties.is_property_set("point"):
            _pick(target, model, self.point)
        if not picked.buildings(target):
            raise InputError("No building is picked. Pick one first, or give its point.")
        self.change(target)

    def change(self, target: bpy.types.Object) -> None:
        raise NotImplementedError


_KEYS = section_keys("buildings")
_ONCE = {"SKIP_SAVE"}


@declaring(
    point=POINT,
    floors=props.IntProperty(
        name="Floors",
        description=_KEYS["floors"].description,
        min=0,
        max=int(_KEYS["floors"].high or 0),
        options=_ONCE,
    ),
    use=props.EnumProperty(name="Use", items=[(u, title(u), "") for u in USES], options=_ONCE),
)
class URBAN_MASSING_OT_edit_building(_OnBuildings):
    """Set the floors or the use of the picked buildings"""

    bl_idname = "urban_massing.edit_building"
    bl_label = "Edit Building"

    def change(self, target: bpy.types.Object) -> None:
        for key in filter(self.properties.is_property_set, ("floors", "use")):
            building_entries.set_key(target, key, getattr(self, key))


@declaring(point=POINT)
class URBAN_MASSING_OT_remove_building(_OnBuildings):
    """Take the picked buildings away"""

    bl_idname = "urban_massing.remove_building"
    bl_label = "Remove Building"

    def change(self, target: bpy.types.Object) -> None:
        building_entries.set_key(target, "remove", True)


@declaring(point=POINT)
class URBAN_MASSING_OT_restore_building(_OnBuildings):
    """Drop all edits to the picked buildings"""

    bl_idname = "urban_massing.restore_building"
    bl_label = "Restore Building"

    def change(self, target: bpy.types.Object) -> None:
        building_entries.restore(target)


def _build_on(target: bpy.types.Object, model: Model, outlines: dict[str, Any]) -> None:
    """Each outline, by its name in a message, replaces a picked building that it lies on."""
    from ...core.edits.footprints import placed_footprint

    picked.describe(target, model)
    drawn, standing = [], [own for own in picked.buildings(target) if "floors" in own]
    for name, rings in outlines.items():
        try:
            checked = _KEYS["footprint"].check(rings)
        except ValueError as error:
            raise InputError(f"{name} is no footprint: {error}.") from None
        try:
            plan = placed_footprint(model.site, model.land.division, checked)[0]
        except ValueError as error:
            raise InputError(f"{name} {error}.") from None
        plans = (picked.parts_of(model, own["id"]).polygons for own in standing)
        shares = [shapely.area(shapely.intersection(parts, plan)).sum() for parts in plans]
        drawn.append(
            (rings, standing.pop(np.argmax(shares)) if max(shares, default=0) > 1 else None)
        )
    building_entries.add_footprints(target, drawn)


@declaring(points=POINTS)
class URBAN_MASSING_OT_draw_footprint(Drawing):
    """Click the corners of a building. It replaces the picked building if it lies on that"""

    bl_idname = "urban_massing.draw_footprint"
    bl_label = "Draw Footprint"
    hint = "Click the building's corners"
    closed = True

    def edit(self, context: Any) -> None:
        target, model = _shown(context.scene)
        corners = np.reshape([point.co for point in self.points], (-1, 3))
        rings = [Request.stored(target).placing(target)(corners).tolist()]
        _build_on(target, model, {"The outline": rings})


class URBAN_MASSING_OT_use_footprint(Editing):
    """Build on each selected curve or mesh. It replaces the picked building if it lies on that"""

    bl_idname = "urban_massing.use_footprint"
    bl_label = "Footprint from Selected"

    def edit(self, context: Any) -> None:
        target, model = _shown(context.scene)
        drawn = sorted(filter(can_be_site, context.selected_objects), key=lambda obj: obj.name)
        if not drawn:
            raise InputError("Nothing is selected. Select a closed curve or a mesh first.")
        place = Request.stored(target).placing(target)
        _build_on(target, model, {repr(obj.name): outline_of(obj, place) for obj in drawn})


CLASSES = (
    URBAN_MASSING_OT_pick_building,
    URBAN_MASSING_OT_edit_building,
    URBAN_MASSING_OT_remove_building,
    URBAN_MASSING_OT_restore_building,
    URBAN_MASSING_OT_draw_footprint,
    URBAN_MASSING_OT_use_footprint,
)
