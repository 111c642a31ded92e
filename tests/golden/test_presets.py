"""If a change is meant to alter these figures, run tools/write_golden.py and read the diff."""

import json

import pytest

import urban_massing
from support import ROOT, load_script, preset_model
from urban_massing.core.pipeline.edition import EDITION

TOOL = load_script(ROOT / "tools" / "write_golden.py")
PINNED = json.loads(TOOL.GOLDEN.read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", urban_massing.preset_names())
def test_a_preset_gives_its_pinned_figures(name):
    assert TOOL.figures(preset_model(name)) == pytest.approx(PINNED[name], rel=1e-6, abs=0.11)


def test_the_edition_changes_with_the_figures():
    assert TOOL.edition() == EDITION
