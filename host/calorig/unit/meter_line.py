"""The meter's serial line, carried through the unit."""

from calorig.unit.link import Link
from calorig_core import wire
from calorig_core.line import Line

_LONGEST_WAIT_MS = 150  # Ctrl-C is noticed between two reads


class MeterLine(Line):
    def __init__(self, link: Link) -> None:
        self._link = link

    def configure(self, baud: int, framing: str) -> None:
        self._link.ask("line", baud=baud, framing=framing)

    def write(self, data: bytes) -> None:
        for at in range(0, len(data), wire.CHUNK):
            self._link.ask("send", data=data[at : at + wire.CHUNK])

    def read(self, timeout_ms: int) -> bytes:
        wait_ms = min(timeout_ms, _LONGEST_WAIT_MS)
        return self._link.ask("receive", wait_ms, wait_ms=wait_ms).data("data")

    def now_ms(self) -> int:
        return self._link.port.now_ms()
