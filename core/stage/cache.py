"""What earlier runs have computed: whole results, and results block by block."""

from __future__ import annotations

import itertools
import weakref
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import msgspec

from ..geometry.arrays import Ints, Keys
from ..geometry.hashing import found_in, hashed
from ..geometry.tables import Table, spliced
from ..lazy import np

Result = TypeVar("Result")

KEPT = 4  # results of a stage; block by block, times the largest of them
MOST_BATCHES = 48


class Cache:
    """Keeps what each stage has computed. Pass the same one to `generate` to reuse that.

    A cache never changes a result, only the time that it takes.
    """

    def __init__(self) -> None:
        self._results: dict[Hashable, OrderedDict[Hashable, Any]] = defaultdict(OrderedDict)
        self._batches: dict[Hashable, list[tuple[Keys, Any]]] = defaultdict(list)
        self._pinned: dict[tuple[Hashable, Hashable], Any] = {}
        self._pinned_batches: dict[Hashable, list[tuple[Keys, Any]]] = {}
        self._serials: weakref.WeakKeyDictionary[Any, int] = weakref.WeakKeyDictionary()
        self._counter = itertools.count()

    def clear(self) -> None:
        """Forget all results."""
        self._results.clear()
        self._batches.clear()
        self._pinned.clear()
        self._pinned_batches.clear()

    def pin(self) -> None:
        """Never drop what is here now, as for a saved model that could not be computed again."""
        self._pinned |= {
            (n, key): r for n, kept in self._results.items() for key, r in kept.items()
        }
        self._pinned_batches = {name: list(batches) for name, batches in self._batches.items()}

    def token(self, *inputs: object) -> int:
        """A hash of plain values and parameter structs by value, and of results by identity."""

        def told(value: object) -> object:
            if isinstance(value, msgspec.Struct):
                return msgspec.json.encode(value, enc_hook=float)
            if value is None or isinstance(value, str | int | float):
                return value
            if value not in self._serials:
                self._serials[value] = next(self._counter)
            return [self._serials[value]]

        return hashed(*map(told, inputs))

    def whole(
        self, name: Hashable, key: Hashable, compute: Callable[[], Result], kept: int = KEPT
    ) -> Result:
        """The result for `key`, computed unless it is among the latest."""
        results = self._results[name]
        if key not in results:
            results[key] = self._pinned[name, key] if (name, key) in self._pinned else compute()
        results.move_to_end(key)
        result: Result = results[key]
        while len(results) > kept:
            results.popitem(last=False)
        return result

    def rename(self, name: Hashable, key: Hashable) -> None:
        """File the latest result under another key."""
        self._results[name][key] = self._results[name].popitem()[1]

    def by_block(
        self, name: Hashable, keys: Keys, compute: Callable[[Ints], Table], kept: int = KEPT
    ) -> Table:
        """A table with a block for each key. `compute` gets the places of all unknown keys."""
        batches = self._batches[name]
        for k, (known, table) in enumerate(batches):
            if len(known) == len(keys) and (known == keys).all():
                batches.insert(0, batches.pop(k))
                same: Table = table
                return same

        source, block = np.zeros((2, len(keys)), int)
        missing = np.arange(len(keys))
        used: list[tuple[Keys, Any]] = []
        for batch in (*batches, *self._pinned_batches.get(name, ())):
            place = found_in(batch[0], keys[missing])
            if (found := place >= 0).any():
                source[missing[found]], block[missing[found]] = len(used), place[found]
                missing, used = missing[~found], [*used, batch]
            if not len(missing):
                break
        tables = [table for _, table in used]
        if len(missing) or not tables:
            source[missing], block[missing] = len(tables), np.arange(len(missing))
            tables.append(compute(missing))
        result: Table = spliced(tables, source, block)

        unused = [batch for batch in batches if all(batch is not other for other in used)]
        batches = [(keys, result), *used, *unused][:MOST_BATCHES]
        sizes = np.array([len(known) for known, _ in batches]).clip(1)
        self._batches[name] = batches[: np.count_nonzero(sizes.cumsum() <= kept * sizes.max())]
        return result
