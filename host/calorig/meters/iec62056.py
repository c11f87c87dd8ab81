"""The data readout of EN 62056-21, by the core's reader."""

from calorig.dialogue import Operator
from calorig.domain.profile import Profile
from calorig.meters.readout import ReadoutMeter, dialect_of
from calorig_core import iec62056, iec62056_data
from calorig_core.line import Line
from calorig_core.readout import Readout


class Iec62056Meter(ReadoutMeter):
    def __init__(self, profile: Profile, line: Line, mode: str, operator: Operator | None = None) -> None:
        super().__init__(profile, line, mode, operator)
        self._reader = iec62056.Reader(line, dialect_of(profile))

    def readout(self) -> Readout:
        return self._reader.readout(self.wanted)

    @classmethod
    def decode(cls, frame: bytes, profile: Profile | None) -> Readout:
        head, bracket, rest = frame.partition(b"(")
        name, _, head = iec62056_data.greeting_in(head) or ("", "", head)
        dialect = dialect_of(profile)
        return iec62056_data.decode(name, head + bracket + rest, dialect, dialect.check)
