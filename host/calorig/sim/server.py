"""A rig in real time, with the unit's USB and the meter's optical port as sockets on this machine."""

import select
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from calorig.sim.rig import Rig
from calorig.support.errors import BenchError

_TURN_S = 0.01


class _Socket:
    """Like a serial port, it has one user at a time."""

    def __init__(self, port: int, put: Callable[[bytes], None], take: Callable[[], bytes]) -> None:
        try:
            self.listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise BenchError(
                f"Cannot listen on port {port}: {error.strerror}.", "port", advice="Choose another."
            ) from error
        self.url = f"socket://127.0.0.1:{self.listener.getsockname()[1]}"
        self.client: socket.socket | None = None
        self._put = put
        self._take = take

    def receive(self, ready: list[socket.socket]) -> None:
        if self.client and self.client in ready:
            data = b""
            with suppress(OSError):
                data = self.client.recv(4096)
            if data:
                self._put(data)
            else:
                self.hang_up()
        elif self.listener in ready:
            newcomer = self.listener.accept()[0]
            if self.client:
                newcomer.close()
            else:
                newcomer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                newcomer.settimeout(0.5)
                self.client = newcomer

    def send(self) -> None:
        if (data := self._take()) and self.client:
            try:
                self.client.sendall(data)
            except OSError:
                self.hang_up()

    def hang_up(self) -> None:
        if self.client:
            self.client.close()
        self.client = None


class Server:
    """Set `key` to press the meter's key, and `stop` to end `serve`. `on_display` hears of each change."""

    def __init__(self, rig: Rig, port: int = 0) -> None:
        self._rig = rig
        wire = rig.world.optical_wire
        wire.configure(*rig.world.bay.meter.setting)
        wire.any_baud = True
        self.on_display: Callable[[str], None] = lambda shown: print(f"Display: {shown}", file=sys.stderr, flush=True)
        self.unit = _Socket(port, rig.usb.put, rig.usb.take)
        self.optical_head = _Socket(0, wire.send, wire.take)
        self.key = threading.Event()
        self.stop = threading.Event()

    def serve(self) -> None:
        rig, ends = self._rig, (self.unit, self.optical_head)
        shown = ""
        try:
            while not self.stop.is_set():
                sockets = [one for end in ends for one in (end.client, end.listener) if one]
                ready = select.select(sockets, [], [], 0 if rig.pico.usb_in else _TURN_S)[0]
                rig.run_for(0)
                for end in ends:
                    end.receive(ready)
                if self.key.is_set():
                    self.key.clear()
                    rig.world.calculator.press_key()
                rig.pico.step(rig.timeline.now_us)
                for end in ends:
                    end.send()
                if shown != (shown := rig.world.bay.display()):
                    self.on_display(shown)
        finally:
            for end in ends:
                end.hang_up()
                end.listener.close()
