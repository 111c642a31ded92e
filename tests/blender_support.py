"""Helpers for the tests that run on bpy."""

import tomllib

import bpy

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
