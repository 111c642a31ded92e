"""`urban-massing inspect`."""

import json
from argparse import Namespace
from pathlib import Path

from ..core.analysis.charts import SUFFIXES as CHARTS
from ..core.errors import InputError
from ..core.inspection.plan import draw_plan
from ..core.inspection.reading import Inspection, inspect_file, inspect_site, role_of
from ..core.inspection.report import as_data, as_text
from ..core.io.files import check_not_an_input, check_target
from ..core.recipe.files import preset_names, read_recipe
from ..core.recipe.structs import FORMAT
from .console import warn


def run_inspect(args: Namespace) -> None:
    """Print the account of a file, or of all files of a recipe, and draw any plan."""
    for path in args.output:
        if path.suffix.lower() not in CHARTS:
            raise InputError(f"{path}: a plan cannot be {path.suffix!r}. Use {', '.join(CHARTS)}.")
        check_target(path)
    inspection = _inspection(args)
    data = as_data(inspection)
    print(json.dumps(data, indent=2) if args.json else as_text(data))
    for warning in inspection.warnings:
        warn(warning)
    for path in args.output if inspection.site else ():
        check_not_an_input(path, (account.path for account in inspection.accounts))
        draw_plan(inspection, path)
    if inspection.error:
        raise InputError(inspection.error)


def _inspection(args: Namespace) -> Inspection:
    path = Path(args.file)
    overrides = dict(args.set) | ({"site.file": args.site} if args.site else {})
    if path.suffix.lower() == ".toml" or (args.file in preset_names() and not path.is_file()):
        if args.role:
            raise InputError("--as is for one file; a recipe gives each of its files a role.")
        return inspect_site(read_recipe(args.file, overrides, warn).site)
    if args.site:
        if args.role == "site":
            raise InputError("--as site and --site both name the site. Give one of them.")
        overrides[f"site.{args.role or role_of(path) or 'context'}"] = args.file
    params = read_recipe({"format": FORMAT}, overrides, warn).site
    return inspect_site(params) if args.site else inspect_file(path, args.role, params)
