"""Messages over a socket, which unlike a pipe can be read without waiting on every platform."""

import contextlib
import select
import socket
import struct
import sys
import time
from collections import deque

PART, NOTE = 0, 1  # a part of a value; a pickle of a few plain values, such as progress
BUFFER = 1 << 20  # bytes; macOS gives 8 kB unasked
_HEADER = struct.Struct("<BQ")  # the kind and the length


class Channel:
    """One thread may `receive` while another does `send` and `flush`."""

    def __init__(self, link: socket.socket) -> None:
        link.setblocking(False)
        if sys.platform == "win32":  # where a pair is TCP, which would hold small messages back
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with contextlib.suppress(OSError):
            link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, BUFFER)
        self._link = link
        self._outbox: deque[memoryview] = deque()
        self._kind: int | None = None  # of the message whose header has been read
        self._buffer, self._filled = bytearray(_HEADER.size), 0

    def send(self, kind: int, data: bytes) -> None:
        """Queue a message for `flush`."""
        self._outbox += memoryview(_HEADER.pack(kind, len(data))), memoryview(data)

    def flush(self, wait: bool = False) -> bool:
        """Send what the socket takes now, or with `wait` all. Returns whether all has gone."""
        while self._outbox:
            try:
                rest = self._outbox[0][self._link.send(self._outbox[0]) :]
            except BlockingIOError:
                if not wait:
                    return False
                select.select([], [self._link], [])
                continue
            self._outbox.popleft()
            if rest:
                self._outbox.appendleft(rest)
        return True

    def receive(self, within: float | None) -> tuple[int, bytearray] | None:
        """The next message, if it is whole within so many seconds. EOFError if none can come."""
        due = None if within is None else time.monotonic() + within
        while True:
            try:
                count = self._link.recv_into(memoryview(self._buffer)[self._filled :])
            except BlockingIOError:
                left = None if due is None else max(due - time.monotonic(), 0)
                if not select.select([self._link], [], [], left)[0]:
                    return None
                continue
            if not count:
                raise EOFError
            self._filled += count
            if self._filled < len(self._buffer):
                continue
            kind, data, self._filled = self._kind, self._buffer, 0
            if kind is not None:
                self._kind, self._buffer = None, bytearray(_HEADER.size)
                return kind, data
            self._kind, length = _HEADER.unpack(data)
            self._buffer = bytearray(length)

    def close(self) -> None:
        self._link.close()
