"""Build the extension's zips with their wheels, and have Blender's own validator check them.

There is one for each platform and Python, since Blender 4.2.0 cannot choose between wheels.
"""

import argparse
import importlib.util
import os
import platform
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path

import tomli_w

ROOT = Path(__file__).resolve().parent.parent
CONTENT = (
    "__init__.py",
    "LICENSE",
    "core/**/*.py",
    "core/explore/page.html",
    "urban_addon/**/*.py",
    "cli/*.py",
    "presets/*",
    "urban_addon/pictures/**/*",
)
# Each Python that a supported Blender has, with the oldest numpy that it comes with.
NUMPY = {"3.11": "1.24.3", "3.13": "2.2.4"}
SHIPPED_WITH_BLENDER = ("numpy", "certifi", "requests", "urllib3", "idna", "charset_normalizer")
# Blender wants wheels unmodified. These two also come without their optional compiled parts, which
# weigh 10 MB on Linux.
PURE = ("ezdxf", "fonttools")
FIRST_ON_3_13 = "5.1.0"  # of the builds from blender.org; Linux distributions were there earlier
MOST_BYTES = 180_000_000
TAGS = {
    "linux-x64": [
        f"manylinux{glibc}_x86_64" for glibc in ("_2_28", "_2_27", "_2_24", "_2_17", "2014")
    ],
    "windows-x64": ["win_amd64"],
    "macos-arm64": ["macosx_14_0_arm64"],
    "macos-x64": ["macosx_14_0_x86_64"],
}
TRIPLES = {
    "linux-x64": "x86_64-manylinux_2_28",
    "windows-x64": "x86_64-pc-windows-msvc",
    "macos-arm64": "aarch64-apple-darwin",
    "macos-x64": "x86_64-apple-darwin",
}


def this_platform() -> str:
    system = {"Darwin": "macos"}.get(platform.system(), platform.system().lower())
    return f"{system}-{'arm64' if platform.machine().lower() in ('arm64', 'aarch64') else 'x64'}"


def resolve(target: str, python: str) -> list[str]:
    """Exact versions, from uv: pip would judge markers by this machine and not by the target."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    command = [sys.executable, "-m", "uv", "pip", "compile", "-", "--only-binary=:all:"]
    command += ["-q", "--no-header", "--no-annotate", f"--python={sys.executable}"]
    command += [f"--python-version={python}", f"--python-platform={TRIPLES[target]}"]
    wanted = "\n".join([*project["dependencies"], f"numpy=={NUMPY[python]}"])
    env = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"}
    return subprocess.check_output(command, input=wanted, text=True, env=env).split()


def fetch_wheels(target: str, python: str, folder: Path) -> list[Path]:
    pins = {pin.partition("==")[0].replace("-", "_"): pin for pin in resolve(target, python)}
    for name in SHIPPED_WITH_BLENDER:
        pins.pop(name, None)
    pure = [pins.pop(name) for name in PURE]
    for wanted, tags in ((pure, ["any"]), (pins.values(), TAGS[target])):
        command = [sys.executable, "-m", "pip", "download", "-q", "--only-binary=:all:"]
        command += ["--no-deps", f"--dest={folder}", f"--python-version={python}"]
        subprocess.run([*command, *(f"--platform={tag}" for tag in tags), *wanted], check=True)
    return sorted(folder.glob("*.whl"))


def versions(target: str, python: str) -> dict[str, str]:
    """The manifest's keys by which Blender refuses a zip that is made for another Python."""
    if python == "3.11":
        return {"blender_version_max": FIRST_ON_3_13}
    return {} if target.startswith("linux") else {"blender_version_min": FIRST_ON_3_13}


def validate(archive: Path) -> None:
    """Run what `blender -c extension validate` runs."""
    spec = importlib.util.find_spec("bpy")
    if spec is None or spec.origin is None:
        sys.exit("The validator comes with bpy. Run this script through tools/dev.py.")
    validator = next(Path(spec.origin).parent.glob("*/scripts/*/bl_pkg/cli/blender_ext.py"))
    subprocess.run([sys.executable, validator, "validate", archive], check=True)


def build(target: str, python: str, folder: Path) -> Path:
    manifest = tomllib.loads((ROOT / "blender_manifest.toml").read_text())
    name = f"{manifest['id']}-{manifest['version']}-{target}-py{python}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        wheels, archive = fetch_wheels(target, python, Path(scratch)), Path(scratch, name)
        manifest |= {"platforms": [target], "wheels": [f"./wheels/{own.name}" for own in wheels]}
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as zipped:
            manifest |= versions(target, python)
            zipped.writestr("blender_manifest.toml", tomli_w.dumps(manifest))
            for path in sorted(p for pattern in CONTENT for p in ROOT.glob(pattern) if p.is_file()):
                zipped.write(path, path.relative_to(ROOT))
            for wheel in wheels:
                zipped.write(wheel, f"wheels/{wheel.name}", zipfile.ZIP_STORED)
        if (size := archive.stat().st_size) >= MOST_BYTES:
            sys.exit(f"{name} has {size / 1e6:.0f} MB, and must stay under {MOST_BYTES / 1e6:.0f}.")
        validate(archive)
        return archive.replace(folder / name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--platform", nargs="+", choices=TAGS, help="default: this machine's")
    parser.add_argument("--python", nargs="+", choices=NUMPY, default=list(NUMPY))
    parser.add_argument("--output", type=Path, default=ROOT / "dist", help="default: dist")
    args = parser.parse_args()
    for target in args.platform or [this_platform()]:
        if target not in TAGS:
            parser.error(f"there is no build for {target}; choose one with --platform")
        for python in args.python:
            archive = build(target, python, args.output)
            print(f"{archive}  {archive.stat().st_size / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
