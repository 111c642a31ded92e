"""The meshes for other 3D programs: glTF binary and OBJ, in local metres with Y up."""

import json
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ...geometry.arrays import Floats, Ints
from ...lazy import np
from ...mesh import Mesh, model_meshes
from ...mesh.ground import SURFACES
from ...mesh.palette import COLOURS, USE_COLOURS
from ...mesh.texturing import BUILDING_COLOURS, PITCHED_ROOF, WALL, Facets
from ...model import Model
from ...model.buildings import USES

Y_UP = ((1, 0, 0), (0, 0, -1), (0, 1, 0))
MOST_TEXTURED = 30_000  # parts; normals, UVs and colours make a file five times as large
_FLOAT, _UNSIGNED_INT, _VERTICES, _INDICES = 5126, 5125, 34962, 34963
_COLOURS = COLOURS | dict(zip(USES, (COLOURS["building"], *USE_COLOURS), strict=True))
_MATERIALS = {"buildings": ("use", USES), "ground": ("surface", SURFACES)}


class _Piece(NamedTuple):
    """The triangles of one material."""

    material: str
    vertices: Floats
    triangles: Ints
    more: dict[str, Floats]  # by vertex, under glTF's names


def _objects(model: Model, textured: bool = False) -> Iterator[tuple[str, list[_Piece]]]:
    """Buildings, ground and context. To be `textured`, each face has vertices of its own."""
    for role, mesh in model_meshes(model).items():
        if not len(mesh.sizes):
            continue
        key, names = _MATERIALS.get(role, ("", (role,)))
        material, more = mesh.face_data.get(key, 0 * mesh.sizes), {}
        if textured:
            more = _corner_data(mesh, role)
            mesh = Mesh(mesh.vertices[mesh.corners], np.arange(len(mesh.corners)), mesh.sizes)
        (triangles, face), pieces = mesh.triangles, []
        for k in np.unique(material):
            used, own = np.unique(triangles[material[face] == k], return_inverse=True)
            data = {name: values[used] for name, values in more.items()}
            pieces.append(_Piece(names[k], mesh.vertices[used] @ Y_UP, own.reshape(-1, 3), data))
        yield role.title(), pieces


def _corner_data(mesh: Mesh, role: str) -> dict[str, Floats]:
    facets = Facets(mesh)
    out, up = facets.normals
    by_face = {"NORMAL": np.c_[out.real, out.imag, np.where(out == 0, up + (up == 0), up)] @ Y_UP}
    if role == "buildings":
        # As factors of the use's colour, so that each use's piece stays a closed solid.
        colours, slot = np.array([*BUILDING_COLOURS.values()])[:, :3], facets.slots()
        factors = colours[slot] / colours[WALL]
        uses = np.array([_COLOURS[use][:3] for use in USES])[mesh.face_data["use"]]
        tiled = slot == PITCHED_ROOF
        factors[tiled] = colours[PITCHED_ROOF] / uses[tiled]
        by_face["COLOR_0"] = factors.clip(0, 1)
    data = {name: values.repeat(mesh.sizes, axis=0) for name, values in by_face.items()}
    return data | {"TEXCOORD_0": facets.uvs() * (1, -1)}  # a picture's rows count from the top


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

    def vectors(values: Any, **bounds: Any) -> int:
        kind = f"VEC{values.shape[1]}"
        return stored(values, _VERTICES, componentType=_FLOAT, type=kind, **bounds)

    for name, pieces in _objects(model, len(model.buildings) <= MOST_TEXTURED):
        primitives = []
        for material, vertices, triangles, more in pieces:
            points, colour = vertices.astype("<f4"), _COLOURS[material]
            bounds = {"min": points.min(axis=0).tolist(), "max": points.max(axis=0).tolist()}
            surface = {"baseColorFactor": colour, "metallicFactor": 0, "roughnessFactor": 0.9}
            attributes = {"POSITION": vectors(points, **bounds)}
            attributes |= {key: vectors(values.astype("<f4")) for key, values in more.items()}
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
            for material, vertices, triangles, _ in pieces:
                colours[material] = _COLOURS[material]
                np.savetxt(file, vertices, "v %.4f %.4f %.4f")
                file.write(f"usemtl {material}\n")
                np.savetxt(file, triangles + written, "f %d %d %d")
                written += len(vertices)
    entries = (
        f"newmtl {name}\nKd {r:.4f} {g:.4f} {b:.4f}\nillum 1\n"
        for name, (r, g, b, *_) in colours.items()
    )
    materials_beside(path).write_text("\n".join(entries), "utf-8")
