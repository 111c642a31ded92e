"""The product as users install it. These fetch packages, so they need the package index."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from support import ROOT

IN_A_CLEAN_PROFILE = """
import sys, bpy
bpy.ops.extensions.package_install_files(
    filepath=sys.argv[1], repo="user_default", enable_on_install=True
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


def test_the_versions_agree():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert (
        tomllib.loads((ROOT / "blender_manifest.toml").read_text())["version"] == project["version"]
    )


def test_the_zip_installs_into_a_clean_profile_and_generates(tmp_path):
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
    out = run(sys.executable, "-S", "-c", IN_A_CLEAN_PROFILE, archive, env=env, cwd=tmp_path)
    assert int(out.split("faces ")[1].split()[0]) > 1000
    assert f"from {profile}" in out


@pytest.mark.skipif(not shutil.which("git"), reason="git is absent")
def test_a_git_url_and_a_wheel_run_without_bpy(tmp_path):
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
