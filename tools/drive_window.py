"""Use the add-on in a real window with simulated events, check it, and take the docs' screenshots.

With the extension enabled (on a server, put `xvfb-run -s "-screen 0 1500x950x24"` in front):

    blender --enable-event-simulate -p 0 0 1500 950 --python tools/drive_window.py -- docs/images

Each step is a generator, which yields the seconds to leave the window to itself.
"""

import functools
import importlib
import os
import signal
import sys
import tempfile
import threading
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
PATIENCE = 60  # seconds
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


def building() -> bool:
    """Whether an operator is at work, and not waiting for a click."""
    running = (own for own in window().modal_operators if hasattr(own, "_work"))
    return any(not getattr(own, "_tool", None) for own in running)


def until(holds: Callable[[], object], claim: str) -> Steps:
    due = time.monotonic() + PATIENCE
    while not holds():
        if time.monotonic() > due:
            raise AssertionError(claim)
        yield 0.01


def idle() -> Steps:
    yield 0.4
    yield from until(lambda: not (add_on("runtime.live").is_busy() or building()), "the work ends")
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
    aside = view.view_matrix[0].xyz * view.view_distance / 14  # from under the sidebar
    view.view_location += aside
    view.view_distance /= zoom
    yield from move((area().x + 5, area().y + 5))
    (yield from grab()).save(FOLDER / f"window-{name}.jpg", quality=88, optimize=True)
    view.view_distance *= zoom
    view.view_location -= aside


def sidebar() -> Any:
    yield from move((area().x + 5, area().y + 5))
    picture, bar = (yield from grab()), region("UI")
    top = picture.height - bar.y - bar.height
    return picture.crop((bar.x, top, bar.x + bar.width, top + bar.height))


def preset(name: str) -> Steps:
    settings().preset = name
    yield from idle()
    ops.ed.undo_push(message="Preset")  # as a click would


def design() -> Any:
    """The recipe, the figures and the meshes that are on screen."""
    points = add_on("scene.objects").local_points(model())
    return recipe(), figure("floor_area"), hash(points.tobytes())


def undone(what: str, edit: Steps, keep: bool = False) -> Steps:
    """Make an edit, undo it and redo it; and unless it is to `keep`, undo it again."""
    before = design()
    yield from edit
    yield from idle()
    after = design()
    for redo in (False, True, False)[: 3 - keep]:
        yield from press("Z", over(0, 0), ctrl=True, shift=redo)
        yield from idle()
        if design() != (after if redo else before):
            raise AssertionError(f"{'redo' if redo else 'undo'} of {what}")
    check(after != before, f"{what} changes the design, and is undone and redone")


def stalls(what: str, aim: float, steps: Steps) -> Steps:
    """Print the longest that the main thread computes, or waits for the worker, in one turn.

    That leaves out the drawing of pixels, for which software OpenGL takes up to seconds.
    """
    space, worker, turns, waited = area().spaces.active, add_on("runtime.worker").process(), [], 0.0
    attend = worker.attend

    def timed(*arguments: Any) -> None:
        nonlocal waited
        waited -= time.perf_counter() - time.thread_time()
        attend(*arguments)
        waited += time.perf_counter() - time.thread_time()

    def turn() -> float:
        turns.append((time.thread_time() + waited, time.perf_counter()))
        return 0.001

    worker.attend = timed
    space.show_object_viewport_mesh = space.overlay.show_overlays = False
    yield 1.0
    bpy.app.timers.register(turn)
    yield 0.05
    yield from steps
    yield from idle()
    bpy.app.timers.unregister(turn)
    space.show_object_viewport_mesh = space.overlay.show_overlays = True
    del worker.attend
    held, with_drawing = np.diff(turns, axis=0).max(axis=0)
    print(f"| {what} | {held:.2f} s | {with_drawing:.2f} s | {aim} s |", flush=True)
    if threading.active_count() > 1:
        raise AssertionError("a thread runs beside the main loop")


def slide(start: Any, reach: int = 120) -> Steps:
    yield from drag(*(start + np.array([step, 0]) for step in range(0, reach, 4)))


def in_turn(*steps: Steps) -> Steps:
    for own in steps:
        yield from own


def first_model() -> Steps:
    bpy.data.batch_remove(list(bpy.data.objects))
    yield from press("ESC", (700, 500))
    yield from press("N", (700, 500))
    yield 0.5
    region("UI").active_panel_category = "Urban Massing"
    yield 0.5
    thumbnail = (yield from find("source", 0.4)) + np.array([0, 90])
    yield from click(thumbnail)
    yield 2.0
    (yield from grab()).save(FOLDER / "window-presets.jpg", quality=70, optimize=True)
    yield from press("ESC", thumbnail)
    yield from stalls("The first Generate", 0.1, click((yield from find("generate"))))
    check(figure("buildings") > 50, "Generate builds a first model")
    yield from shoot("first")


def sliders() -> Steps:
    yield from show("rules", only=True)
    start = yield from find("max_floors")
    yield from undone("a slider's drag", slide(start))
    yield from undone("a paper's rule", button("paper_rule", 0.3))
    yield from show("start", only=True)
    yield from undone("a new seed", button("new_seed", 0.93))


