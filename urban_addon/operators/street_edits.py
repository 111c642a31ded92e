"""The operators that draw, move and remove streets."""

from typing import Any

import bpy

from ...core.edits.params import EditParams
from ...core.errors import InputError
from ...core.geometry.arrays import Floats, transformed
from ...core.lazy import np, shapely
from ...core.model import Model
from ...core.recipe.files import load_recipe
from ...core.site.placing import to_local
from ..properties import editing
from ..runtime.build import Request
from ..scene import objects, placement, state
from ..scene.split_objects import add_spline
from .base import Editing, declaring
from .picking import POINT, POINTS, Drawing, Picking

DRAWN = "edits.streets"
ON_LINE = 1.0  # metres


def _edits(request: Request) -> EditParams:
    return load_recipe({"edits": request.table.get("edits", {})}).edits


def _drawn_curve(scene: Any) -> Any:
    """The linked curve; or a new one, with the streets that the recipe has already."""
    owner = state.holder(scene)
    if curve := state.links(owner).get(DRAWN):
        if curve.type != "CURVE" or curve.mode != "OBJECT":
            raise InputError(f"{curve.name!r} is a mesh, or is being edited. Draw in it directly.")
        return curve
    request = Request.stored(owner)
    site, matrix = request.site(), request.matrix(owner)
    new: Any = bpy.data.objects.new("Drawn Streets", bpy.data.curves.new("Drawn Streets", "CURVE"))
    new.data.dimensions, new.show_in_front = "3D", True
    for line in _edits(request).streets:
        points = to_local(np.array(line), site)
        add_spline(new.data, transformed(np.c_[points, site.ground_at(points)], matrix))
    scene.collection.objects.link(new)
    placement.attach(new, owner)
    editing.link(scene, DRAWN, new)
    return new


def _add_street(scene: bpy.types.Scene, points: Floats) -> Any:
    curve = _drawn_curve(scene)
    add_spline(curve.data, transformed(points, np.linalg.pinv(placement.world_matrix(curve))))
    curve.data.update_tag()
    return curve


@declaring(points=POINTS)
class URBAN_MASSING_OT_draw_street(Drawing):
    """Add a street: click its points in the viewport. It stays a curve that you can edit"""

    bl_idname = "urban_massing.draw_street"
    bl_label = "Draw Street"
    hint = "Click the street's points"

    def edit(self, context: Any) -> None:
        points = np.array([point.co for point in self.points])
        if len(np.unique(points, axis=0)) < 2:
            raise InputError("A street needs two points or more. Give its start and its end.")
        _add_street(context.scene, points)


def _take_street(scene: Any, target: Any, model: Model, place: Floats, keep: bool) -> None:
    """Take the street at a place out of the method's hands; to `keep` it, into the drawn curve."""
    roads, point = model.streets, shapely.points(place)[0]
    away = np.where(roads.existing, np.inf, shapely.distance(roads.lines, point) - roads.widths)
    if not len(away) or away.min() > 0:
        raise InputError("There is no new street here. Click on one.")
    line, matrix = roads.lines[away.argmin()], objects.placement(target)
    edits = _edits(Request.stored(target))
    drawn = [shapely.LineString(to_local(np.array(own), model.site)) for own in edits.streets]
    if drawn and shapely.distance(drawn, line.interpolate(0.5, normalized=True)).min() < ON_LINE:
        curve = _drawn_curve(scene)
        if not keep:
            _remove_spline(curve, transformed(np.append(place, 0), matrix))
    else:
        points = shapely.get_coordinates(line)
        if keep:
            curve = _add_street(
                scene, transformed(np.c_[points, model.site.ground_at(points)], matrix)
            )
            state.write_key(
                target,
                "edits.width",
                edits.width if drawn else float(roads.widths[away.argmin()].clip(2, 80)),
            )
        state.write_key(
            target,
            "edits.removed",
            [*edits.removed, (points + model.site.anchor).round(3).tolist()],
        )
    if keep:
        layer: Any = bpy.context.view_layer
        for obj in layer.objects:
            obj.select_set(obj == curve)
        layer.objects.active = curve


def _remove_spline(curve: Any, place: Floats) -> None:
    def away(spline: Any) -> float:
        points = [own.co[:3] for own in spline.points or spline.bezier_points]
        line = shapely.LineString(
            transformed(np.array([points[0], *points]), placement.world_matrix(curve))
        )
        return float(line.distance(shapely.Point(place)))

    curve.data.splines.remove(min(curve.data.splines, key=away))
    curve.data.update_tag()


@declaring(point=POINT)
class URBAN_MASSING_OT_move_street(Picking):
    """Click a street to make it a curve. Move its points in Edit Mode, and the town follows"""

    bl_idname = "urban_massing.move_street"
    bl_label = "Move Street"
    hint = "Click the street to move"

    def edit(self, context: Any, target: bpy.types.Object, model: Model, place: Floats) -> None:
        _take_street(context.scene, target, model, place, keep=True)
        self.report({"INFO"}, "Press Tab, and move the street's points")


@declaring(point=POINT)
class URBAN_MASSING_OT_remove_street(Picking):
    """Click a street to remove it, from junction to junction"""

    bl_idname = "urban_massing.remove_street"
    bl_label = "Remove Street"
    hint = "Click the street to remove"

    def edit(self, context: Any, target: bpy.types.Object, model: Model, place: Floats) -> None:
        _take_street(context.scene, target, model, place, keep=False)


class URBAN_MASSING_OT_restore_streets(Editing):
    """Bring back the streets that were removed, and let go of the drawn ones"""

    bl_idname = "urban_massing.restore_streets"
    bl_label = "Restore Streets"

    def edit(self, context: Any) -> None:
        editing.link(context.scene, DRAWN, None)
        for key in (DRAWN, "edits.removed"):
            state.write_key(state.holder(context.scene), key, [])


CLASSES = (
    URBAN_MASSING_OT_draw_street,
    URBAN_MASSING_OT_move_street,
    URBAN_MASSING_OT_remove_street,
    URBAN_MASSING_OT_restore_streets,
)
