"""A sound bench with fewer turns of the simulator: no bytes on USB, and the meter on a line of its own.

The firmware's commands, the pulses, the meter's protocol and its time on the line are all there.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from unittest import mock

from calorig.sim.rig import OpticalHead, Rig
from calorig.unit import Unit
from calorig.unit.link import Link
from calorig_core.line import Line
from calorig_core.wire import Message

_NAP_MS = 1000
_LOOK_US = 100_000


class _Link(Link):
    def __init__(self, rig: Rig) -> None:
        super().__init__(rig.usb)
        self._rig = rig

    def ask(self, word: str, busy_ms: int = 0, /, **fields: int | str | bytes) -> Message:
        self._rig.run_for(1000)
        reply = self._rig.pico.firmware._session.commands.run(_message(word, fields))
        self.last_heard_ms = self.port.now_ms()
        return _message("ok", reply)


class _Line(OpticalHead):
    def read(self, timeout_ms: int) -> bytes:
        """Like the unit's, it returns once the line has fallen quiet."""
        wire = self._rig.world.optical_wire
        self._rig.run_for(min(timeout_ms * 1000, wire.busy_for_us() or _LOOK_US))
        return wire.take()


@contextmanager
def long_naps(rig: Rig) -> Iterator[None]:
    """Nobody will abort or press the button, so PC and unit need not look out for it many times a second."""
    rig.pico.least_idle_ms = _NAP_MS
    with mock.patch("calorig.run.watch._NAP_MS", _NAP_MS):
        yield


def connect(rig: Rig) -> tuple[Unit, Line]:
    unit = Unit(rig.usb)
    unit.link = _Link(rig)
    return unit, rig.world.bay.in_view(_Line(rig))


def _message(word: str, fields: dict[str, int | str | bytes]) -> Message:
    texts = {name: value.hex() if isinstance(value, bytes) else str(value) for name, value in fields.items()}
    return Message(0, word, texts)
