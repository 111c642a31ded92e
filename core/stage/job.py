"""Running a stage: its own random generator, progress, warnings, timing and the cache."""

import time
import zlib
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar

from ..errors import Cancelled
from ..geometry.arrays import Floats, Ints, Mask
from ..lazy import np

Result = TypeVar("Result")
# Called with a stage's name and the share of it done. Raises `Cancelled` to stop the run.
Progress: TypeAlias = Callable[[str, float], None]

KEPT_PER_STAGE = 4
MOST_STEPS = 24  # that are recorded of an automaton


@dataclass
class Watcher:
    """A `Progress` for another thread to read and stop. It also sees a search as it goes."""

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


@dataclass
class Recorder:
    """A `Progress` that notes how the methods arrive at their results, for an animation."""

    progress: Progress | None = None
    places: list[Floats] = field(default_factory=list)  # in the order they were settled
    states: dict[Any, list[Ints]] = field(default_factory=dict)  # by lattice: the cells built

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
    whole: "Job | None" = None  # that this is a part of

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng([self.seed, zlib.crc32(self.name.encode()), self.number])

    def part(self, number: int, count: int) -> "Job":
        """The job of one field, whose chances do not depend on the other fields."""

        def progress(_name: str, share: float) -> None:
            self.report((number + share) / count)

        return Job(self.name, self.seed, progress, self.warnings, number, self)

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

    def settled(self, places: Floats) -> None:
        if isinstance(recorder := (self.whole or self).progress, Recorder):
            recorder.places.append(places)

    def stepped(self, lattice: Hashable, built: Mask) -> None:
        if isinstance(recorder := self.progress, Recorder):
            states = recorder.states.setdefault(lattice, [])
            cells = np.flatnonzero(built)
            if len(states) < MOST_STEPS and not (states and np.array_equal(cells, states[-1])):
                states.append(cells)

    def warn(self, message: str) -> None:
        self.warnings.append(f"Field {self.number}: {message}" if self.number else message)


class Cache:
    """Keeps each stage's latest results. Pass the same one to `generate` to reuse them."""

    def __init__(self) -> None:
        self._stages: dict[tuple[str, int], OrderedDict[Hashable, tuple[Any, list[str]]]]
        self._stages = defaultdict(OrderedDict)

    def clear(self) -> None:
        """Forget all results."""
        self._stages.clear()


@dataclass
class Run:
    """One pass through the stages."""

    seed: int
    cache: Cache
    progress: Progress | None = None
    seconds: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def stage(
        self,
        name: str,
        function: Callable[..., Result],
        *inputs: Hashable,
        seeded: bool = True,
        part: int = 0,
    ) -> Result:
        """Return `function(*inputs, job)`, from the cache if it has seen these inputs.

        Parameter structs count by value and earlier results by identity. A stage that runs
        several times numbers its `part`s: fields from 1, and other steps below 0.
        """
        seed = self.seed if seeded else 0
        kept, key = self.cache._stages[name, part], (seed, *inputs)
        self.seconds.setdefault(name, 0.0)
        if key not in kept:
            job, start = Job(name, seed, self.progress, number=max(part, 0)), time.perf_counter()
            job.report(0.0)
            kept[key] = function(*inputs, job), job.warnings
            self.seconds[name] += time.perf_counter() - start
            if len(kept) > KEPT_PER_STAGE:
                kept.popitem(last=False)
        kept.move_to_end(key)
        result: Result = kept[key][0]
        self.warnings += kept[key][1]
        return result

    def refile(self, name: str, *inputs: Hashable) -> None:
        """The stage's latest result turned out to be that of other inputs."""
        kept = self.cache._stages[name, 0]
        kept[self.seed, *inputs] = kept.popitem()[1]
