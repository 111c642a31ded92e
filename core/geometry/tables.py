"""Tables whose rows belong to groups, and taking and splicing whole groups.

The pipeline's groups are its blocks, so the column that names a row's group is `block`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from ..lazy import np
from .arrays import Array, Ints, Mask, ReadOnly, runs


@dataclass(frozen=True, eq=False)
class Rows(ReadOnly):
    """Columns of one length, sorted by `block`."""

    block: Ints

    def __len__(self) -> int:
        return len(self.block)

    def subset(self, rows: Ints | Mask) -> Self:
        """These rows, with their blocks' numbers as they are."""
        return type(self)(**{name: column[rows] for name, column in columns(self).items()})

    def sorted(self) -> Self:
        """For rows that were made in another order. Those of one block keep theirs."""
        if (self.block[1:] >= self.block[:-1]).all():
            return self
        return self.subset(np.argsort(self.block, kind="stable"))

    def spans(self, blocks: Ints) -> tuple[Ints, Ints]:
        """Where each block's rows start and end."""
        blocks = np.asarray(blocks, self.block.dtype)  # or numpy converts the whole column
        return self.block.searchsorted(blocks), self.block.searchsorted(blocks, "right")

    def of_blocks(self, blocks: Ints) -> Self:
        """The rows of these blocks, which are numbered from 0 in the order given."""
        first, last = self.spans(blocks)
        if len(blocks) == 1:  # as after an edit, where the calls cost more than the rows
            block, rows = np.zeros(last[0] - first[0], int), np.arange(first[0], last[0])
        else:
            block, place = runs(last - first)
            rows = first[block] + place
        taken = {name: column[rows] for name, column in columns(self).items() if name != "block"}
        return type(self)(block=block, **taken)

    def place(self) -> Ints:
        """Each row's number within its block."""
        return np.arange(len(self)) - np.searchsorted(self.block, self.block)

    @classmethod
    def stacked(cls, tables: Sequence[Self]) -> Self:
        """The rows of several tables that number their blocks alike."""
        names = columns(tables[0])
        joined = {name: np.concatenate([getattr(t, name) for t in tables]) for name in names}
        return cls(**joined).sorted()


@dataclass(frozen=True, eq=False)
class ByBlock(ReadOnly):
    """Arrays with one entry per block, of which the first field is one, and `Rows` of them.

    Rows refer to each other only by numbers within their block, so blocks can be taken apart.
    """

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def of_blocks(self, blocks: Ints | Mask) -> Self:
        """These blocks, numbered from 0 in the order given."""
        chosen: Array = np.flatnonzero(blocks) if blocks.dtype == bool else blocks
        if len(chosen) == len(self) and (chosen == np.arange(len(self))).all():
            return self
        taken = {}
        for name, value in columns(self).items():
            taken[name] = value.of_blocks(chosen) if isinstance(value, Rows) else value[chosen]
        return type(self)(**taken)


Table = TypeVar("Table", bound=ByBlock)


def columns(table: Rows | ByBlock) -> dict[str, Any]:
    """A table's fields by name."""
    return {name: getattr(table, name) for name in table.__dataclass_fields__}


def spliced(sources: Sequence[Table], source: Ints, block: Ints) -> Table:
    """A table whose kth block is number `block[k]` of `sources[source[k]]`.

    Neighbouring blocks are copied in one piece, so replacing a few costs little more than a copy.
    """
    if not len(source) or (source == source[0]).all():
        return sources[source[0] if len(source) else 0].of_blocks(block)
    breaks = np.flatnonzero((np.diff(source) != 0) | (np.diff(block) != 1))
    heads, tails = np.append(0, breaks + 1), np.append(breaks, len(block) - 1)

    def pieces(first: Ints, last: Ints) -> list[tuple[int, slice]]:
        spans = map(slice, first[heads].tolist(), last[tails].tolist())
        return list(zip(source[heads].tolist(), spans, strict=True))

    def joined(arrays: Sequence[Array], spans: list[tuple[int, slice]]) -> Array:
        return np.concatenate([arrays[k][span] for k, span in spans])

    members = [np.flatnonzero(source == k) for k in range(len(sources))]

    def joined_rows(tables: Sequence[Rows]) -> Rows:
        first, last = np.zeros((2, len(block)), int)
        for mine, table in zip(members, tables, strict=True):
            first[mine], last[mine] = table.spans(block[mine])
        spans = pieces(first, last)
        taken = {
            name: joined([getattr(table, name) for table in tables], spans)
            for name in columns(tables[0])
            if name != "block"
        }
        numbers = np.arange(len(block), dtype=tables[0].block.dtype)
        return type(tables[0])(block=numbers.repeat(last - first), **taken)

    fields: dict[str, Any] = {}
    whole = pieces(block, block + 1)
    for name, value in columns(sources[0]).items():
        values = [getattr(table, name) for table in sources]
        fields[name] = joined_rows(values) if isinstance(value, Rows) else joined(values, whole)
    return type(sources[0])(**fields)


def chained(tables: Sequence[Table]) -> Table:
    """The blocks of several tables, one table after the other."""
    return spliced(tables, *runs(np.array([len(table) for table in tables])))


def interleaved(tables: Sequence[Table], places: Sequence[Ints]) -> Table:
    """The blocks of several tables, each table's at its `places`. Later tables overwrite."""
    count = max((int(place.max()) + 1 for place in places if len(place)), default=0)
    source, block = np.zeros((2, count), int)
    for k, place in enumerate(places):
        source[place], block[place] = k, np.arange(len(place))
    return spliced(tables, source, block)


def across_blocks(numbers: Ints, block: Ints) -> Ints:
    """Number on from block to block, with no gaps, what is numbered within each."""
    dense: Ints = np.unique(block * (numbers.max(initial=0) + 1) + numbers, return_inverse=True)[1]
    return dense


def within_blocks(numbers: Ints, block: Ints) -> Ints:
    """Number from 0 in each block, in the same order and with no gaps."""
    stride = numbers.max(initial=0) + 1
    distinct, dense = np.unique(block * stride + numbers, return_inverse=True)
    return np.asarray(dense - np.searchsorted(distinct, block * stride))
