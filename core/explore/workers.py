"""Where variants are built: in this process, in several, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from typing import Any

from ..errors import InputError
from ..recipe.structs import Table
from ..stage.cache import Cache
from .evaluation import Outcome, measured, measured_in_turn

# Takes recipes by name, and yields each outcome with its name as soon as it is known.
Workers = Callable[[Mapping[str, Table]], Iterator[tuple[str, Outcome]]]
CONNECTING = 10  # seconds


@contextmanager
def workers(jobs: int | None, scheduler: str | None, studies: Sequence[str]) -> Iterator[Workers]:
    """Yield a function that builds recipes and runs the studies on them.

    It uses the Dask cluster at `scheduler` if one is given, and else `jobs` processes, by default
    one for each core. Inside Blender it uses this process.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = jobs or cores or 1
    # A new process could not import an extension, which only Blender knows how to find.
    if __name__.startswith("bl_ext."):
        count = 1
        if scheduler:
            raise InputError("--scheduler does not work in Blender. Use the urban-massing command.")
    with ExitStack() as stack:
        if scheduler:
            yield _cluster(scheduler, studies, stack)
        elif count > 1:
            yield _Processes(count, studies, stack)
        else:
            cache = Cache()
            yield lambda recipes: (
                (k, measured(recipe, studies, cache)) for k, recipe in recipes.items()
            )


def _start_worker() -> None:
    """Ctrl+C is the parent's to handle, and a worker ends when the parent does."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class _Processes:
    def __init__(self, count: int, studies: Sequence[str], stack: ExitStack) -> None:
        self._count, self._studies, self._stack = count, studies, stack
        self._pool = self._started()

    def _started(self) -> ProcessPoolExecutor:
        pool = ProcessPoolExecutor(self._count, multiprocessing.get_context("spawn"), _start_worker)
        self._stack.callback(pool.shutdown, cancel_futures=True)
        return pool

    def __call__(self, recipes: Mapping[str, Table]) -> Iterator[tuple[str, Outcome]]:
        """A worker's death fails all that is waiting; halve that until the cause stands alone."""
        lost = dict(recipes)
        try:
            names = {
                self._pool.submit(measured_in_turn, recipe, self._studies): k
                for k, recipe in lost.items()
            }
            for future in as_completed(names):
                yield names[future], future.result()
                del lost[names[future]]
        except BrokenExecutor:
            # Python 3.11 overlooks a worker that starts as the pool breaks, then waits for it.
            for process in list(self._pool._processes.values()):  # noqa: SLF001
                process.kill()
            self._pool, rest = self._started(), list(lost.items())
            if len(recipes) == 1:
                yield (
                    rest[0][0],
                    {"error": "Its process died, perhaps for lack of memory.", "retry": True},
                )
                return
            yield from self(dict(rest[: len(rest) // 2]))
            yield from self(dict(rest[len(rest) // 2 :]))


def _cluster(address: str, studies: Sequence[str], stack: ExitStack) -> Workers:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install this package with its [dask] extra."
        ) from None
    dask: Any = distributed
    try:
        client = stack.enter_context(dask.Client(address, timeout=CONNECTING, set_as_default=False))
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: {error}. Check the address.") from None

    def run(recipes: Mapping[str, Table]) -> Iterator[tuple[str, Outcome]]:
        names = {
            client.submit(measured, recipe, studies, pure=False): k for k, recipe in recipes.items()
        }
        for future in dask.as_completed(names, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # a worker has died, or lacks the package
                outcome = {
                    "error": f"On the cluster: {type(error).__name__}: {error}",
                    "retry": True,
                }
            yield names[future], outcome

    return run
