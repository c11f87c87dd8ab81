"""The serial line to the meter. It carries bytes, whatever the protocol."""

import time

from machine import UART, Pin

from calorig_core import wire
from calorig_core.fault import Fault
from calorig_core.line import Line
from calorig_fw import pins
from calorig_fw.clock import Clock

LONGEST_READ_MS = 250  # an abort waits no longer than this for its turn
_PARITY = {"N": None, "E": 0, "O": 1}
_BUFFER = 1024
_LOOK_MS = 5
_LONGEST_SENDING_MS = 2000


class MeterPort(Line):
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._setting = (0, "")
        self.configure(1200, "8N2")

    def configure(self, baud: int, framing: str) -> None:
        if len(framing) != 3 or framing[0] not in "78" or framing[1] not in _PARITY or framing[2] not in "12":
            raise Fault("bad-field", "framing")
        if (baud, framing) == self._setting:
            return
        if self._setting[0]:
            self._finish_sending()
        self._setting = (baud, framing)
        self._quiet_ms = 22_000 // baud + _LOOK_MS
        self._uart = UART(
            pins.METER_UART,
            baudrate=baud,
            bits=int(framing[0]),
            parity=_PARITY[framing[1]],
            stop=int(framing[2]),
            tx=Pin(pins.METER_TX),
            rx=Pin(pins.METER_RX),
            txbuf=_BUFFER,
            rxbuf=_BUFFER,
        )

    def write(self, data: bytes) -> None:
        self._take(_BUFFER)
        if self._uart.write(data) != len(data):
            raise Fault("busy")

    def read(self, timeout_ms: int) -> bytes:
        """Returns early once the line has fallen quiet, so that a frame mostly comes in one piece."""
        waiting = quiet_ms = 0
        for _ in range(0, min(timeout_ms, LONGEST_READ_MS), _LOOK_MS):
            before, waiting = waiting, self._uart.any()
            quiet_ms = quiet_ms + _LOOK_MS if waiting == before else 0
            if waiting >= wire.CHUNK or (waiting and quiet_ms >= self._quiet_ms):
                break
            time.sleep_ms(_LOOK_MS)
        return self._take(wire.CHUNK)

    def now_ms(self) -> int:
        return self._clock.now_ms()

    def _finish_sending(self) -> None:
        """Setting up the UART resets it, and a protocol may change its baud rate right after a request."""
        for _ in range(0, _LONGEST_SENDING_MS, _LOOK_MS):
            if self._uart.txdone():
                return
            time.sleep_ms(_LOOK_MS)
        raise Fault("busy")

    def _take(self, most: int) -> bytes:
        size = min(self._uart.any(), most)  # asking for more would wait for it
        return (self._uart.read(size) or b"") if size else b""
