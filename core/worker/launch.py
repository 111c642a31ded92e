"""The script that starts the worker, under the package name and with the paths that Blender has."""

import importlib
import importlib.util
import json
import socket
import sys
import types
from pathlib import Path


def main() -> None:
    start = json.load(sys.stdin)
    sys.path[:] = start["path"]
    sys.modules["bpy"] = None  # type: ignore[assignment]  # a task that needs it must fail
    # Pickles name their classes' modules, which in an extension are `bl_ext.REPOSITORY.NAME...`.
    *parents, _ = start["package"].split(".")
    for count in range(1, len(parents) + 1):
        name = ".".join(parents[:count])
        sys.modules[name] = types.ModuleType(name)
    root = Path(__file__).parents[2] / "__init__.py"
    spec = importlib.util.spec_from_file_location(start["package"], root)
    assert spec is not None and spec.loader is not None
    sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[spec.name])
    if sys.platform == "win32":
        link = socket.fromshare(bytes.fromhex(start["socket"]))
    else:
        link = socket.socket(fileno=start["socket"])
    importlib.import_module(f"{spec.name}.core.worker.serving").serve(link)


if __name__ == "__main__":
    main()
