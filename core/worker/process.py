"""The caller's side of the worker. It has no thread: all happens within `Worker.attend`."""

import contextlib
import itertools
import json
import os
import pickle
import socket
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import Cancelled, InputError
from ..stage.job import Task, Watcher
from .channel import NOTE, Channel
from .transfer import Receiver, Sender

SLICE = 0.02  # seconds for which a result is read in one go
GRACE = 3.0  # seconds that a cancelled task has to stop, before it costs the worker its cache
ENDING = 0.05  # seconds that the worker has to end by itself
_FLAGS = ("cancelled", "satisfied")
_PACKAGE = __name__.removesuffix(".core.worker.process")


@dataclass
class Call:
    """A task that was handed to the worker. Stop it through its watcher."""

    task: Task
    watcher: Watcher
    done: bool = False
    value: Any = None
    error: BaseException | None = None
    told: dict[str, bool] = field(default_factory=dict)  # the watcher's flags that were passed on
    cancelled_at: float | None = None

    def result(self) -> Any:
        if self.error:
            raise self.error
        return self.value


class Worker:
    """A process that runs tasks in turn. It starts with the first, and again if it has ended."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None
        self._calls: dict[int, Call] = {}
        self._numbers = itertools.count()
        self.receiving = False  # whether a result is partly read

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    @property
    def calls(self) -> list[Call]:
        """Those that have no answer yet."""
        return list(self._calls.values())

    def submit(self, task: Task, watcher: Watcher) -> Call:
        if self._process and self._process.poll() is not None:
            self._lost()
        self._send(call := Call(task, watcher))
        return call

    def _send(self, call: Call) -> None:
        if self._process is None:
            self._start()
        number, folder = next(self._numbers), ""
        with contextlib.suppress(OSError):  # it may have been deleted
            folder = str(Path.cwd())
        self._channel.send(NOTE, pickle.dumps((number, {})))
        self._sender.send((number, folder, call.task))
        self._calls[number], call.told = call, {}

    def _start(self) -> None:
        ours, theirs = socket.socketpair()
        options: dict[str, Any] = {"stdin": subprocess.PIPE, "text": True}
        if sys.platform == "win32":
            options["creationflags"] = subprocess.CREATE_NO_WINDOW
        else:
            options |= {"pass_fds": [theirs.fileno()], "start_new_session": True}
        script = str(Path(__file__).with_name("launch.py"))
        try:
            process = subprocess.Popen([sys.executable, "-I", "-X", "utf8", script], **options)
            assert process.stdin is not None
            with process.stdin as stream:
                if sys.platform == "win32":
                    handle = theirs.share(process.pid).hex()
                else:
                    handle = theirs.fileno()
                paths = [os.path.abspath(path) for path in sys.path]  # noqa: PTH100 (keeps links)
                json.dump({"path": paths, "package": _PACKAGE, "socket": handle}, stream)
        except OSError as error:
            ours.close()
            raise InputError(
                f"Python ({sys.executable}) cannot be started to build the model: {error}. "
                "Allow it to run, or install Blender again."
            ) from None
        finally:
            theirs.close()
        self._process, self._channel = process, Channel(ours)
        self._sender, self._receiver = Sender(self._channel), Receiver()

    def attend(self, call: Call | None = None, within: float | None = 0.0) -> None:
        """Pass on what there is, either way; and wait so many seconds at most for `call`."""
        begun = time.monotonic()
        try:
            while self._calls and not (call and call.done):
                self._tell()
                sent = self._channel.flush()
                spent = time.monotonic() - begun
                left = SLICE if within is None else max(within, SLICE * self.receiving) - spent
                message = self._channel.receive(min(max(left, 0), SLICE if sent else 0.001))
                if message:
                    self._read(*message)
                spent = time.monotonic() - begun
                idle = left <= 0 and not message
                if within is not None and (idle or spent > max(within, SLICE)):
                    break
        except (EOFError, ConnectionError):
            self._lost()
        except BaseException:  # the two ends no longer agree on what was sent
            self.close()
            raise

    def _tell(self) -> None:
        for number, call in self._calls.items():
            flags = {name: True for name in _FLAGS if getattr(call.watcher, name)}
            if flags != call.told:
                self._channel.send(NOTE, pickle.dumps((number, flags)))
                call.told = flags
            if call.watcher.cancelled and call.cancelled_at is None:
                call.cancelled_at = time.monotonic()
        since = next(iter(self._calls.values())).cancelled_at
        if since is not None and time.monotonic() > since + GRACE and not self.receiving:
            wanted = [call for call in self._calls.values() if not call.watcher.cancelled]
            self.close()
            for call in wanted:
                call.done, call.error = False, None
                self._send(call)
            if not wanted:
                raise EOFError

    def _read(self, kind: int, data: bytearray) -> None:
        if kind == NOTE:
            number, state = pickle.loads(data)
            vars(self._calls[number].watcher).update(state)
            return
        self.receiving = True
        for number, value, error in self._receiver.read(data):
            call, self.receiving = self._calls.pop(number), False
            call.done, call.value, call.error = True, value, error

    def _lost(self) -> None:
        self.close(
            InputError(
                "The process that builds the model has ended, perhaps for lack of memory. "
                "The model is as it was. Click Generate to try again."
            )
        )

    def close(self, cause: Exception | None = None) -> None:
        """End the process. Calls that have no answer are cancelled, or fail with `cause`."""
        for call in self._calls.values():
            call.done, call.error = True, cause or Cancelled()
        process, self._process, self._calls, self.receiving = self._process, None, {}, False
        if process is None:
            return
        self._channel.close()
        del self._sender, self._receiver
        try:
            process.wait(ENDING)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
