"""The product as users install it. The tests marked `install` need the package index."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from PIL import Image

import urban_massing
from checks import find_faults, read_layers
from support import PRESETS, ROOT, load_script

TRIED = urban_massing.preset_names() if os.environ.get("URBAN_MASSING_EVERY_PRESET") else PRESETS
TRY_PRESETS = """
import contextlib, importlib, sys
main = importlib.import_module(sys.argv[1] + ".cli").main
for name in sys.argv[2:]:
    with open(f"{name}.json", "w") as figures, contextlib.redirect_stdout(figures):
        files = ["-o", f"{name}.png", "-o", f"{name}.gpkg", "--json"]
        assert main(["render", name, *files, "--size", "48x30", "--samples", "1"]) == 0
"""
IN_A_CLEAN_PROFILE = """
import sys, bpy
archive = sys.argv.pop(1)
bpy.ops.extensions.package_install_files(
    filepath=archive, repo="user_default", enable_on_install=True
)
bpy.context.scene.urban_massing.streets.method = "vernetzer"
bpy.ops.urban_massing.generate()
bpy.ops.urban_massing.export(filepath="first.gpkg")
bpy.context.scene.urban_massing.site.file = "first.gpkg"
assert "urban_massing_error" not in bpy.data.objects["Urban Model"]
print("faces", len(bpy.data.objects["Urban Model Buildings"].data.polygons))
print("from", sys.modules["shapely"].__file__)
"""


def run(*command, **options):
    done = subprocess.run(
        [str(word) for word in command], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def offline():
    """What goes before a command to take the network from it, where the system allows that."""
    prefix = ["unshare", "--map-root-user", "--net"]
    works = shutil.which("unshare") and not subprocess.call([*prefix, "true"])
    return prefix if works else []


def check_presets(folder):
    for name in TRIED:
        assert len(Image.open(folder / f"{name}.png").getcolors(48 * 30)) > 100, name
        metrics = json.loads((folder / f"{name}.json").read_text())
        assert metrics["buildings"] > 0
        assert find_faults(read_layers(folder / f"{name}.gpkg"), metrics) == [], name


def test_each_public_name_can_be_had():
    assert all(callable(getattr(urban_massing, name)) for name in urban_massing.__all__)
    assert set(urban_massing.__all__) <= set(dir(urban_massing))
    assert not hasattr(urban_massing, "generat")


def test_the_versions_agree():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert (
        tomllib.loads((ROOT / "blender_manifest.toml").read_text())["version"] == project["version"]
    )


def test_the_wheel_and_the_zip_take_every_module():
    modules = {
        path for top in ("core", "urban_addon", "cli") for path in (ROOT / top).rglob("*.py")
    }
    packages = {
        ".".join(["urban_massing", *path.parent.relative_to(ROOT).parts]) for path in modules
    }
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {"urban_massing", *packages}
    patterns = load_script(ROOT / "tools" / "build_extension.py").CONTENT
    assert modules <= {path for pattern in patterns for path in ROOT.glob(pattern)}


@pytest.mark.install
def test_the_zip_installs_into_a_clean_profile_and_works_offline(tmp_path):
    run(sys.executable, ROOT / "tools" / "build_extension.py", "--output", tmp_path)
    # A Python that sees only what Blender ships, so the rest must come from the zip.
    shipped = tmp_path / "shipped"
    shipped.mkdir()
    packages = Path(importlib.util.find_spec("numpy").origin).parent.parent
    for name in (
        "bpy",
        "numpy",
        "numpy.libs",
        "certifi",
        "requests",
        "urllib3",
        "idna",
        "charset_normalizer",
    ):
        (shipped / name).symlink_to(packages / name)
    profile = tmp_path / "profile"
    profile.mkdir()
    env = os.environ | {"BLENDER_USER_RESOURCES": str(profile), "PYTHONPATH": str(shipped)}
    archive = next(tmp_path.glob("*.zip"))
    script = "-S", "-c", IN_A_CLEAN_PROFILE + TRY_PRESETS, archive
    arguments = "bl_ext.user_default.urban_massing", *TRIED
    out = run(*offline(), sys.executable, *script, *arguments, env=env, cwd=tmp_path)
    check_presets(tmp_path)
    assert int(out.split("faces ")[1].split()[0]) > 1000
    assert f"from {profile}" in out


@pytest.mark.install
@pytest.mark.skipif(not shutil.which("git"), reason="git is absent")
def test_a_git_url_and_a_wheel_work_outside_the_checkout(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "dist", "build", "*.egg-info")
    )
    run("git", "init", "-q", cwd=source)
    run("git", "add", ".", cwd=source)
    run("git", "-c", "user.name=test", "-c", "user.email=", "commit", "-qm", "Copy", cwd=source)
    run(sys.executable, "-m", "venv", tmp_path / "env")
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(scripts / "pip", "wheel", "--no-deps", "-w", tmp_path, f"git+{source.as_uri()}")
    run(scripts / "pip", "install", "--no-compile", next(tmp_path.glob("*.whl")))
    shutil.rmtree(source)

    command = scripts / "urban-massing"
    out = run(command, "generate", "quarter", "-o", "m.gpkg", "--json", cwd=tmp_path)
    assert json.loads(out)["buildings"] > 0
    refused = subprocess.run([command, "render", "quarter", "-o", "m.png"], capture_output=True)
    assert refused.returncode == 2
    assert b"needs Blender's Python module" in refused.stderr

    run(scripts / "pip", "install", "--no-compile", f"{next(tmp_path.glob('*.whl'))}[render]")
    run(*offline(), scripts / "python", "-c", TRY_PRESETS, "urban_massing", *TRIED, cwd=tmp_path)
    check_presets(tmp_path)
