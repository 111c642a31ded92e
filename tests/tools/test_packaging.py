"""The product as users install it. The tests marked `install` need the package index."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
from PIL import Image

import urban_massing
from checks import find_faults, read_layers
from support import PRESETS, ROOT, load_script

EVERY = bool(os.environ.get("URBAN_MASSING_EVERY_PRESET"))
# Between them, these have voxels, prisms, roofs, a city and a study.
TRIED = urban_massing.preset_names() if EVERY else ["quarter", "townscape", "city", "tromso"]
# By Python: each Blender, with the numpy that it comes with.
BLENDERS = {
    "3.11": [("bpy==4.2.0", "numpy==1.24.3"), ("bpy==4.5.*", "numpy==1.26.4")],
    "3.13": [("bpy==5.2.*",)],
}
OLDER_SCIPY = {"3.11": "scipy==1.11.4", "3.13": "scipy==1.14.1"}
TRY_PRESETS = """
import contextlib, sys
from urban_massing.cli import main
for name in sys.argv[1:]:
    with open(f"{name}.json", "w") as figures, contextlib.redirect_stdout(figures):
        files = ["-o", f"{name}.png", "-o", f"{name}.gpkg", "--json"]
        assert main(["render", name, *files, "--size", "48x30", "--samples", "1"]) == 0
"""
dev = load_script(ROOT / "tools" / "dev.py")
builder = load_script(ROOT / "tools" / "build_extension.py")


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


def check_presets(folder, names):
    assert len(Image.open(folder / "quarter.png").getcolors(48 * 30)) > 100
    for name in names:
        metrics = json.loads((folder / f"{name}.json").read_text())
        assert metrics["buildings"] > 0
        if name in PRESETS:  # the others are too large for this check
            assert find_faults(read_layers(folder / f"{name}.gpkg"), metrics) == [], name


def neighbour(folder, python):
    """Another extension, which bundles older versions of two of our libraries."""
    tags = (f"--platform={tag}" for tag in builder.TAGS[builder.this_platform()])
    options = "--no-deps", "--only-binary=:all:", f"--python-version={python}", f"--dest={folder}"
    older = "shapely==2.0.6", OLDER_SCIPY[python]
    run(sys.executable, "-m", "pip", "download", *options, *tags, *older)
    wheels = list(folder.glob("*.whl"))
    manifest = (ROOT / "blender_manifest.toml").read_text().replace("urban_massing", "neighbour")
    listed = f"wheels = {[f'./wheels/{wheel.name}' for wheel in wheels]}\n"
    code = "def register():\n    import scipy.spatial, shapely\ndef unregister():\n    pass\n"
    with zipfile.ZipFile(folder / "neighbour.zip", "w") as archive:
        archive.writestr("blender_manifest.toml", listed + manifest)
        archive.writestr("__init__.py", code)
        for wheel in wheels:
            archive.write(wheel, f"wheels/{wheel.name}")
    return folder / "neighbour.zip"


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
    assert modules <= {path for pattern in builder.CONTENT for path in ROOT.glob(pattern)}


@pytest.mark.install
@pytest.mark.parametrize("python", BLENDERS)
def test_the_zip_works_offline_and_beside_another_extension_in_each_blender(tmp_path, python):
    archive = builder.build(builder.this_platform(), python, tmp_path)
    other = neighbour(tmp_path, python)
    for number, wanted in enumerate(BLENDERS[python]):
        # A Python that has only what Blender ships, so the rest must come from the zip.
        folder = tmp_path / str(number)
        dev.create(folder / "env", python)
        dev.install(folder / "env", *wanted, compiled=False)
        (folder / "profile").mkdir()
        env = os.environ | {"BLENDER_USER_RESOURCES": str(folder / "profile"), "PYTHONPATH": ""}
        env["PYTHONDONTWRITEBYTECODE"] = ""
        session = dev.program(folder / "env", "python"), ROOT / "tests/tools/in_blender.py"
        run(*offline(), *session, "install", other, archive, env=env, cwd=folder)
        run(*offline(), *session, "use", *TRIED, env=env, cwd=folder)
        check_presets(folder, TRIED)
        shutil.rmtree(folder)  # 2 GB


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
    dev.create(tmp_path / "env", dev.PYTHON)
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(scripts / "pip", "wheel", "--no-deps", "-w", tmp_path, f"git+{source.as_uri()}")
    dev.install(tmp_path / "env", next(tmp_path.glob("*.whl")))
    shutil.rmtree(source)

    command = scripts / "urban-massing"
    out = run(command, "generate", "quarter", "-o", "m.gpkg", "--json", cwd=tmp_path)
    assert json.loads(out)["buildings"] > 0
    refused = subprocess.run([command, "render", "quarter", "-o", "m.png"], capture_output=True)
    assert refused.returncode == 2
    assert b"needs Blender's Python module" in refused.stderr

    dev.install(tmp_path / "env", f"{next(tmp_path.glob('*.whl'))}[render]")
    names = TRIED if EVERY else TRIED[:1]
    run(*offline(), scripts / "python", "-c", TRY_PRESETS, *names, cwd=tmp_path)
    check_presets(tmp_path, names)
    listing = "import urban_massing; print(*urban_massing.preset_names())"
    listed = run(scripts / "python", "-c", listing, cwd=tmp_path)
    assert listed.split() == list(urban_massing.preset_names())
