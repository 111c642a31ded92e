"""Build the extension's zip with its wheels, and have Blender's own validator check it."""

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


def resolve(target: str, python: str, pins: list[str]) -> list[str]:
    """Exact versions, from uv: pip would judge markers by this machine and not by the target."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    command = [sys.executable, "-m", "uv", "pip", "compile", "-", "--only-binary=:all:"]
    command += ["-q", "--no-header", "--no-annotate", f"--python={sys.executable}"]
    command += [f"--python-version={python}", f"--python-platform={TRIPLES[target]}"]
    wanted = "\n".join([*project["dependencies"], *pins, f"numpy=={NUMPY[python]}"])
    env = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"}
    return subprocess.check_output(command, input=wanted, text=True, env=env).split()


def fetch_wheels(target: str, python: str, pins: list[str], folder: Path) -> list[Path]:
    command = [sys.executable, "-m", "pip", "download", "-q", "--only-binary=:all:", "--no-deps"]
    command += [f"--dest={folder}", f"--python-version={python}"]
    command += [f"--platform={tag}" for tag in TAGS[target]]
    subprocess.run([*command, *resolve(target, python, pins)], check=True)
    return [w for w in folder.glob("*.whl") if w.name.split("-")[0] not in SHIPPED_WITH_BLENDER]


def validate(archive: Path) -> None:
    """Run what `blender -c extension validate` runs."""
    spec = importlib.util.find_spec("bpy")
    if spec is None or spec.origin is None:
        sys.exit("The validator comes with bpy. Run this script through tools/dev.py.")
    validator = next(Path(spec.origin).parent.glob("*/scripts/*/bl_pkg/cli/blender_ext.py"))
    subprocess.run([sys.executable, validator, "validate", archive], check=True)


def build(target: str, pythons: list[str], folder: Path) -> Path:
    manifest = tomllib.loads((ROOT / "blender_manifest.toml").read_text())
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        wheels: dict[str, Path] = {}
        for python in sorted(pythons):
            # Blender cannot choose between two pure-Python wheels, so the oldest Python decides.
            pins = ["==".join(w.name.split("-")[:2]) for w in wheels.values() if "-any." in w.name]
            fetched = fetch_wheels(target, python, pins, Path(scratch, python))
            wheels |= {f"wheels/{wheel.name}": wheel for wheel in fetched}
        manifest |= {"platforms": [target], "wheels": sorted(f"./{name}" for name in wheels)}
        archive = Path(scratch, f"{manifest['id']}-{manifest['version']}-{target}.zip")
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as zipped:
            zipped.writestr("blender_manifest.toml", tomli_w.dumps(manifest))
            for path in sorted(p for pattern in CONTENT for p in ROOT.glob(pattern) if p.is_file()):
                zipped.write(path, path.relative_to(ROOT))
            for name, wheel in sorted(wheels.items()):
                zipped.write(wheel, name, zipfile.ZIP_STORED)
        validate(archive)
        return archive.replace(folder / archive.name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--platform", nargs="+", choices=TAGS, help="default: this machine's")
    parser.add_argument("--python", nargs="+", choices=NUMPY, default=list(NUMPY))
    parser.add_argument("--output", type=Path, default=ROOT / "dist", help="default: dist")
    args = parser.parse_args()
    for target in args.platform or [this_platform()]:
        if target not in TAGS:
            parser.error(f"there is no build for {target}; choose one with --platform")
        print(build(target, args.python, args.output))


if __name__ == "__main__":
    main()
