"""The worker's side: it runs one task after another, until its socket closes."""

import _thread
import contextlib
import os
import pickle
import queue
import signal
import socket
import threading
import time
import traceback

from ..errors import Cancelled, InputError
from ..stage.job import Task, Watcher
from .channel import NOTE, PART, Channel
from .transfer import Receiver, Sender

REPORT_EVERY = 0.05  # seconds
TIDYING = 0.5  # seconds in which an interrupted task may remove its temporary files


class _Reporter(Watcher):
    """Passes a task's progress on to the watcher in Blender."""

    def __init__(self, channel: Channel, number: int) -> None:
        super().__init__()
        self._channel, self._number, self._due = channel, number, 0.0

    def __call__(self, stage: str, share: float) -> None:
        super().__call__(stage, share)
        if time.monotonic() > self._due:
            seen = ("status", "roads", "lots", "fitness", "searching")
            state = {name: getattr(self, name) for name in seen}
            self._channel.send(NOTE, pickle.dumps((self._number, state)))
            self._channel.flush()
            self._due = time.monotonic() + REPORT_EVERY


def _listen(
    channel: Channel, watchers: dict[int, Watcher], parts: queue.SimpleQueue[bytearray]
) -> None:
    """On a thread, so that a running task hears of Esc, and none outlives Blender."""
    with contextlib.suppress(EOFError, OSError):
        while message := channel.receive(None):
            if message[0] == PART:
                parts.put(message[1])
                continue
            number, state = pickle.loads(message[1])
            if not state:
                watchers[number] = _Reporter(channel, number)
            elif watcher := watchers.get(number):
                vars(watcher).update(state)
    _thread.interrupt_main()
    parts.put(bytearray())  # wakes it
    time.sleep(TIDYING)
    os._exit(0)


def _answer(sender: Sender, request: tuple[int, str, Task], watcher: Watcher) -> None:
    number, folder, task = request
    try:
        with contextlib.suppress(OSError):
            os.chdir(folder)
        if watcher.cancelled:
            raise Cancelled
        sender.send((number, task(watcher), None))
    except (InputError, Cancelled) as error:
        sender.send((number, None, error))
    except MemoryError:
        short = InputError("The model does not fit into memory. Make the site smaller.")
        sender.send((number, None, short))
    except Exception:
        sender.send((number, None, RuntimeError(traceback.format_exc())))


def serve(link: socket.socket) -> None:
    channel = Channel(link)
    sender, receiver = Sender(channel), Receiver()
    watchers: dict[int, Watcher] = {}
    parts: queue.SimpleQueue[bytearray] = queue.SimpleQueue()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # Blender may have been ignoring it
    with contextlib.suppress(KeyboardInterrupt, OSError):
        threading.Thread(target=_listen, args=(channel, watchers, parts), daemon=True).start()
        while part := parts.get():
            for request in receiver.read(part):
                _answer(sender, request, watchers[request[0]])
                del watchers[request[0]]
                channel.flush(wait=True)
    os._exit(0)  # freeing a city takes seconds
