"""A connection for thousands of messages a second.

paho makes about nine system calls for each message that it receives, and gives up the interpreter at each, so
beside a busy loop it falls behind and the falls wait at the broker. Here its socket is wrapped: PUBLISH
packets are taken out of the stream many at a time and acknowledged together, and paho deals with the rest.
"""

from __future__ import annotations

import socket
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from aal.mqtt.connection import Connection

READ_BYTES = 256 * 2**10
# When messages come one by one in quick succession, waiting for a few makes the reads fewer. A broker sends
# only so many that are unacknowledged (Mosquitto 20, unless told otherwise), so the wait goes by the most
# that it has been seen to send at once.
LEAST_WINDOW = 20
FASTEST_PER_S = 5000  # messages, which the wait must let through
LONGEST_GATHER_S = 0.03

# MQTT 3.1.1, sections 3.3 and 3.4. The node subscribes at QoS 1, so no message comes at QoS 2.
_PUBLISH, _QOS_1, _QOS_2, _RETAIN, _PUBACK = 0x30, 0x02, 0x04, 0x01, b"\x40\x02"
_NOT_NOW = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class BulkConnection(Connection):
    def __enter__(self) -> BulkConnection:
        # A paho without this method would never call the replacement, and would only be slower.
        if create := getattr(self._client, "_create_socket", None):
            self._client._create_socket = lambda: Sieve(create(), self._deliver)  # type: ignore
        super().__enter__()
        return self

    def _deliver(self, topic: str, payload: bytes, retained: bool) -> None:
        self._tell(self._on_message, topic, payload, retained)


class Sieve:
    """A socket from which the incoming messages have been taken."""

    def __init__(self, inner: socket.socket, deliver: Callable[[str, bytes, bool], object]) -> None:
        self._inner, self._deliver = inner, deliver
        self.fileno = inner.fileno
        self._partial = b""  # the beginning of a packet
        self._others = bytearray()  # whole packets, for paho
        self._acknowledgements = bytearray()
        self._offered = 0  # bytes of them in a write that must be repeated, which TLS wants unchanged
        self._mid_packet = False  # whether paho has more of one to write
        self._read_s = 0.0
        self._window = LEAST_WINDOW

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def pending(self) -> int:
        return len(self._others) + (self._inner.pending() if isinstance(self._inner, ssl.SSLSocket) else 0)

    def recv(self, size: int) -> bytes:
        if not self._others:
            data = self._inner.recv(READ_BYTES)
            if not data:
                return b""
            messages = self._sift(self._partial + data)
            with suppress(*_NOT_NOW):
                self._acknowledge()
            self._window = max(self._window, messages)
            if 0 < messages < self._window // 2 and not self._partial:
                now_s, gather_s = time.monotonic(), min(self._window / FASTEST_PER_S, LONGEST_GATHER_S)
                if now_s - self._read_s < 3 * gather_s and not self.pending():
                    time.sleep(gather_s)
                self._read_s = now_s
            if not self._others:
                raise BlockingIOError
        taken = bytes(self._others[:size])
        del self._others[:size]
        return taken

    def send(self, data: bytes) -> int:
        self._acknowledge()
        self._mid_packet = True
        sent = self._inner.send(data)
        self._mid_packet = sent < len(data)
        with suppress(*_NOT_NOW):
            self._acknowledge()
        return sent

    def _acknowledge(self) -> None:
        while self._acknowledgements and not self._mid_packet:
            self._offered = self._offered or len(self._acknowledgements)
            del self._acknowledgements[: self._inner.send(bytes(self._acknowledgements[: self._offered]))]
            self._offered = 0

    def _sift(self, data: bytes) -> int:
        start = messages = 0
        while (bounds := _bounds(data, start)) is not None:
            body, end = bounds
            flags = data[start]
            if flags & (0xF0 | _QOS_2) == _PUBLISH:
                payload = name_end = body + 2 + int.from_bytes(data[body : body + 2])
                if flags & _QOS_1:
                    payload += 2
                if payload > end:
                    raise ConnectionError("the broker sent a malformed packet")
                name = data[body + 2 : name_end].decode(errors="replace")
                self._deliver(name, data[payload:end], bool(flags & _RETAIN))
                if flags & _QOS_1:
                    self._acknowledgements += _PUBACK + data[name_end:payload]
                messages += 1
            else:
                self._others += data[start:end]
            start = end
        self._partial = data[start:]
        return messages


def _bounds(data: bytes, start: int) -> tuple[int, int] | None:
    """Where the body of the packet at `start` begins and ends, if all of it is there."""
    length = 0
    for place, byte in enumerate(data[start + 1 : start + 5]):
        length |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            body = start + 2 + place
            return (body, body + length) if body + length <= len(data) else None
    if len(data) >= start + 5:
        raise ConnectionError("the broker sent a malformed packet")
    return None
