"""Helpers for the tests that run on bpy."""

import time
import tomllib

import bpy

from urban_massing.urban_addon.runtime import live
from urban_massing.urban_addon.scene import objects, state
from urban_massing.urban_addon.scene.meshes import read_vertices

ops = bpy.ops.urban_massing
KINDS = (
    "scenes",
    "objects",
    "meshes",
    "materials",
    "node_groups",
    "collections",
    "images",
    "worlds",
    "curves",
)


def active():
    return state.active_model(bpy.context.scene)


def part(role="buildings", model=None):
    return objects.parts_of(model or active())[role]


def shape(model=None):
    return read_vertices(part(model=model).data).tobytes()


def stored():
    return tomllib.loads(state.holder(bpy.context.scene)[state.RECIPE])


def figures():
    return state.metrics(active())


def census():
    return {kind: len(getattr(bpy.data, kind)) for kind in KINDS}


def add_curve(*rings, name="Site"):
    curve = bpy.data.curves.new(name, "CURVE")
    for ring in rings:
        spline = curve.splines.new("POLY")
        spline.points.add(len(ring) - 1)
        spline.points.foreach_set("co", [value for x, y in ring for value in (x, y, 0, 1)])
        spline.use_cyclic_u = True
    obj = bpy.data.objects.new(name, curve)
    bpy.context.scene.collection.objects.link(obj)
    return obj


def add_empty(name="Root"):
    obj = bpy.data.objects.new(name, None)
    bpy.context.scene.collection.objects.link(obj)
    return obj


def add_box(x=0, y=0, size=(24, 20, 96), name="Tower"):
    """Standing on the ground, and the only object that is selected."""
    bpy.ops.mesh.primitive_cube_add(size=1, location=(x, y, size[2] / 2))
    bpy.context.object.name, bpy.context.object.scale = name, size
    return bpy.context.object


def settle():
    """What the window's timers would do after a change in the scene."""
    bpy.context.view_layer.update()
    while live.is_busy():
        live.poll_others()
        time.sleep(live.POLL)
        live.poll()
    bpy.context.view_layer.update()
