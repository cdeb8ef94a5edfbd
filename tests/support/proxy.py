"""A TCP proxy on loopback, to put between the product and a real server and then break."""

import socket
from contextlib import suppress
from dataclasses import dataclass, field
from threading import Event, Lock, Thread

_CHUNK = 1 << 16


@dataclass
class Trap:
    """Set for the next request that holds `marker`. That request itself reaches the server."""

    marker: bytes
    drops: bool
    sprung: Event = field(default_factory=Event)
    """The server has answered, and the client has not heard it."""
    released: Event = field(default_factory=Event)


class Proxy:
    """Forwards `address` to `target`, both HOST:PORT. Use it in a `with`."""

    def __init__(self, target: str, port: int = 0) -> None:
        self._target = target
        self._listener = socket.create_server(("127.0.0.1", port))
        self.port = self._listener.getsockname()[1]
        self.address = f"127.0.0.1:{self.port}"
        self._lock = Lock()
        self._links: set[_Link] = set()
        self._traps: list[Trap] = []
        self._is_cut = False
        self._flowing = Event()
        self._flowing.set()
        Thread(target=self._accept, daemon=True).start()

    def __enter__(self) -> "Proxy":
        return self

    def __exit__(self, *_: object) -> None:
        self.cut()
        _end(self._listener)

    def cut(self) -> None:
        """Ends every connection, and each new one at once: the server is down."""
        with self._lock:
            self._is_cut = True
            links = list(self._links)
        for link in links:
            link.end()
        self._flowing.set()

    def black_hole(self) -> None:
        """Connections stay open and nothing passes. As in TCP, what was sent arrives on restore."""
        self._flowing.clear()

    def restore(self, target: str | None = None) -> None:
        """Undoes `cut` and `black_hole`. New connections go to `target`, if one is given."""
        with self._lock:
            self._target, self._is_cut = target or self._target, False
        self._flowing.set()

    def drop_reply(self, marker: bytes) -> Trap:
        """Loses one reply, and ends its connection."""
        return self._set(Trap(marker, drops=True))

    def hold_reply(self, marker: bytes) -> Trap:
        """Keeps one reply back until the trap's `released` is set."""
        return self._set(Trap(marker, drops=False))

    def _set(self, trap: Trap) -> Trap:
        with self._lock:
            self._traps.append(trap)
        return trap

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                Thread(target=self._serve, args=[_Link(client)], daemon=True).start()

    def _serve(self, link: "_Link") -> None:
        with suppress(OSError):
            with self._lock:
                if self._is_cut:
                    raise ConnectionResetError
                self._links.add(link)
                host, port = self._target.rsplit(":", 1)
            link.server.connect((host, int(port)))
            Thread(target=self._pass_replies, args=[link], daemon=True).start()
            self._pass_requests(link)
        link.end()
        with self._lock:
            self._links.discard(link)

    def _pass_requests(self, link: "_Link") -> None:
        tail = b""  # a marker may straddle two reads
        while data := link.client.recv(_CHUNK):
            self._flowing.wait()
            with self._lock:
                for trap in self._traps:
                    if trap.marker in tail[max(0, len(tail) - len(trap.marker) + 1) :] + data:
                        link.trap = trap
                        self._traps.remove(trap)
                        break
            link.server.sendall(data)
            tail = data

    def _pass_replies(self, link: "_Link") -> None:
        with suppress(OSError):
            while data := link.server.recv(_CHUNK):
                if (trap := link.trap) and not trap.sprung.is_set():
                    trap.sprung.set()
                    if trap.drops:
                        break
                    trap.released.wait()
                self._flowing.wait()
                link.client.sendall(data)
        self._flowing.wait()
        link.end()


class _Link:
    def __init__(self, client: socket.socket) -> None:
        self.client, self.server = client, socket.socket()
        self.trap: Trap | None = None
        for each in (self.client, self.server):
            each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def end(self) -> None:
        _end(self.client)
        _end(self.server)
        if self.trap:
            self.trap.released.set()


def _end(connection: socket.socket) -> None:
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)  # wakes the thread that reads it
    connection.close()
