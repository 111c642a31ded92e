"""Set up the project's environments on first use, then run something in them.

    python tools/dev.py render quarter -o quarter.png   any urban-massing command line
    python tools/dev.py test [PYTEST ARGUMENTS]
    python tools/dev.py lint
    python tools/dev.py oldest [PYTEST ARGUMENTS]       on the oldest versions that we declare
    python tools/dev.py run SCRIPT [ARGUMENTS]

Needs only Python 3.8 or later, with pip.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# bpy 4.5 LTS is built for 3.11, and bpy 5.2 LTS for 3.13.
PYTHON = os.environ.get("URBAN_MASSING_PYTHON", "3.11")
OLDEST_PYTHON = "3.11"
PARALLEL_TESTS = "-m", "pytest", "-n", "auto", "--dist", "worksteal"


def run(*command: object, cwd: Path | None = None, quiet: bool = False) -> None:
    output = sys.stderr if quiet else None  # standard output belongs to the command asked for
    if status := subprocess.call([str(word) for word in command], cwd=cwd, stdout=output):
        sys.exit(status)


def program(folder: Path, name: str) -> Path:
    return folder / ("Scripts" if os.name == "nt" else "bin") / name


def create(folder: Path, python: str) -> None:
    if f"{sys.version_info[0]}.{sys.version_info[1]}" == python:
        venv.create(folder, clear=True, with_pip=True, symlinks=os.name != "nt")
        return
    # uv finds the right Python on this machine, or else fetches it.
    with tempfile.TemporaryDirectory() as scratch:
        run(sys.executable, "-m", "pip", "install", "-q", "--target", scratch, "uv", quiet=True)
        uv = next(Path(scratch).glob("*/uv.exe" if os.name == "nt" else "bin/uv"))
        run(uv, "venv", "--clear", "--seed", "--no-project", "-p", python, folder, quiet=True)


def install_oldest(python: Path) -> None:
    """Each dependency at its lower bound in pyproject.toml, and no bpy, which would raise numpy."""
    tools = "uv", "hypothesis", "pytest", "pytest-xdist"
    run(python, "-m", "pip", "install", "-q", *tools, quiet=True)
    uv = python, "-m", "uv", "pip", "install", "-q", "--python", python
    lowest = "--resolution=lowest-direct", "--only-binary=:all:", "--reinstall"
    run(*uv, *lowest, "-r", "pyproject.toml", cwd=ROOT, quiet=True)
    run(*uv, "--no-deps", "-e", ".", cwd=ROOT, quiet=True)


def environment(name: str, extras: str = "", oldest: bool = False) -> Path:
    """The folder of an environment that matches pyproject.toml."""
    folder, version = ROOT / name, OLDEST_PYTHON if oldest else PYTHON
    stamp = folder / "installed"
    inputs = (ROOT / "pyproject.toml").read_bytes() + f"{ROOT} {version}".encode()
    wanted = hashlib.sha256(inputs).hexdigest()
    if not stamp.exists() or stamp.read_text() != wanted:
        print(f"Installing into {name}; the first time takes a few minutes.", file=sys.stderr)
        create(folder, version)
        python = program(folder, "python")
        if oldest:
            install_oldest(python)
        else:
            run(python, "-m", "pip", "install", "-q", "-e", f".[{extras}]", cwd=ROOT, quiet=True)
        stamp.write_text(wanted)
    return folder


def lint() -> None:
    folder = environment(".venv-lint", "lint")
    run(program(folder, "ruff"), "check", cwd=ROOT)
    run(program(folder, "ruff"), "format", "--check", cwd=ROOT)
    run(program(folder, "lint-imports"), "--no-cache", "--no-logo", cwd=ROOT)
    # mypy names a package after its folder, so it gets a copy with the right name.
    with tempfile.TemporaryDirectory() as scratch:
        skipped = shutil.ignore_patterns(".*", "tests", "benchmarks", "build", "dist", "docs")
        shutil.copytree(ROOT, Path(scratch, "urban_massing"), ignore=skipped)
        options = "--config-file", ROOT / "pyproject.toml", "--cache-dir", ROOT / ".mypy_cache"
        run(program(folder, "mypy"), *options, "urban_massing", cwd=Path(scratch))


def main(task: str = "--help", *rest: str) -> None:
    if task in ("-h", "--help"):
        print(__doc__)
    elif task == "lint":
        lint()
    elif task == "oldest":
        python = program(environment(".venv-oldest", oldest=True), "python")
        # The readers too, since they lean most on their libraries' versions.
        chosen = "-m", "not install", "tests/tools/test_oldest.py", "tests/core/io/read"
        quiet = "-W", "ignore::DeprecationWarning"  # old libraries use much that is deprecated now
        run(python, *PARALLEL_TESTS, *chosen, *quiet, *rest, cwd=ROOT)
    else:
        python = program(environment(".venv", "render,test"), "python")
        if task == "test":
            run(python, *PARALLEL_TESTS, *rest, cwd=ROOT)
        elif task == "run":
            run(python, *rest)
        else:
            run(python, "-m", "urban_massing", task, *rest)


if __name__ == "__main__":
    main(*sys.argv[1:])
