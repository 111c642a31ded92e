"""Set up the project's environments on first use, then run something in them.

    python tools/dev.py render quarter -o quarter.png   any urban-massing command line
    python tools/dev.py test [PYTEST ARGUMENTS]
    python tools/dev.py lint
    python tools/dev.py oldest [PYTEST ARGUMENTS]       on the oldest versions that we declare
    python tools/dev.py setup                           all environments now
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
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# bpy 4.5 LTS is built for 3.11, and bpy 5.2 LTS for 3.13.
PYTHON = os.environ.get("URBAN_MASSING_PYTHON", "3.11")
OLDEST_PYTHON = "3.11"
EXTRAS = {".venv": "render,test", ".venv-lint": "lint", ".venv-oldest": None}
PARALLEL_TESTS = "-m", "pytest", "-n", "auto", "--dist", "worksteal"


def run(*command: object, cwd: Path | None = None, quiet: bool = False) -> None:
    output = sys.stderr if quiet else None  # standard output belongs to the command asked for
    if status := subprocess.call([str(word) for word in command], cwd=cwd, stdout=output):
        sys.exit(status)


def program(folder: Path, name: str) -> Path:
    return folder / ("Scripts" if os.name == "nt" else "bin") / name


def uv() -> Path:
    """It installs several times as fast as pip, and shares files between environments."""
    folder, name = ROOT / ".venv-uv", "uv.exe" if os.name == "nt" else "uv"
    if not any(folder.glob(f"*/{name}")):
        run(sys.executable, "-m", "pip", "install", "-qU", "--target", folder, "uv", quiet=True)
    return next(folder.glob(f"*/{name}"))


def find_python(version: str) -> object:
    """This one, one on the PATH or one from micromamba; or else the version, for uv to fetch."""
    if f"{sys.version_info[0]}.{sys.version_info[1]}" == version:
        return sys.executable
    found = shutil.which(f"python{version}")
    # A version manager leaves stand-ins for the versions that are not switched on.
    if found and not subprocess.run([found, "-V"], capture_output=True).returncode:
        return found
    folder = ROOT / f".venv-python{version}"
    python = folder / ("python.exe" if os.name == "nt" else "bin/python")
    if not python.exists() and shutil.which("micromamba"):
        source = "--override-channels", "-c", "conda-forge"
        run("micromamba", "create", "-qy", "-p", folder, *source, f"python={version}", quiet=True)
    return python if python.exists() else version


def create(folder: Path, version: str) -> None:
    options = "-q", "--clear", "--seed", "--no-project"
    run(uv(), "venv", *options, "-p", find_python(version), folder, quiet=True)


def install(folder: Path, *wanted: object, compiled: bool = sys.dont_write_bytecode) -> None:
    """Python compiles what it imports once, unless it is told to keep no byte code."""
    options = ["-q", "-p", program(folder, "python"), *["--compile-bytecode"] * compiled]
    run(uv(), "pip", "install", *options, *wanted, cwd=ROOT, quiet=True)


def install_oldest(folder: Path) -> None:
    """Each dependency at its lower bound in pyproject.toml, and no bpy, which would raise numpy."""
    install(folder, "hypothesis", "pytest", "pytest-xdist")
    lowest = "--resolution=lowest-direct", "--only-binary=:all:", "--reinstall"
    install(folder, *lowest, "-r", "pyproject.toml")
    install(folder, "--no-deps", "-e", ".")


def environment(name: str) -> Path:
    """The folder of an environment that matches pyproject.toml."""
    folder, extras = ROOT / name, EXTRAS[name]
    stamp, version = folder / "installed", PYTHON if extras else OLDEST_PYTHON
    inputs = (ROOT / "pyproject.toml").read_bytes() + f"{ROOT} {version}".encode()
    wanted = hashlib.sha256(inputs).hexdigest()
    if not stamp.exists() or stamp.read_text() != wanted:
        print(f"Installing into {name}; the first time takes a minute or two.", file=sys.stderr)
        create(folder, version)
        if extras:
            install(folder, "-e", f".[{extras}]")
        else:
            install_oldest(folder)
        stamp.write_text(wanted)
    return folder


def lint() -> None:
    folder = environment(".venv-lint")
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
    elif task == "setup":
        for name in EXTRAS:
            environment(name)
    elif task == "lint":
        lint()
    elif task == "oldest":
        python = program(environment(".venv-oldest"), "python")
        # The readers too, since they lean most on their libraries' versions.
        chosen = "-m", "not install", "tests/tools/test_oldest.py", "tests/core/io/read"
        quiet = "-W", "ignore::DeprecationWarning"  # old libraries use much that is deprecated now
        run(python, *PARALLEL_TESTS, *chosen, *quiet, *rest, cwd=ROOT)
    else:
        python = program(environment(".venv"), "python")
        if task == "test":
            run(python, *PARALLEL_TESTS, *rest, cwd=ROOT)
        elif task == "run":
            run(python, *rest)
        else:
            run(python, "-m", "urban_massing", task, *rest)


if __name__ == "__main__":
    main(*sys.argv[1:])
