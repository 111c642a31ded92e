"""The meshes for other 3D programs: glTF binary and OBJ, in local metres with Y up."""

import json
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ...geometry.arrays import Floats, Ints
from ...lazy import np
from ...mesh import Mesh, model_meshes
from ...mesh.ground import SURFACES
from ...mesh.palette import COLOURS, USE_COLOURS, Colour
from ...mesh.texturing import BUILDING_COLOURS, GROUND_FLOOR, SLOTS, WALL, Facets
from ...model import Model
from ...model.buildings import HOUSING, USES

Y_UP = ((1, 0, 0), (0, 0, -1), (0, 1, 0))
MOST_TEXTURED = 30_000  # parts; normals and UVs make a file four times as large
_FLOAT, _UNSIGNED_INT, _VERTICES, _INDICES = 5126, 5125, 34962, 34963
_COLOURS = COLOURS | BUILDING_COLOURS
_COLOURS |= dict(zip(USES, (COLOURS["building"], *USE_COLOURS), strict=True))


class _Piece(NamedTuple):
    """The triangles of one material."""

    material: str
    vertices: Floats
    triangles: Ints
    normals: Floats | None = None  # these two by vertex
    uvs: Floats | None = None


def _objects(model: Model, textured: bool = False) -> Iterator[tuple[str, list[_Piece]]]:
    """Buildings, ground and context. To be `textured`, each face has vertices of its own."""
    for role, mesh in model_meshes(model).items():
        if not len(mesh.sizes):
            continue
        facets, more = Facets(mesh), list[Floats]()
        names, material = _materials(role, mesh, facets)
        if textured:
            out, up = facets.normals
            normals = np.c_[out.real, out.imag, np.where(out.astype(bool) | (up != 0), up, 1)]
            # glTF counts a picture's rows from the top.
            more = [normals.repeat(mesh.sizes, axis=0) @ Y_UP, facets.uvs() * (1, -1)]
        triangles, face = replace(mesh, corners=np.arange(len(mesh.corners))).triangles
        vertex = np.arange(len(mesh.corners)) if textured else mesh.corners
        pieces = []
        for k in np.unique(material):
            corners = triangles[material[face] == k].ravel()
            _, first, own = np.unique(vertex[corners], return_index=True, return_inverse=True)
            points = mesh.vertices[mesh.corners[corners[first]]] @ Y_UP
            data = (values[corners[first]] for values in more)
            pieces.append(_Piece(names[k], points, own.reshape(-1, 3), *data))
        yield role.title(), pieces


def _materials(role: str, mesh: Mesh, facets: Facets) -> tuple[tuple[str, ...], Ints]:
    """Their names, and each face's. Walls go by use, and so do ground floors but for housing."""
    if role != "buildings":
        surface = mesh.face_data.get("surface")
        return ((role,), 0 * mesh.sizes) if surface is None else (SURFACES, surface)
    slot, use = facets.slots(), mesh.face_data["use"]
    by_use = (slot == WALL) | ((slot == GROUND_FLOOR) & (use != HOUSING))
    return (*USES, *(n.replace(" ", "_") for n in SLOTS)), np.where(by_use, use, len(USES) + slot)


def _colour(material: str) -> Colour:
    return _COLOURS[material.replace("_", " ")]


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

    for name, pieces in _objects(model, len(model.buildings) <= MOST_TEXTURED):
        primitives = []
        for material, vertices, triangles, normals, uvs in pieces:
            colour = _colour(material)
            points = vertices.astype("<f4")
            bounds = {"min": points.min(axis=0).tolist(), "max": points.max(axis=0).tolist()}
            surface = {"baseColorFactor": colour, "metallicFactor": 0, "roughnessFactor": 0.9}
            attributes = {
                key: stored(values.astype("<f4"), _VERTICES, componentType=_FLOAT, **more)
                for key, values, more in (
                    ("POSITION", points, {"type": "VEC3", **bounds}),
                    ("NORMAL", normals, {"type": "VEC3"}),
                    ("TEXCOORD_0", uvs, {"type": "VEC2"}),
                )
                if values is not None
            }
            indices = triangles.ravel().astype("<u4")
            primitives.append(
                {
                    "attributes": attributes,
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
            for material, vertices, triangles, *_ in pieces:
                colours[material] = _colour(material)
                np.savetxt(file, vertices, "v %.4f %.4f %.4f")
                file.write(f"usemtl {material}\n")
                np.savetxt(file, triangles + written, "f %d %d %d")
                written += len(vertices)
    entries = (
        f"newmtl {name}\nKd {r:.4f} {g:.4f} {b:.4f}\nillum 1\n"
        for name, (r, g, b, *_) in colours.items()
    )
    materials_beside(path).write_text("\n".join(entries), "utf-8")