def stalls_on_a_quarter() -> Steps:
    settings().site.size = 500, 500
    yield from show("start", only=True)
    generate, seed = (yield from find("generate")), (yield from find("new_seed", 0.93))
    yield from stalls(
        "Moving over the sidebar, for comparison", 0.1, in_turn(*map(move, [seed, generate] * 9))
    )
    yield from stalls("A new seed, 25 ha", 0.1, click(seed))
    add_on("runtime.worker").stop()
    yield from stalls("Generate, with the worker to start", 0.1, click(generate))
    yield from show("rules", only=True)
    start = yield from find("max_floors")
    yield from stalls("A slider's drag, 25 ha", 0.1, slide(start))
    yield from stalls("Its undo", 0.1, press("Z", over(0, 0), ctrl=True))
    yield from preset("plan")
    yield from preset("quarter")


def stopping() -> Steps:
    yield from show("start", only=True)
    before = design()[1:], len(bpy.data.meshes)

    def stopped(claim: str) -> Steps:
        yield from press("ESC", over(0, 0))
        check(not building() and not add_on("runtime.live").is_busy(), f"Esc stops {claim} at once")
        check((design()[1:], len(bpy.data.meshes)) == before, "and the last model stays")

    settings().preset = "metropolis"
    yield 2.0
    yield from stopped("a live update")
    check("Stopped" in model()["urban_massing_error"], "and the sidebar says so")
    generate = yield from find("generate")
    yield from click(generate)
    yield from until(building, "Generate starts")
    yield from stopped("Generate")
    yield from click(generate)
    yield from until(lambda: len(bpy.data.meshes) > before[1] + 10, "meshes are written ahead")
    yield from stopped("the writing of a city's meshes")

    add_on("runtime.worker").stop()  # or its cache would give the city before the signal comes
    yield from click(generate)
    yield from until(building, "Generate starts")
    os.kill(add_on("runtime.worker").process().pid, signal.SIGTERM)
    yield from idle()
    check((design()[1:], len(bpy.data.meshes)) == before, "a killed worker leaves the last model")
    yield from press("ESC", over(0, 0))  # closes the message

    def stroke() -> Steps:
        with within():
            ops.urban_massing.stroke(variable="jobs", points=[{"name": "", "co": (4500, -2500, 0)}])
        yield 0.1

    add_on("runtime.worker").stop()
    yield from stalls("`metropolis` from nothing", 0.5, click(generate))
    check(figure("buildings") > 50_000, "Generate builds the city")
    yield from stalls("A stroke on it", 0.5, stroke())
    yield from stalls("Back to `quarter`", 0.5, preset("quarter"))


def roof_near(x: float, y: float) -> Any:
    """The pixel that shows the middle of the flat roof nearest to a place."""
    meshes = (own.data for own in add_on("scene.objects").parts_with(model(), "buildings"))
    roofs = np.array(
        [face.center for mesh in meshes for face in mesh.polygons if face.normal.z > 0.9]
    )
    return over(*roofs[np.hypot(*(roofs[:, :2] - (x, y)).T).argmin()])


def building_edits() -> Steps:
    yield from show("edits", only=True)
    before = figure("floor_area")
    yield from button("pick_building", 0.25)
    yield from press("LEFTMOUSE", roof_near(0, -120), shift=True)
    yield from idle()
    yield from click(roof_near(90, -100))
    yield from idle()
    yield from undone("a building's floors", slide((yield from find("floors")), 100), keep=True)
    yield from undone("its removal", button("remove_building", 0.25))
    yield from undone("restoring it", button("restore_building", 0.75), keep=True)
    blocks = add_on("runtime.saved").shown_by(model()).land.blocks
    court = max(blocks, key=lambda block: block.area).centroid
    corners = (click(over(*own)) for own in court.buffer(12, quad_segs=1).exterior.coords[:4])
    drawing = in_turn(button("draw_footprint", 0.25), *corners, press("RET", over(60, -60)))
    yield from undone("a drawn footprint", drawing)
    yield from button("pick_block", 0.75)
    yield from press("LEFTMOUSE", over(60, -60), shift=True)
    yield from idle()
    yield from press("LEFTMOUSE", over(-90, 70), shift=True)
    yield from idle()
    yield from press("ESC", over(0, 0))
    check(len(recipe()["blocks"][-1]["at"]) == 2, "two blocks are picked with Shift")
    yield from undone("a park", button("park", 0.1), keep=True)
    check(figure("floor_area") < 0.97 * before, "they become parks")
    yield from preset("plan")
    yield from preset("quarter")


