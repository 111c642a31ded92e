"""Use the add-on in a real window with simulated events, check it, and take the docs' screenshots.

With the extension enabled (on a server, put `xvfb-run -s "-screen 0 1500x950x24"` in front):

    blender --enable-event-simulate -p 0 0 1500 950 --python tools/drive_window.py -- docs/images

Each step is a generator, which yields the seconds to leave the window to itself.
"""

import importlib
import os
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy_extras import view3d_utils
from PIL import Image, ImageGrab

Steps = Iterator[float]
context: Any = bpy.context
ops: Any = bpy.ops
ROW = 10  # pixels from one try for a button to the next


def add_on(name: str) -> Any:
    package = next(
        own.module for own in context.preferences.addons if "urban_massing" in own.module
    )
    return importlib.import_module(f"{package}.urban_addon.{name}")


def window() -> Any:
    return context.window_manager.windows[0]


def area() -> Any:
    return next(own for own in window().screen.areas if own.type == "VIEW_3D")


def region(kind: str) -> Any:
    return next(own for own in area().regions if own.type == kind)


def within(kind: str = "WINDOW") -> Any:
    return context.temp_override(window=window(), area=area(), region=region(kind))


def settings() -> Any:
    return context.scene.urban_massing


def model() -> Any:
    return add_on("scene.state").active_model(context.scene)


def figure(key: str) -> Any:
    return add_on("scene.state").metrics(model())[key]


def recipe() -> Any:
    return add_on("scene.state").read_table(model())


def check(holds: object, claim: str) -> None:
    if not holds:
        raise AssertionError(claim)
    print("ok:", claim, flush=True)


def send(kind: str, value: str, place: Any, **modifiers: bool) -> Steps:
    window().event_simulate(kind, value, x=int(place[0]), y=int(place[1]), **modifiers)
    yield 0.02


def move(place: Any) -> Steps:
    yield from send("MOUSEMOVE", "NOTHING", place)


def press(key: str, place: Any, **modifiers: bool) -> Steps:
    yield from move(place)
    for value in ("PRESS", "RELEASE"):
        yield from send(key, value, place, **modifiers)
    yield 0.2


def click(place: Any) -> Steps:
    yield from press("LEFTMOUSE", place)


def drag(*places: Any) -> Steps:
    yield from move(places[0])
    yield from send("LEFTMOUSE", "PRESS", places[0])
    for place in places[1:]:
        yield from move(place)
    yield from send("LEFTMOUSE", "RELEASE", places[-1])


def over(x: float, y: float, z: float = 0.0) -> Any:
    """The pixel that shows a place, by default on the ground."""
    view = region("WINDOW")
    return np.array(view3d_utils.location_3d_to_region_2d(view, view.data, (x, y, z))) + np.array(
        [view.x, view.y]
    )


def hovered() -> str:
    with within("UI"):
        if context.property:
            return str(context.property[1])
        if ops.ui.copy_python_command_button.poll():
            ops.ui.copy_python_command_button()
            return str(context.window_manager.clipboard)
    return ""


