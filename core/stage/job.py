"""What a stage is given beside its inputs: chance, progress and warnings."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

from ..errors import Cancelled
from ..geometry.arrays import Floats, Ints, Mask, Shapes
from ..geometry.hashing import hashed
from ..lazy import np
from .cache import Cache
from .chance import Chance

# Called with a stage's name and the share of it done. Raises `Cancelled` to stop the run.
Progress: TypeAlias = Callable[[str, float], None]

# Work that touches no Blender data, and refers to nothing outside the core.
Task: TypeAlias = Callable[[Progress | None], Any]

MOST_STEPS = 24  # that are recorded of an automaton


@dataclass
class Watcher:
    """A `Progress` for a window to read and stop. It also sees a search as it goes."""

    status: tuple[str, float] = ("", 0.0)
    roads: Floats | None = None  # (n, 2, 2)
    lots: Floats | None = None
    fitness: tuple[float, ...] = ()
    searching: bool = False
    cancelled: bool = False
    satisfied: bool = False  # searches are to end with their best so far

    def __call__(self, stage: str, share: float) -> None:
        self.status = stage, share
        self.searching &= stage == "streets"
        if self.cancelled:
            raise Cancelled

    def stop(self) -> None:
        """End a search and build what it found; at any other time, cancel the run."""
        if self.searching and not self.satisfied:
            self.satisfied = True
        else:
            self.cancelled = True


@dataclass(frozen=True)
class Settled:
    """Agents have arrived at (n, 2) places, in that order."""

    places: Floats


@dataclass(frozen=True)
class Widened:
    """Plots have spread from (n, 2) places, all at one speed."""

    places: Floats
    plots: Shapes


@dataclass(frozen=True)
class Laid:
    """Streets were laid in this order; each, if it is given, `after` one of the last agents."""

    lines: Shapes
    after: Ints | None = None


@dataclass(frozen=True)
class Straightened:
    """The last streets that were laid have moved. Both are straight pieces, shape (n, 2, 2)."""

    before: Floats
    after: Floats


StreetEvent: TypeAlias = Settled | Widened | Laid | Straightened


@dataclass
class Recorder:
    """A `Progress` that notes how the methods arrive at their results, for an animation."""

    progress: Progress | None = None
    events: list[StreetEvent] = field(default_factory=list)  # of the streets stage
    states: dict[Any, list[Ints]] = field(default_factory=dict)  # by lattice: the cells built
    # By lattice: the voxels before the termites began, and after each of their moves.
    moves: dict[Any, list[Ints]] = field(default_factory=dict)

    def __call__(self, stage: str, share: float) -> None:
        if self.progress:
            self.progress(stage, share)


@dataclass
class Job:
    """What a stage is given beside its inputs."""

    name: str
    seed: int = 0
    progress: Progress | None = None
    warnings: list[str] = field(default_factory=list)
    number: int = 0  # of the field it works on; 0 for the site
    whole: Job | None = None  # that this is a part of
    cache: Cache = field(default_factory=Cache)  # for a method's own steps

    @cached_property
    def rng(self) -> np.random.Generator:
        """A stream, for work that spans blocks. Work on blocks draws from `chance`."""
        return np.random.default_rng([self.seed, zlib.crc32(self.name.encode()), self.number])

    @cached_property
    def chance(self) -> Chance:
        return Chance(hashed(self.seed, self.name))

    def part(self, number: int, count: int) -> Job:
        """The job of one field, whose chances do not depend on the other fields."""

        def progress(_name: str, share: float) -> None:
            self.report((number + share) / count)

        return Job(self.name, self.seed, progress, self.warnings, number, self, self.cache)

    def report(self, share: float) -> None:
        """Say how far the stage is; this is also where it can be cancelled."""
        if self.progress:
            self.progress(self.name, min(share, 1.0))

    def show(self, roads: Floats, lots: Floats, fitness: Sequence[float]) -> bool:
        """Offer a search's best so far to a watcher. Returns whether that will do."""
        watcher = (self.whole or self).progress
        if not isinstance(watcher, Watcher):
            return False
        watcher.roads, watcher.lots, watcher.fitness = roads, lots, tuple(fitness)
        watcher.searching = True
        return watcher.satisfied

    @property
    def recorder(self) -> Recorder | None:
        """What notes the run for a film, if anything does."""
        if self.whole:
            return self.whole.recorder
        return self.progress if isinstance(self.progress, Recorder) else None

    def settled(self, places: Floats) -> None:
        if self.recorder and len(places):
            self.recorder.events.append(Settled(places))

    def widened(self, places: Floats, plots: Shapes) -> None:
        if self.recorder and len(places):
            self.recorder.events.append(Widened(places, plots))

    def laid(self, lines: Shapes, after: Ints | None = None) -> None:
        if self.recorder and len(lines):
            self.recorder.events.append(Laid(lines, after))

    def straightened(self, before: Floats, after: Floats) -> None:
        if self.recorder:
            self.recorder.events.append(Straightened(before, after))

    def moved(self, lattice: Hashable, filled: Mask, afresh: bool = False) -> None:
        """Note the voxels as termites have left them, or as they find them when `afresh`."""
        if self.recorder:
            if afresh:
                self.recorder.moves[lattice] = []
            states, voxels = self.recorder.moves[lattice], np.flatnonzero(filled)
            if not (states and np.array_equal(voxels, states[-1])):
                states.append(voxels)

    @property
    def recorded(self) -> bool:
        """Whether anything takes note of `stepped`."""
        return isinstance(self.progress, Recorder)

    def stepped(self, lattice: Hashable, built: Mask) -> None:
        if isinstance(recorder := self.progress, Recorder):
            states = recorder.states.setdefault(lattice, [])
            cells = np.flatnonzero(built)
            if len(states) < MOST_STEPS and not (states and np.array_equal(cells, states[-1])):
                states.append(cells)

    def warn(self, message: str) -> None:
        self.warnings.append(f"Field {self.number}: {message}" if self.number else message)
