import doctest
import itertools
import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest

from support import ROOT, load_script
from urban_massing import generate
from urban_massing.cli import main
from urban_massing.core.pipeline import generate as pipeline

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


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


def text_of(page):
    return page.read_text(encoding="utf-8")


def commands(page):
    """Without the synopsis, whose arguments are in brackets, and the tasks of dev.py itself."""
    program = "blender -b -c urban_massing|urban-massing|python tools/dev.py"
    text = text_of(page)
    return [
        *re.findall(rf"(?m)^(?:{program}) (?!test|lint|run)([^[\n]*)$", text),
        *re.findall(r"`python tools/dev.py ((?:generate|render) [^`]*)`", text),
    ]


def recipes(page):
    return re.findall(r"```toml\n(.*?)```", text_of(page), re.DOTALL)


@pytest.fixture
def users_folder(tmp_path, monkeypatch):
    """As a checkout: with the samples, and nothing else that an example could name."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "samples", "samples")
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=lambda page: page.name)
def test_the_commands_run(page, users_folder):
    briefly = {"render": "--size 48x30 --samples 1 --frames 2", "explore": "--variants 4 --jobs 1"}
    for words in map(shlex.split, commands(page)):
        assert main([*words, *briefly.get(words[0], "").split()]) == 0, words
        for name in (after for flag, after in itertools.pairwise(words) if flag == "-o"):
            assert list(users_folder.glob(name.replace(".", "*."))), name


@pytest.mark.parametrize("page", list(filter(recipes, PAGES)), ids=lambda page: page.name)
def test_the_recipes_build(page, users_folder):
    for text in recipes(page):
        if page.name == "city.md":  # a part of the preset
            text = (ROOT / "presets" / "city.toml").read_text(encoding="utf-8") + text
        (users_folder / "example.toml").write_text(text, encoding="utf-8")
        metrics = generate("example.toml").metrics
        assert metrics["buildings"] > 0
        assert not [own for own in metrics["warnings"] if "no effect" in own]


def test_the_readme_has_a_render_and_a_build_on_the_sample():
    first, second = commands(ROOT / "README.md")
    assert (first.split()[0], second.count("samples/")) == ("render", 3)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_files_of_the_checkout_that_a_page_names_exist(page):
    named = re.findall(r"(?<![\w/])(?:samples|tools|benchmarks|tests)/[\w/.-]*[\w/]", text_of(page))
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_each_dependency_is_explained():
    declared = tomllib.loads(text_of(ROOT / "pyproject.toml"))["project"]["dependencies"]
    rows = re.findall(r"(?m)^\| ([\w, -]+) \| \d+ \|", text_of(ROOT / "docs" / "install.md"))
    assert set(", ".join(rows).split(", ")) == {re.match(r"[\w-]+", line)[0] for line in declared}


def test_the_architecture_page_names_every_folder():
    packages = (
        own for top in ("core", "urban_addon", "cli") for own in (ROOT / top).rglob("__init__.py")
    )
    folders = {f"{own.parent.relative_to(ROOT).as_posix()}/" for own in packages}
    named = re.findall(
        r"`((?:core|urban_addon|cli)/(?:\w+/)*)`", text_of(ROOT / "docs/architecture.md")
    )
    assert set(named) == folders


def test_docstring_examples():
    result = doctest.testmod(pipeline)
    assert (result.failed, result.attempted > 0) == (0, True)
