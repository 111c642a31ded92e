"""Passing values to another process, without passing any result twice.

Results are immutable, and an edit's model shares most of them with the last. So the `Receiver`
keeps each for as long as the `Sender`'s copy lives, and later values name it by its serial number.
A value goes as parts that are each quick to read, so that Blender can read them in time slices.
"""

from __future__ import annotations

import contextlib
import io
import itertools
import pickle
import weakref
from collections import deque
from collections.abc import Callable
from typing import Any

import cloudpickle

from ..geometry.arrays import Array, Ints, Keys
from ..geometry.hashing import found_in, mixed
from ..lazy import np, shapely
from ..stage.cache import Cache
from .channel import PART, Channel

SMALL_ARRAY = 16_384  # bytes, below which an array goes with the object that holds it
SHAPES_PER_PART = 4_000  # which take about 10 ms to read
RECENT = 16  # arrays of shapes, which is more than an edit changes
MARKS = 3  # shapes by which an array is recognised as sharing others with an earlier one


def _held(serial: int) -> Any:
    """Stands in a pickle for the receiver's own look-up."""
    raise LookupError(serial)


def _addresses(shapes: Array) -> Keys:
    """The bytes of an array of objects are their addresses."""
    return np.frombuffer(shapes.tobytes(), np.uintp).astype(np.uint64)


def _is_result(value: object) -> bool:
    """The dataclasses that compare by identity, as they do in the cache."""
    declared = getattr(type(value), "__dataclass_params__", None)
    return declared is not None and not declared.eq


def _has_shapes(array: Array) -> bool:
    """Rings do not count, since WKB would bring them back as lines."""
    return bool(
        shapely.is_valid_input(array).all()
        and not (shapely.get_type_id(array) == shapely.GeometryType.LINEARRING).any()
    )


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, stream: io.BytesIO, reduce: Callable[[Any], Any]) -> None:
        super().__init__(stream)
        self._reduce = reduce

    def reducer_override(self, value: Any) -> Any:
        return self._reduce(value) or super().reducer_override(value)


class Sender:
    """One direction's sending end. The receiver must read all that it sends, in order."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._serials = itertools.count()
        self._sent: dict[int, tuple[int, weakref.ref[Any]]] = {}  # by address
        self._freed: list[int] = []
        self._marked: weakref.WeakValueDictionary[int, Array] = weakref.WeakValueDictionary()
        # A model's own arrays are in no cache, but the next model's are most like them.
        self._recent: deque[Array] = deque(maxlen=RECENT)

    def send(self, value: object) -> None:
        """Queue a value on the channel. One that cannot be pickled raises, and does no harm."""
        results: list[tuple[int, object]] = []
        stream = io.BytesIO()

        def reduce(item: Any) -> Any:
            if isinstance(item, Cache):  # each process has its own
                return Cache, ()
            if id(item) not in self._sent:
                if _is_result(item):
                    results.append((self._note(item), item))
                    return None
                if type(item) is not np.ndarray or not self._send_array(item):
                    return None
            return _held, (self._sent[id(item)][0],)

        try:
            # The list is complete by the time that it is reached.
            _Pickler(stream, reduce).dump((value, results))
        except BaseException:
            for _, item in results:
                del self._sent[id(item)]
            raise
        self._part("value", stream.getvalue(), [self._freed.pop() for _ in range(len(self._freed))])

    def _part(self, *content: object) -> None:
        self._channel.send(PART, pickle.dumps(content, pickle.HIGHEST_PROTOCOL))
        with contextlib.suppress(ConnectionError):  # which the next reading finds too
            self._channel.flush()

    def _note(self, item: object) -> int:
        serial, address = next(self._serials), id(item)
        sent, freed = self._sent, self._freed

        def free(_: object) -> None:
            del sent[address]
            freed.append(serial)

        sent[address] = serial, weakref.ref(item, free)
        return serial

    def _send_array(self, array: Array) -> bool:
        """False for one that is best pickled as usual."""
        if array.dtype != object and array.nbytes > SMALL_ARRAY:
            self._part("array", self._note(array), array)
        elif array.dtype == object and array.size >= MARKS:
            self._send_shapes(array)
        return id(array) in self._sent

    def _send_shapes(self, array: Array) -> None:
        """Those that an earlier array has too go as their places there."""
        addresses = _addresses(array)
        marks = np.partition(mixed(addresses), MARKS - 1)[:MARKS].tolist()
        earlier = (self._marked.get(mark) for mark in marks)
        base = next((own for own in earlier if own is not None and id(own) in self._sent), None)
        if base is None:
            known, found = None, np.full(array.size, -1)
        else:
            known, found = self._sent[id(base)][0], found_in(_addresses(base), addresses)
        new = np.flatnonzero(found < 0)
        if not _has_shapes(array.flat[new]):
            return
        self._marked.update(dict.fromkeys(marks, array))
        self._recent.append(array)
        serial = self._note(array)
        self._part("shapes", serial, array.shape, known, found)
        for first in range(0, len(new), SHAPES_PER_PART):
            places = new[first : first + SHAPES_PER_PART]
            self._part("wkb", serial, places, shapely.to_wkb(array.flat[places]))


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes, held: dict[int, Any]) -> None:
        super().__init__(io.BytesIO(data))
        self._held = held

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == (__name__, _held.__name__):
            return self._held.__getitem__
        return super().find_class(module, name)


class Receiver:
    """One direction's receiving end."""

    def __init__(self) -> None:
        self._held: dict[int, Any] = {}

    def read(self, part: bytes | bytearray) -> list[Any]:
        """The value that this part completes, in a list that is otherwise empty."""
        kind, *content = pickle.loads(part)
        if kind == "value":
            return [self._value(*content)]
        if kind == "array":
            self._held[content[0]] = content[1]
        elif kind == "shapes":
            self._shapes(*content)
        else:
            serial, places, wkb = content
            self._held[serial].flat[places] = shapely.from_wkb(wkb)
        return []

    def _shapes(self, serial: int, shape: tuple[int, ...], base: int | None, found: Ints) -> None:
        shapes = np.empty(len(found), object)
        if base is not None:
            shapes[found >= 0] = self._held[base].ravel()[found[found >= 0]]
        self._held[serial] = shapes.reshape(shape)

    def _value(self, data: bytes, freed: list[int]) -> Any:
        value, results = _Unpickler(data, self._held).load()
        self._held.update(results)
        for serial in freed:
            self._held.pop(serial, None)
        return value
