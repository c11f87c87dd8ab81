"""The page's server, on loopback and in a thread of its own."""

import logging
import socket
import threading
import time
from collections.abc import Callable
from typing import Self

import uvicorn

from calorig.support import model
from calorig.support.errors import BenchError
from calorig.web.app import create
from calorig.web.benches.room import Room


def listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise BenchError(
            f"Cannot listen on port {port}: {error.strerror}.",
            "port",
            command="Is calorig serving already? Choose another with --port.",
        ) from None
    # asyncio sets this only on sockets that name their protocol. Without it, each body waits 40 ms behind its header.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


class Server:
    """The page's server, in a thread of its own.

    Leaving it aborts the room's work first, so that the pulses stop whatever the browsers do.
    """

    def __init__(self, room: Room, listener: socket.socket) -> None:
        port = listener.getsockname()[1]
        self.url = f"http://127.0.0.1:{port}/"
        self._room = room
        model.build_now()
        config = uvicorn.Config(
            create(room, port),
            log_level="warning",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=5,
        )
        self._uvicorn = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._uvicorn.run, args=([listener],), name="page", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        self.wait(until=lambda: self._uvicorn.started, nap_s=0.01)
        return self

    def __exit__(self, *_: object) -> None:
        self._room.close()
        # A download that is still going on is cut off, which is no error to report.
        logging.getLogger("uvicorn.error").setLevel(logging.CRITICAL)
        self._uvicorn.should_exit = True
        self._thread.join()

    def wait(self, until: Callable[[], bool], nap_s: float = 0.05) -> None:
        while not until():
            if not self._thread.is_alive():
                raise BenchError(
                    "The page's server has stopped.", "port", advice="See the messages above, and start it again."
                )
            time.sleep(nap_s)
