"""Writing pictures, films and .blend files, each from a scene of its own."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy

from ...core.io.files import folder_beside, replacing
from ...core.io.streams import silenced
from ...core.mesh.facades import check_facades
from ...core.stage.job import Job, Progress
from ...core.worker.tasks import Result
from ..runtime.build import Request, apply
from ..runtime.saved import pack
from ..scene import facades, state
from .studio import set_up

FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG"}
FILMS = (".mp4", ".gif")
FRAME_RATE = 24  # frames in a second


@dataclass(frozen=True)
class RenderSettings:
    """A view's name, the size in pixels, Cycles' samples, and for a film its frames and motion."""

    view: str
    size: tuple[int, int]
    samples: int
    frames: int = 1
    turning: bool = False  # whether the camera circles the model
    details: bool = False  # whether the facades have doors, windows and balconies


def write_picture(request: Request, result: Result, path: Path, settings: RenderSettings) -> None:
    """Render the result to a file with one of the `FORMATS`. The open scene is left alone."""
    with _scene_for(request, result, settings) as scene, replacing(path) as scratch:
        _render_frame(scene, result, scratch)


def write_film(
    request: Request,
    result: Result,
    path: Path,
    settings: RenderSettings,
    progress: Progress | None,
) -> None:
    """Render each frame, and write one of the `FILMS` or pictures that are numbered from 0001."""
    suffix = path.suffix.lower()
    with _scene_for(request, result, settings) as scene, folder_beside(path) as folder:
        scene.render.use_persistent_data = True
        kind = suffix if suffix in FORMATS else ".png"
        frames = [folder / f"{number:04}{kind}" for number in range(1, settings.frames + 1)]
        for number, frame in enumerate(frames):
            Job("frames", progress=progress).report(number / settings.frames)
            scene.frame_set(number + 1)
            _render_frame(scene, result, frame)
        if suffix in FORMATS:
            for frame in frames:
                frame.replace(path.with_stem(f"{path.stem}_{frame.stem}"))
        else:
            with replacing(path) as scratch:
                (_write_gif if suffix == ".gif" else _write_video)(frames, scratch, settings)


@contextmanager
def _scene_for(request: Request, result: Result, settings: RenderSettings) -> Iterator[Any]:
    with _scratch_scene() as scene:
        scene.render.resolution_x, scene.render.resolution_y = settings.size
        scene.render.resolution_percentage = 100
        model = apply(scene, None, request, result)
        if settings.details:
            check_facades(result.model)
            state.store(model, state.DETAILS, True)
            facades.write(model, result.model)
        set_up(scene, model, result.model, settings.view, settings.frames * settings.turning)
        scene.cycles.samples = settings.samples
        scene.render.use_stamp_filename = scene.render.use_stamp_date = False
        yield scene


def _render_frame(scene: Any, result: Result, path: Path) -> None:
    from ...core.io.write.legend import stamp_legend

    scene.render.image_settings.file_format = FORMATS[path.suffix.lower()]
    scene.render.image_settings.color_mode = "RGB"
    with silenced(), bpy.context.temp_override(scene=scene):  # or the open scene's frame counts
        bpy.ops.render.render()
        try:
            bpy.data.images["Render Result"].save_render(str(path), scene=scene)
        except RuntimeError as error:
            raise OSError(str(error)) from error
    if result.colouring:
        stamp_legend(path, result.colouring)


def _write_gif(frames: list[Path], path: Path, _settings: RenderSettings) -> None:
    from PIL import Image

    pictures = (Image.open(frame).convert("RGB") for frame in frames)
    next(pictures).save(
        path, save_all=True, append_images=pictures, duration=1000 / FRAME_RATE, loop=0
    )


def _write_video(frames: list[Path], path: Path, settings: RenderSettings) -> None:
    """Through Blender's sequencer, which brings its own encoder."""
    scene: Any = bpy.data.scenes.new("Urban Film")
    editor, output = scene.sequence_editor_create(), scene.render
    strips = editor.strips if hasattr(editor, "strips") else editor.sequences
    strip = strips.new_image("Frames", str(frames[0]), 1, 1)
    for frame in frames[1:]:
        strip.elements.append(frame.name)
    scene.frame_end, scene.view_settings.view_transform = len(frames), "Standard"
    # H.264 needs even sides.
    output.resolution_x, output.resolution_y = (side - side % 2 for side in settings.size)
    output.fps, output.filepath = FRAME_RATE, str(path)
    if hasattr(output.image_settings, "media_type"):
        output.image_settings.media_type = "VIDEO"
    output.image_settings.file_format, output.ffmpeg.format = "FFMPEG", "MPEG4"
    output.ffmpeg.codec, output.ffmpeg.constant_rate_factor = "H264", "HIGH"
    with silenced():
        try:
            bpy.ops.render.render(animation=True, scene=scene.name)
        except RuntimeError as error:
            raise OSError(str(error)) from error


def save_blend(request: Request, result: Result, path: Path) -> None:
    """Write a file that holds the model alone, ready to edit and to render."""
    with _scratch_scene() as scene, replacing(path) as scratch:
        model = apply(scene, None, request, result)
        set_up(scene, model, result.model, "aerial")
        scene[state.ONLY_MODEL] = model
        pack(model)
        try:
            bpy.data.libraries.write(str(scratch), {scene}, compress=True)
        except RuntimeError as error:
            raise OSError(str(error)) from error


@contextmanager
def _scratch_scene() -> Iterator[Any]:
    """A new scene; it and all data made meanwhile are removed afterwards."""
    kinds = "scenes objects collections meshes cameras lights worlds materials node_groups images"
    stores = [getattr(bpy.data, kind) for kind in kinds.split()]
    before = {block for store in stores for block in store}
    try:
        yield bpy.data.scenes.new("Urban Massing")
    finally:
        bpy.data.batch_remove([block for store in stores for block in store if block not in before])
