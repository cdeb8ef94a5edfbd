"""A watcher that costs almost nothing: it notes when bytes arrive, and reads them afterwards.

A gRPC client takes as long to read a push as the server takes to write it. With hundreds on one
machine, a benchmark would time the clients.
"""

import socket
import struct
from collections.abc import Iterator
from time import perf_counter

from frtb_api.v1 import capital_pb2 as pb

_DATA, _HEADERS, _SETTINGS, _PING, _WINDOW_UPDATE = 0, 1, 4, 6, 8  # RFC 9113, section 6
_END_STREAM = _ACK = 1
_END_HEADERS = 4
_INITIAL_WINDOW_SIZE = 4
_WIDE = 2**30
_FRAME_HEAD, _MESSAGE_HEAD = 9, 5
_REQUEST = {
    ":method": "POST",
    ":scheme": "http",
    ":path": "/frtb_api.v1.CapitalService/WatchCapital",
    ":authority": "localhost",
    "content-type": "application/grpc",
    "te": "trailers",
}


class BareWatcher:
    """One node, on a connection of its own. One that does not read gives room for a few pushes."""

    def __init__(self, address: str, node: str, reads: bool = True) -> None:
        host, _, port = address.rpartition(":")
        self.node = node
        self.socket = socket.create_connection((host, int(port)), timeout=60)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._unread = b""
        self._arrivals: list[tuple[float, bytes]] = []
        request = pb.WatchCapitalRequest(scope={"portfolio": node, "depth": 0}).SerializeToString()
        headers = "".join(f"\0{chr(len(k))}{k}{chr(len(v))}{v}" for k, v in _REQUEST.items())
        window = struct.pack(">HI", _INITIAL_WINDOW_SIZE, _WIDE if reads else 4_096)
        self.socket.sendall(
            b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
            + _frame(_SETTINGS, 0, 0, window)
            + _frame(_WINDOW_UPDATE, 0, 0, struct.pack(">I", _WIDE))
            + _frame(_HEADERS, _END_HEADERS, 1, headers.encode())
            + _frame(_DATA, _END_STREAM, 1, struct.pack(">BI", 0, len(request)) + request)
        )
        while not self._arrivals:
            self.receive()

    def receive(self) -> None:
        if not (received := self.socket.recv(2**16)):
            raise ConnectionError(f"the server ended the watch of {self.node}")
        now, unread = perf_counter(), self._unread + received
        while len(unread) >= (end := _FRAME_HEAD + int.from_bytes(unread[:3])):
            kind, flags, payload, unread = (
                unread[3],
                unread[4],
                unread[_FRAME_HEAD:end],
                unread[end:],
            )
            if kind == _DATA:
                self._arrivals.append((now, payload))
            elif kind in (_SETTINGS, _PING) and not flags & _ACK:
                self.socket.sendall(_frame(kind, _ACK, 0, payload if kind == _PING else b""))
        self._unread = unread

    def pushes(self) -> Iterator[tuple[float, pb.Figures]]:
        unread = b""
        for time, payload in self._arrivals:
            unread += payload
            while len(unread) >= (end := _MESSAGE_HEAD + int.from_bytes(unread[1:_MESSAGE_HEAD])):
                yield time, pb.Figures.FromString(unread[_MESSAGE_HEAD:end])
                unread = unread[end:]

    def close(self) -> None:
        self.socket.close()


def _frame(kind: int, flags: int, stream: int, payload: bytes) -> bytes:
    return len(payload).to_bytes(3) + struct.pack(">BBI", kind, flags, stream) + payload
