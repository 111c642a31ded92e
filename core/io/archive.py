"""Results as bytes, and back: a zip of one JSON document and the arrays that it refers to.

Nothing is pickled. Reading makes only arrays, shapes and the classes that the caller names.
"""

from __future__ import annotations

import dataclasses
import io
import json
import zipfile
from collections.abc import Callable, Mapping
from typing import Any

import msgspec

from ..geometry.arrays import Array
from ..lazy import np, shapely

DOCUMENT = "document.json"
MOST_BYTES = 2_000_000_000  # unpacked


def packed(value: object, classes: Mapping[str, type]) -> bytes:
    """`value` is made of plain values, arrays, shapes, and dataclasses and structs of `classes`."""
    stream, names = io.BytesIO(), {kind: name for name, kind in classes.items()}
    objects: list[Any] = []
    seen: dict[int, tuple[object, int]] = {}

    def stored(array: Array) -> str:
        with archive.open(name := f"{len(archive.filelist)}.npy", "w", force_zip64=True) as file:
            np.lib.format.write_array(file, array, allow_pickle=False)
        return name

    def described(item: Any) -> Any:
        if isinstance(item, shapely.Geometry):
            return {"shape": item.wkb_hex}
        if isinstance(item, np.ndarray) and item.dtype == object:
            blobs = [blob or b"" for blob in shapely.to_wkb(item).tolist()]
            data = np.frombuffer(b"".join(blobs), np.uint8)
            return {"shapes": stored(data), "sizes": stored(np.array([*map(len, blobs)], int))}
        if isinstance(item, np.ndarray):
            return {"array": stored(item)}
        if isinstance(item, msgspec.Struct):
            return {"class": names[type(item)], "keys": msgspec.to_builtins(item)}
        fields = {field.name: told(getattr(item, field.name)) for field in dataclasses.fields(item)}
        return {"class": names[type(item)], "fields": fields}

    def told(item: Any) -> Any:
        if isinstance(item, np.generic):
            return item.item()
        if item is None or isinstance(item, str | int | float):
            return item
        if isinstance(item, list):
            return [told(entry) for entry in item]
        if isinstance(item, tuple):
            return {"tuple": [told(entry) for entry in item]}
        if isinstance(item, Mapping):
            return {"mapping": {key: told(entry) for key, entry in item.items()}}
        if id(item) not in seen:  # what several results share is stored once
            objects.append(described(item))
            seen[id(item)] = item, len(objects) - 1
        return {"object": seen[id(item)][1]}

    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        root = told(value)
        archive.writestr(
            zipfile.ZipInfo(DOCUMENT), json.dumps([objects, root]), zipfile.ZIP_DEFLATED
        )
    return stream.getvalue()


def unpacked(data: bytes, classes: Mapping[str, Callable[..., object]]) -> Any:
    """The inverse of `packed`. Raises ValueError if the bytes are not what it writes."""
    objects: list[Any] = []

    def array(name: str) -> Array:
        return np.asarray(np.lib.format.read_array(io.BytesIO(archive.read(name)), False))

    def made(item: dict[str, Any]) -> Any:
        if "shape" in item:
            return shapely.from_wkb(item["shape"])
        if "shapes" in item:
            blob, ends = array(item["shapes"]).tobytes(), array(item["sizes"]).cumsum().tolist()
            blobs = [blob[start:end] or None for start, end in zip([0, *ends], ends, strict=False)]
            return shapely.from_wkb(np.array(blobs, object))
        if "array" in item:
            return array(item["array"])
        if "keys" in item:
            return msgspec.convert(item["keys"], classes[item["class"]])
        return classes[item["class"]](**{key: read(v) for key, v in item["fields"].items()})

    def read(item: Any) -> Any:
        if isinstance(item, list):
            return [read(entry) for entry in item]
        if not isinstance(item, dict):
            return item
        if "tuple" in item:
            return tuple(read(item["tuple"]))
        if "mapping" in item:
            return {key: read(entry) for key, entry in item["mapping"].items()}
        return objects[item["object"]]

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.filelist) > MOST_BYTES:
                raise ValueError("it is too large")
            described, root = json.loads(archive.read(DOCUMENT))
            for item in described:  # each refers only to those before it
                objects.append(made(item))
            return read(root)
    except Exception as error:  # zlib, GEOS, JSON and the classes each have their own
        raise ValueError(f"{type(error).__name__}: {error}") from None