def hand_edits() -> Steps:
    yield from show("edits", only=True)
    before = figure("street_length")
    points = (click(over(*own)) for own in ((-170, -70), (-20, 10), (150, 120)))
    drawing = in_turn(button("draw_street", 0.2), *points, press("RET", over(150, 120)))
    yield from undone("a drawn street", drawing, keep=True)
    check(figure("street_length") > before, "a street is drawn by clicks")
    yield from button("pick_block", 0.75)
    yield from click(over(60, -60))
    yield from idle()
    yield from undone("a lock", button("lock_block", 0.25), keep=True)
    yield from undone("releasing the block", button("release_block", 0.75))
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
    yield from idle()
    yield from undone("restoring the streets", button("restore_streets"), keep=True)
    for verb, across in (("remove", 0.8), ("move", 0.5)):
        pick = in_turn(button(f"{verb}_street", across), click(on_a_street()))
        yield from undone(f"{verb.title()} Street", pick)


def on_a_street() -> Any:
    """The pixel that shows the middle of the new street that runs most nearly towards the eye."""
    roads = add_on("runtime.saved").shown_by(model()).streets
    view = area().spaces.active.region_3d.view_matrix[2][:2]
    ends = [np.array(line.coords)[[0, -1]] for line in roads.lines[~roads.existing]]
    along = [abs((b - a) @ view) / np.hypot(*(b - a)) for a, b in ends]
    middle = roads.lines[~roads.existing][np.argmax(along)].interpolate(0.5, normalized=True)
    return over(middle.x, middle.y)


def own_work() -> Steps:
    yield from preset("plan")
    yield from preset("quarter")
    with within():
        ops.mesh.primitive_cube_add(size=30, location=(60, -60, 15))
    box = context.view_layer.objects.active.name

    def adopt() -> Steps:
        with within():
            ops.urban_massing.adopt_objects("INVOKE_DEFAULT", True, role="proposed")
        yield 0.1

    ops.ed.undo_push(message="Box")
    yield from undone("adopting a box", adopt(), keep=True)
    yield from undone("moving it", in_turn(press("G", over(60, -60)), click(over(-90, 70))))
    bpy.data.objects.remove(bpy.data.objects[box])
    yield from idle()
    for frame in (1, 10):
        settings().seed = frame
        context.scene.keyframe_insert("urban_massing.seed", frame=frame)
    yield from idle()
    for frame in (2, 3):
        yield from press("RIGHT_ARROW", over(0, 0))
        yield from idle()
        check(recipe()["seed"] == round(settings().seed) < 10, f"frame {frame} has its own seed")
    context.scene.animation_data_clear()


def options() -> Steps:
    yield from preset("plan")
    yield from preset("quarter")
    bpy.data.batch_remove([own for own in bpy.data.objects if own.type == "CURVE"])
    yield from show("options", only=True)
    first = design()
    for method in ("perimeter", "tower"):
        yield from button("add_option")
        yield from idle()
        settings().massing.method = method
        yield from idle()
        ops.ed.undo_push(message="Method")
    yield from shoot("options")
    yield from undone("switching to option A", button("switch_option", 0.1), keep=True)
    check(design() == first, "A is as it was")


def leaving() -> Steps:
    """Disables the add-on, and so comes last."""
    worker, before = add_on("runtime.worker").process(), len(bpy.data.meshes)
    package = add_on("panels").__name__.removesuffix(".urban_addon.panels")
    settings().live_update, settings().preset = False, "metropolis"
    yield from show()
    yield from button("generate")
    yield from until(lambda: len(bpy.data.meshes) > before + 10, "meshes are written ahead")
    for panel in reversed(_shown):
        bpy.utils.unregister_class(panel)
    for panel in add_on("panels").CLASSES:
        bpy.utils.register_class(panel)
    ops.preferences.addon_disable(module=package)
    yield 1.0
    check(not worker.pid and len(bpy.data.meshes) == before, "disabling leaves nothing half-made")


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
    yield from show("feldtyp", only=True)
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
    yield from press("Z", over(0, 0), ctrl=True, shift=True)
    yield from idle()
    check(recipe()["streets"].get("strokes"), "and redo brings it again")
    settings().brush.show_map = False


def panels() -> Steps:
    strips = []
    for name, opened in (
        ("quarter", ("rules",)),
        ("quarter", ("feldtyp", "streets")),
        ("townscape", ("rules",)),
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
    """A scene that fails leaves a screenshot, and the others go on."""
    failed = []

    def all_steps() -> Steps:
        for scene in scenes:
            try:
                yield from scene()
            except Exception:
                traceback.print_exc()
                screen().save(FOLDER / f"failure-{scene.__name__}.png")
                failed.append(scene)
                yield from press("ESC", (700, 500))
        sys.stdout.flush()
        os._exit(len(failed))

    context.preferences.view.show_tooltips = context.preferences.view.show_splash = False
    context.preferences.view.smooth_view = 0
    context.preferences.system.viewport_aa = "FXAA"  # the others draw each frame many times
    bpy.app.timers.register(
        functools.partial(next, all_steps()), first_interval=2.0, persistent=True
    )


FOLDER = Path(sys.argv[-1])
if __name__ == "__main__":
    edits = sliders, building_edits, hand_edits, own_work, options
    play([first_model, *edits, stalls_on_a_quarter, stopping, output, brush, panels, leaving])
