"""What each subcommand does."""

import json
import sys
from argparse import Namespace

from ..core.analysis.metrics import cost_lines, summary, target_lines
from ..core.errors import InputError
from ..core.io.write import WRITERS
from ..core.model import Model
from ..core.recipe.files import preset_names, preset_summary
from ..core.recipe.tables import to_table
from ..core.stage.job import Recorder
from .analyse import run_analyse
from .console import progress_line
from .explore import run_explore
from .inspect import run_inspect
from .models import OTHER_OUTPUTS, blender_module, build


def _generate(args: Namespace) -> None:
    _, model = build(args, args.output)
    _report(model, args.json)


def _render(args: Namespace) -> None:
    blender = blender_module("Rendering")
    exports = [path for path in args.output if path.suffix.lower() in (*WRITERS, *OTHER_OUTPUTS)]
    pictures = [path for path in args.output if path not in exports]
    if not pictures:
        raise InputError("render needs a picture to write. Add -o PICTURE.png.")
    formats = (*blender.FORMATS, *(blender.FILMS if args.animate else ()))
    for path in pictures:
        if path.suffix.lower() not in formats:
            fix = (
                "Add --animate"
                if path.suffix.lower() in blender.FILMS
                else f"Use {', '.join(formats)}"
            )
            raise InputError(f"{path}: pictures cannot be {path.suffix!r}. {fix}.")
    turning = "turntable" in args.animate
    if turning and args.view == "street":
        raise InputError("A turntable cannot circle from the street. Choose another --view.")
    settings = blender.RenderSettings(
        args.view, args.size, args.samples, args.frames, turning, args.details
    )
    record = Recorder() if "growth" in args.animate else None
    recipe, model = build(args, exports, record)
    if args.details and model.analysis.colour != "none":
        raise InputError("--details would hide the study's colours. Leave out one of the two.")
    request, result = blender.Request(to_table(recipe)), blender.Result.of(model)
    if record:
        result = result.animated(record, args.frames)
    for path in pictures:
        print(f"rendering {path}", file=sys.stderr)
        if args.animate:
            with progress_line() as progress:
                blender.write_film(request, result, path, settings, progress)
        else:
            blender.write_picture(request, result, path, settings)
    _report(model, args.json)


def _presets(args: Namespace) -> None:
    names = preset_names()
    width = max(map(len, names))
    lines = (f"{name:{width}}  {preset_summary(name)}" for name in names)
    print(json.dumps(names) if args.json else "\n".join(lines))


def _report(model: Model, as_json: bool) -> None:
    targets = [(f"Target {label}", text) for label, text in target_lines(model.metrics)]
    targets += cost_lines(model.metrics)
    lines = (f"{label:24}{value:>16}" for label, value in summary(model.metrics) + targets)
    print(json.dumps(model.metrics, indent=2) if as_json else "\n".join(lines))


COMMANDS = {
    "generate": _generate,
    "render": _render,
    "analyse": run_analyse,
    "inspect": run_inspect,
    "explore": run_explore,
    "presets": _presets,
}