def find(name: str, across: float = 0.5) -> Any:
    """Move down the sidebar until the mouse is over a property or an operator."""
    bar = region("UI")
    for y in range(bar.y + bar.height - 3 * ROW, bar.y, -ROW):
        place = bar.x + across * (bar.width - 25), y
        yield from move(place)
        if name in hovered():
            return np.array(place) - [0, ROW // 3]
    raise AssertionError(f"the sidebar shows no {name}")


def button(name: str, across: float = 0.5) -> Steps:
    yield from click((yield from find(name, across)))


def idle() -> Steps:
    yield 0.4
    waiting = (
        "URBAN_MASSING_OT_generate",
        "URBAN_MASSING_OT_animate_growth",
        "URBAN_MASSING_OT_export",
    )
    while add_on("runtime.live").is_busy() or any(
        own.bl_idname in waiting for own in window().modal_operators
    ):
        yield 0.1
    yield 0.3


_shown: list[Any] = []


def show(*opened: str, only: bool = False) -> Steps:
    """Python cannot open a panel, so register the panels anew, with these open from the start."""
    panels, stamp = add_on("panels").CLASSES, time.monotonic_ns() % 10**8
    for panel in reversed(_shown or panels):
        bpy.utils.unregister_class(panel)
    _shown.clear()
    for panel in panels:
        parent = getattr(panel, "bl_parent_id", "")
        name, root = (own.removeprefix("URBAN_MASSING_PT_") for own in (panel.__name__, parent))
        if only and (root or name) not in opened:
            continue
        own = {
            "bl_idname": f"{panel.__name__}_{stamp}",
            "bl_parent_id": parent and f"{parent}_{stamp}",
        }
        own |= {"bl_options": set()} if name in opened else {}
        _shown.append(type(own["bl_idname"], (panel,), own))
        bpy.utils.register_class(_shown[-1])
    yield 0.3
    region("UI").active_panel_category = "Urban Massing"
    yield 0.3


def screen() -> Any:
    """Blender's own screenshots are black with software OpenGL. The window fills the screen."""
    return ImageGrab.grab().convert("RGB")


def grab() -> Any:
    area().tag_redraw()
    yield 0.4
    yield 0.4
    return screen()


def shoot(name: str, zoom: float = 1.15) -> Steps:
    view = area().spaces.active.region_3d
    view.view_distance /= zoom
    yield from move((area().x + 5, area().y + 5))
    (yield from grab()).save(FOLDER / f"window-{name}.jpg", quality=88, optimize=True)
    view.view_distance *= zoom


def sidebar() -> Any:
    yield from move((area().x + 5, area().y + 5))
    picture, bar = (yield from grab()), region("UI")
    top = picture.height - bar.y - bar.height
    return picture.crop((bar.x, top, bar.x + bar.width, top + bar.height))


def preset(name: str) -> Steps:
    settings().preset = name
    yield from idle()


def first_model() -> Steps:
    bpy.data.batch_remove(list(bpy.data.objects))
    yield from press("ESC", (700, 500))
    yield from press("N", (700, 500))
    yield 0.5
    region("UI").active_panel_category = "Urban Massing"
    yield 0.5
    thumbnail = (yield from find("source", 0.4)) + np.array([0, 110])
    yield from click(thumbnail)
    yield 2.0
    (yield from grab()).save(FOLDER / "window-presets.jpg", quality=88, optimize=True)
    yield from press("ESC", thumbnail)
    yield from button("generate")
    yield from idle()
    check(figure("buildings") > 50, "Generate builds a first model")
    yield from shoot("first")


def sliders() -> Steps:
    yield from show("rules", "heights", only=True)
    start, before = (yield from find("max_floors")), figure("floor_area")
    module, times = add_on("properties.keys"), []
    update = module.update_live

    def timed(scene: Any) -> None:
        begun = time.perf_counter()
        update(scene)
        times.append(time.perf_counter() - begun)

    module.update_live = timed
    yield from drag(*(start + np.array([step, 0]) for step in range(0, 120, 4)))
    yield from idle()
    module.update_live = update
    print(f"a slider's step holds the window {np.median(times):.3f} s, at most {max(times):.3f} s")
    check(figure("floor_area") > before, "dragging a slider changes the model")
    yield from press("Z", over(0, 0), ctrl=True)
    yield from idle()
    check(figure("floor_area") == before, "one undo takes the drag back")


def stopping() -> Steps:
    yield from show()
    before = figure("buildings")
    settings().preset = "metropolis"
    times = [time.perf_counter()]
    while times[-1] < times[0] + 2:
        yield from move(over(len(times), 0))
        region("UI").tag_redraw()
        times.append(time.perf_counter())
    print(f"behind slow work, the window's longest wait: {np.diff(times).max():.2f} s")
    yield from press("ESC", over(0, 0))
    yield from idle()
    check(
        figure("buildings") == before and "Stopped" in model()["urban_massing_error"],
        "Esc stops a live update",
    )
    yield from button("generate")
    yield from press("ESC", over(0, 0))
    yield from idle()
    check(figure("buildings") == before, "Esc stops Generate")
    yield from preset("quarter")


def roof_near(x: float, y: float) -> Any:
    """The pixel that shows the middle of the flat roof nearest to a place."""
    meshes = (own.data for own in add_on("scene.objects").parts_with(model(), "buildings"))
    roofs = np.array(
        [face.center for mesh in meshes for face in mesh.polygons if face.normal.z > 0.9]
    )
    return over(*roofs[np.hypot(*(roofs[:, :2] - (x, y)).T).argmin()])


def building_edits() -> Steps:
    yield from show("edits", only=True)
    before = figure("floor_area"), figure("buildings")
    yield from button("pick_building", 0.25)
    yield from press("LEFTMOUSE", roof_near(0, -120), shift=True)
    yield from idle()
    yield from click(roof_near(90, -100))
    yield from idle()
    start = yield from find("floors")
    yield from drag(*(start + np.array([step, 0]) for step in range(0, 100, 4)))
    yield from idle()
    check(figure("floor_area") > before[0], "a clicked building's floors follow the slider")
    yield from press("Z", over(0, 0), ctrl=True)
    yield from idle()
    check(figure("floor_area") == before[0], "one undo takes its floors back")
    yield from button("remove_building", 0.25)
    yield from idle()
    check(figure("buildings") < before[1], "a picked building is removed")
    yield from press("Z", over(0, 0), ctrl=True)
    yield from idle()
    check(figure("buildings") == before[1], "one undo brings it back")
    yield from button("pick_block", 0.75)
    yield from press("LEFTMOUSE", over(60, -60), shift=True)
    yield from idle()
    yield from press("LEFTMOUSE", over(-90, 70), shift=True)
    yield from idle()
    yield from press("ESC", over(0, 0))
    check(len(recipe()["blocks"][-1]["at"]) == 2, "two blocks are picked with Shift")
    yield from button("park", 0.1)
    yield from idle()
    check(figure("floor_area") < 0.97 * before[0], "they become parks")
    yield from preset("plan")
    yield from preset("quarter")


def hand_edits() -> Steps:
    yield from show("edits", only=True)
    before = figure("street_length")
    yield from button("draw_street", 0.2)
    for place in ((-170, -70), (-20, 10), (150, 120)):
        yield from click(over(*place))
    yield from press("RET", over(150, 120))
    yield from idle()
    check(figure("street_length") > before, "a street is drawn by clicks")
    yield from button("pick_block", 0.75)
    yield from click(over(60, -60))
    yield from idle()
    yield from button("lock_block", 0.25)
    yield from idle()
    check(recipe()["blocks"][0]["locked"], "a block is picked and locked")
    yield from button("pick_block", 0.75)
    yield from click(over(-90, 70))
    yield from idle()
    settings().blocks.massing.method = "tower"
    settings().blocks.massing.min_floors = 14
    yield from idle()
    yield from shoot("edits", zoom=1.35)
    before = figure("street_length")
    context.view_layer.objects.active = bpy.data.objects["Drawn Streets"]
    yield from press("TAB", over(0, 0))
    yield from press("A", over(0, 0))
    yield from press("G", over(0, 0))
    yield from click(over(0, -30))
    yield from idle()
    check(figure("street_length") != before, "the model follows a curve in Edit Mode")
    yield from press("TAB", over(0, 0))
    ops.urban_massing.restore_streets()
    yield from idle()


def output() -> Steps:
    yield from show("export", only=True)
    yield from button("animate_growth")
    yield from idle()
    context.scene.frame_set(context.scene.frame_end // 2)
    half = np.asarray((yield from grab()), int)
    context.scene.frame_set(context.scene.frame_end)
    check(np.abs(np.asarray((yield from grab())) - half).mean() > 1, "growth plays on the timeline")
    with within():
        ops.urban_massing.export("INVOKE_DEFAULT", format=".dxf")
    yield 2.0
    browser = context.window_manager.windows[-1]
    files = browser.screen.areas[0]
    with tempfile.TemporaryDirectory() as folder:
        files.spaces.active.params.directory = folder.encode()
        yield 0.5
        browser.event_simulate("MOUSEMOVE", "NOTHING", x=400, y=300)
        for value in ("PRESS", "RELEASE"):
            browser.event_simulate("RET", value, x=400, y=300)
        yield 1.0
        yield from idle()
        check(Path(folder, "model.dxf").exists(), "Export writes where the file browser says")


def brush() -> Steps:
    yield from preset("city")
    yield from show("feldtyp", "city", only=True)
    settings().brush.amount = 0.4
    yield from button("paint")
    yield from drag(*(over(x, -500) for x in range(-600, 300, 100)))
    yield from idle()
    check(len(recipe()["streets"]["strokes"]) == 1, "the brush makes a stroke")
    yield from press("ESC", over(0, 0))
    yield from shoot("brush", zoom=1.4)
    yield from press("Z", over(0, 0), ctrl=True)
    yield from idle()
    check(not recipe()["streets"].get("strokes"), "one undo takes the stroke back")
    settings().brush.show_map = False


def panels() -> Steps:
    strips = []
    for name, opened in (
        ("quarter", ("rules",)),
        ("quarter", ("feldtyp", "land")),
        ("townscape", ("rules", "townscape")),
        ("quarter", ("targets", "export", "recipe")),
        ("tromso", ("analysis",)),
    ):
        yield from preset(name)
        settings().analysis.colour = "sun" if "analysis" in opened else "none"
        yield from idle()
        yield from show(*opened, only=True)
        strips.append((yield from sidebar()))
    Image.fromarray(np.hstack(strips)).save(FOLDER / "window-panels.jpg", quality=90, optimize=True)


def play(scenes: list[Callable[[], Steps]]) -> None:
    steps = (wait for scene in scenes for wait in scene())

    def tick() -> float:
        try:
            return next(steps)
        except StopIteration:
            sys.stdout.flush()
            os._exit(0)
        except Exception:
            traceback.print_exc()
            screen().save(FOLDER / "failure.png")
            os._exit(1)

    context.preferences.view.show_tooltips = context.preferences.view.show_splash = False
    context.preferences.view.smooth_view = 0
    bpy.app.timers.register(tick, first_interval=2.0, persistent=True)


FOLDER = Path(sys.argv[-1])
if __name__ == "__main__":
    play([first_model, sliders, stopping, building_edits, hand_edits, output, brush, panels])
