"""The meshes for other 3D programs: glTF binary and OBJ, in local metres with Y up."""

import json
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...geometry.arrays import Floats, Ints
from ...lazy import np
from ...mesh import model_meshes
from ...mesh.ground import SURFACES
from ...mesh.palette import COLOURS, USE_COLOURS, Colour
from ...model import Model
from ...model.buildings import USES

Y_UP = ((1, 0, 0), (0, 0, -1), (0, 1, 0))
_FLOAT, _UNSIGNED_INT, _VERTICES, _INDICES = 5126, 5125, 34962, 34963
_Piece = tuple[str, Colour, Floats, Ints]  # material, its colour, vertices, triangles


def _objects(model: Model) -> Iterator[tuple[str, list[_Piece]]]:
    """Buildings, ground and context, each in pieces of one material."""
    colours = COLOURS | dict(zip(USES, (COLOURS["building"], *USE_COLOURS), strict=True))
    for role, mesh in model_meshes(model).items():
        if len(mesh.sizes):
            triangles, face = mesh.triangles
            key, names = {"buildings": ("use", USES), "ground": ("surface", SURFACES)}.get(
                role, ("", (role,))
            )
            material = mesh.face_data.get(key, 0 * mesh.sizes)[face]
            pieces: list[_Piece] = []
            for k in np.unique(material):
                used, own = np.unique(triangles[material == k], return_inverse=True)
                pieces.append(
                    (names[k], colours[names[k]], mesh.vertices[used] @ Y_UP, own.reshape(-1, 3))
                )
            yield role.title(), pieces


def _place(model: Model) -> dict[str, Any]:
    return {"crs": model.site.crs, "origin": [*model.site.origin, model.site.elevation]}


def write_glb(model: Model, path: Path) -> None:
    """glTF 2.0 in one file, with the CRS and the origin in its asset's `extras`."""
    data = bytearray()
    parts: dict[str, list[Any]] = {
        key: [] for key in ("nodes", "meshes", "materials", "accessors", "bufferViews")
    }

    def added(key: str, item: dict[str, Any]) -> int:
        parts[key].append(item)
        return len(parts[key]) - 1

    def stored(values: Any, target: int, **accessor: Any) -> int:
        view = {"buffer": 0, "byteOffset": len(data), "byteLength": values.nbytes, "target": target}
        data.extend(values.tobytes())
        return added(
            "accessors",
            {"bufferView": added("bufferViews", view), "count": len(values), **accessor},
        )

    for name, pieces in _objects(model):
        primitives = []
        for material, colour, vertices, triangles in pieces:
            points = vertices.astype("<f4")
            bounds = {"min": points.min(axis=0).tolist(), "max": points.max(axis=0).tolist()}
            surface = {"baseColorFactor": colour, "metallicFactor": 0, "roughnessFactor": 0.9}
            position = stored(points, _VERTICES, componentType=_FLOAT, type="VEC3", **bounds)
            indices = triangles.ravel().astype("<u4")
            primitives.append(
                {
                    "attributes": {"POSITION": position},
                    "indices": stored(
                        indices, _INDICES, componentType=_UNSIGNED_INT, type="SCALAR"
                    ),
                    "material": added(
                        "materials", {"name": material, "pbrMetallicRoughness": surface}
                    ),
                }
            )
        added(
            "nodes",
            {"name": name, "mesh": added("meshes", {"name": name, "primitives": primitives})},
        )
    document = {
        "asset": {"version": "2.0", "generator": "Urban Massing", "extras": _place(model)},
        "scene": 0,
        "scenes": [{"nodes": list(range(len(parts["nodes"])))}],
        "buffers": [{"byteLength": len(data)}],
        **parts,
    }
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    head = struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + len(data), len(text), b"JSON")
    path.write_bytes(head + text + struct.pack("<I4s", len(data), b"BIN\0") + data)


def materials_beside(path: Path) -> Path:
    """The .mtl file of an OBJ. Its name has no spaces, which would make it a list of files."""
    return path.with_name("_".join(path.stem.split()) + ".mtl")


def write_obj(model: Model, path: Path) -> None:
    """An object for each of buildings, ground and context; and their colours, in a file beside."""
    written, colours = 1, {}
    with path.open("w", encoding="utf-8") as file:
        file.write(f"# Urban Massing, metres, Y up: {json.dumps(_place(model))}\n")
        file.write(f"mtllib {materials_beside(path).name}\n")
        for name, pieces in _objects(model):
            file.write(f"o {name}\n")
            for material, colour, vertices, triangles in pieces:
                colours[material] = colour
                np.savetxt(file, vertices, "v %.4f %.4f %.4f")
                file.write(f"usemtl {material}\n")
                np.savetxt(file, triangles + written, "f %d %d %d")
                written += len(vertices)
    entries = (
        f"newmtl {name}\nKd {r:.4f} {g:.4f} {b:.4f}\nillum 1\n"
        for name, (r, g, b, *_) in colours.items()
    )
    materials_beside(path).write_text("\n".join(entries), "utf-8")
