import doctest
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from support import ROOT, SHARED, load_script, needs_shared
from urban_massing.cli import main
from urban_massing.core import pipeline

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_reference_is_current():
    for name, make in load_script(ROOT / "tools" / "write_reference.py").PAGES.items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == make()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_scripting_examples_run(tmp_path):
    text = (ROOT / "docs" / "scripting.md").read_text(encoding="utf-8")
    library, blender = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    enabled = "import urban_massing; urban_massing.register()\n"
    for script in (library, enabled + blender.replace("1200, 750", "48, 30")):
        subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert {"town.gpkg", "town.png"} <= {path.name for path in tmp_path.iterdir()}


@needs_shared
def test_the_tutorial_runs(tmp_path, monkeypatch):
    shutil.copy(SHARED / "data" / "context" / "neukolln.osm", tmp_path / "map.osm")
    shutil.copy(SHARED / "data" / "sites" / "neukolln-block.geojson", tmp_path / "site.geojson")
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    for line in re.findall(r"(?m)^urban-massing (.*)", text):
        small = ["--size", "48x30", "--samples", "1"] if line.startswith("render") else []
        assert main([*shlex.split(line), *small]) == 0
    assert {"first.png", "street.png", "model.gpkg"} <= {path.name for path in tmp_path.iterdir()}


def test_docstring_examples():
    result = doctest.testmod(pipeline)
    assert (result.failed, result.attempted > 0) == (0, True)
