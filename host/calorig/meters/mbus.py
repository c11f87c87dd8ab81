"""Wired and optical M-Bus, EN 13757-2 and -3, by the core's reader."""

from collections.abc import Iterator
from contextlib import contextmanager

from calorig.dialogue import Operator
from calorig.domain.messages import bench_error
from calorig.domain.profile import Profile
from calorig.meters.readout import ReadoutMeter, dialect_of
from calorig_core import mbus, mbus_frames
from calorig_core.fault import Fault
from calorig_core.line import Line
from calorig_core.mbus_row import SEVERAL_METERS, Row
from calorig_core.readout import Readout
from calorig_core.readouts import DAMAGED


class MbusMeter(ReadoutMeter):
    def __init__(self, profile: Profile, line: Line, mode: str, operator: Operator | None = None) -> None:
        super().__init__(profile, line, mode, operator)
        self._reader = mbus.Reader(line, dialect_of(profile))
        self.readouts.calls = self._reader.calls

    def readout(self) -> Readout:
        with _refusing_encrypted():
            return _remarked(self._reader.readout(self.wanted))

    @contextmanager
    def worded(self) -> Iterator[None]:
        address = self.profile.secondary_address or self.profile.address
        try:
            with super().worded():
                yield
        except Fault as fault:
            if fault.code == "silent":
                raise bench_error("mbus-silent", "silent", address=address, baud=self.profile.baud) from None
            if fault.subject in (DAMAGED, SEVERAL_METERS) and not self.readouts.last:
                raise bench_error("mbus-garbled", "bad-frame", address=address) from None
            raise

    def autointegrate(self, volume_ul: int, integrations: int) -> bool:
        return self._reader.order(self.profile.autointegration_in(self.mode).command_bytes(volume_ul, integrations))

    @classmethod
    def decode(cls, frame: bytes, profile: Profile | None) -> Readout:
        row, replies = Row(dialect_of(profile)), mbus_frames.replies(frame)
        for reply in replies:
            if isinstance(reply, Fault):
                raise reply
            with _refusing_encrypted():
                row.add(reply)
        if not replies:
            raise Fault("bad-frame", "it holds no meter's frame, which runs from 68 L L 68 to 16")
        found = row.joined()
        if row.announces_more:
            found.remarks.append("The meter announces a further telegram.")
        return _remarked(found)


@contextmanager
def _refusing_encrypted() -> Iterator[None]:
    try:
        yield
    except Fault as fault:
        if fault.code != "encrypted":
            raise
        raise bench_error("encrypted", mode=fault.found) from None


def _remarked(found: Readout) -> Readout:
    if found.only_stored:
        found.remark(str(bench_error("mbus-only-stored")))
    return found
