"""One pass through the stages: their jobs, warnings and times, and the cache."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ..geometry.arrays import Ints, Keys
from ..geometry.tables import Table
from .cache import Cache
from .job import Job, Progress

Result = TypeVar("Result")


@dataclass
class Run:
    """Calls stages, unless the cache has their results."""

    seed: int
    cache: Cache
    progress: Progress | None = None
    seconds: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # The results that are `saved` with a model, each with its warnings: this run's, and those of
    # a saved run, which stand in for its stages.
    steps: dict[str, tuple[Any, list[str]]] = field(default_factory=dict)
    given: Mapping[str, tuple[Any, list[str]]] = field(default_factory=dict)

    def stage(
        self,
        name: str,
        function: Callable[..., Result],
        *inputs: Hashable,
        seeded: bool = True,
        part: Hashable = None,
        saved: str = "",
    ) -> Result:
        """Return `function(*inputs, job)`, from the cache if it has seen these inputs.

        Parameter structs count by value and earlier results by identity. Calls of one stage that
        should not push each other out of the cache name different `part`s.
        """
        seed = self.seed if seeded else 0

        def compute() -> tuple[Result, list[str]]:
            if saved in self.given:
                return self.given[saved]
            return self.timed(name, lambda job: (function(*inputs, job), job.warnings), seed)

        result, warnings = self.cache.whole((name, part or function), (seed, *inputs), compute)
        if saved:
            self.steps[saved] = result, warnings
        self.seconds.setdefault(name, 0.0)
        self.warnings += warnings
        return result

    def refile(self, name: str, function: Callable[..., object], *inputs: Hashable) -> None:
        """The stage's latest result turned out to be that of other inputs."""
        self.cache.rename((name, function), (self.seed, *inputs))

    def by_block(
        self,
        name: str,
        keys: Keys,
        compute: Callable[[Ints, Job], Table],
        part: Hashable = None,
        saved: str = "",
    ) -> Table:
        """A table with a block for each key. `compute` runs once, for the places of all new keys.

        A key must cover all that its block's result depends on.
        """

        def missing(places: Ints) -> Table:
            if saved in self.given:
                stored: Table = self.given[saved][0]
                return stored.of_blocks(places)
            return self.timed(name, lambda job: compute(places, job))

        self.seconds.setdefault(name, 0.0)
        table = self.cache.by_block((name, part), keys, missing)
        if saved:
            self.steps[saved] = table, []
        return table

    def timed(self, name: str, work: Callable[[Job], Result], seed: int | None = None) -> Result:
        """Run `work` as a stage. The time of stages that it calls is not counted as its own."""
        job = Job(name, self.seed if seed is None else seed, self.progress, cache=self.cache)
        start = time.perf_counter() - sum(self.seconds.values())
        job.report(0.0)
        result = work(job)
        spent = time.perf_counter() - sum(self.seconds.values()) - start
        self.seconds[name] = self.seconds.get(name, 0.0) + spent
        return result
