"""Requests and replies on the wire, and the meter's serial line that they carry through the unit.

A lost one is sent again under its own number, which the unit knows.
"""

import secrets

from calorig.domain.messages import bench_error
from calorig.support.ports import Port
from calorig_core import wire
from calorig_core.fault import Fault
from calorig_core.line import Line
from calorig_core.wire import Message

_REPLY_MS = 400
_TRIES = 10


class Link:
    def __init__(self, port: Port) -> None:
        self.port = port
        self.last_heard_ms = port.now_ms()
        self._sequence = secrets.randbelow(wire.SEQUENCES)
        self._begun = b""

    def ask(self, word: str, busy_ms: int = 0, /, **fields: int | str | bytes) -> Message:
        """The reply, or the unit's refusal as a Fault. `busy_ms` is how long the work itself may take."""
        self._sequence = (self._sequence + 1) % wire.SEQUENCES
        request = wire.encode(wire.REQUEST, self._sequence, word, fields)
        for _ in range(_TRIES):
            self.port.write(request)
            reply = self._await(self.port.now_ms() + busy_ms + _REPLY_MS)
            if reply is None:
                continue
            self.last_heard_ms = self.port.now_ms()
            if reply.word != "ok":
                raise Fault(reply.fields.get("code", ""), reply.fields.get("subject", ""))
            return reply
        raise bench_error("unit-silent", port=self.port.name)

    def _await(self, deadline_ms: int) -> Message | None:
        while (left_ms := deadline_ms - self.port.now_ms()) > 0:
            *lines, begun = (self._begun + self.port.read(left_ms)).split(b"\n")
            self._begun = begun[-wire.LONGEST_LINE :]
            for line in lines:
                reply = wire.decode(line[line.rfind(wire.REPLY) :])
                if reply and reply.sequence == self._sequence:
                    return reply
        return None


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
