"""`urban-massing analyse`."""

import json
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..core.analysis.charts import SUFFIXES as CHARTS
from ..core.analysis.charts import draw_townscape
from ..core.analysis.studies import KINDS, USUAL
from ..core.analysis.study import Study
from ..core.analysis.townscape.frontages import walk_past
from ..core.analysis.townscape.matching import read_footprints
from ..core.analysis.townscape.report import footprints_of, townscape_report
from ..core.errors import InputError
from ..core.io.files import check_not_an_input, check_target, write_text
from ..core.io.read import PACKED, SUFFIXES
from ..core.io.write.gis.studies import write_studies
from ..core.stage.job import Job
from .console import progress_line, warn
from .models import build


def run_analyse(args: Namespace) -> None:
    for path in args.output:
        if path.suffix.lower() not in (*CHARTS, ".json", ".gpkg"):
            raise InputError(
                f"{path}: analyse cannot write this. Use .json, .gpkg, {', '.join(CHARTS)}."
            )
        check_target(path)
        check_not_an_input(path, [args.recipe])
    asked = args.only or (*USUAL, "townscape")
    report: dict[str, Any] = {}
    studies = [name for name in KINDS if name in asked]
    real = Path(args.recipe).suffix.lower() in (*SUFFIXES, *PACKED)
    if real and args.only and studies:
        raise InputError(f"{args.recipe}: footprints have no {studies[0]}. Give a recipe.")
    layered = [path for path in args.output if path.suffix.lower() == ".gpkg"]
    if layered and (real or not studies):
        raise InputError(f"{layered[0]}: a townscape's measures are no layer. Write a .json.")
    if real:
        footprints = read_footprints(Path(args.recipe), warn)
    else:
        model = build(args, [])[1]
        footprints = footprints_of(model)
        if studies:
            with progress_line() as progress:
                study = Study(model, Job("analysis", progress=progress))
                report = {name: study.once(KINDS[name].figures) for name in studies}
            for warning in study.job.warnings:
                warn(warning)
    lines = [f"{a:24}{b:>16}" for name, own in report.items() for a, b in KINDS[name].told(own)]
    plotted = any(path.suffix.lower() in CHARTS for path in args.output)
    if "townscape" in asked or plotted:
        walk = walk_past(footprints)
        if not len(walk.building) and (real or plotted):
            raise InputError(
                f"{args.recipe}: none of its buildings stand in a row. Take a larger area."
            )
        report["townscape"] = townscape_report(walk, args.unit) if len(walk.building) else None
        lines += _measure_lines(report["townscape"]) if report["townscape"] else ()
    text = json.dumps(report, indent=2)
    for path in args.output:
        if path.suffix.lower() == ".json":
            write_text(path, text)
        elif path in layered:
            write_studies(study, studies, path)
        else:
            draw_townscape(walk, args.unit, path)
    print(text if args.json else "\n".join(lines))


def _measure_lines(report: dict[str, Any]) -> Iterator[str]:
    def slope(figures: dict[str, Any]) -> str:
        if figures.get("slope") is None:
            return "none"
        return f"{figures['slope']:.2f} +/- {figures['slope_error']:.2f}"

    yield f"{report['buildings']} buildings in {report['rows']} rows"
    yield f"{'':20}{'quartiles':>21}{'slope':>18}{'when rounded':>18}"
    for name, own in report.items():
        if isinstance(own, dict):
            quartiles = "".join(f"{value:7.1f}" for value in own["quartiles"])
            yield f"{name:20}{quartiles}{slope(own):>18}{slope(own.get('rounded', {})):>18}"
