"""Running a stage: its own random generator, progress, warnings, timing and the cache."""

import time
import zlib
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar

import numpy as np

Result = TypeVar("Result")
# Called with a stage's name and the share of it done. Raises `Cancelled` to stop the run.
Progress: TypeAlias = Callable[[str, float], None]
Warn: TypeAlias = Callable[[str], None]

KEPT_PER_STAGE = 4


@dataclass
class Job:
    """What a stage is given beside its inputs."""

    name: str
    seed: int = 0
    progress: Progress | None = None
    warnings: list[str] = field(default_factory=list)
    number: int = 0  # of the field it works on; 0 for the site

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng([self.seed, zlib.crc32(self.name.encode()), self.number])

    def part(self, number: int, count: int) -> "Job":
        """The job of one field, whose chances do not depend on the other fields."""

        def progress(_name: str, share: float) -> None:
            self.report((number + share) / count)

        return Job(self.name, self.seed, progress, self.warnings, number)

    def report(self, share: float) -> None:
        """Say how far the stage is; this is also where it can be cancelled."""
        if self.progress:
            self.progress(self.name, min(share, 1.0))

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
