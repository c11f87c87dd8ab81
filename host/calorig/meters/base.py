"""What a run needs of a meter, whatever it speaks."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, cast

from calorig.dialogue import Operator
from calorig.domain.messages import message
from calorig.domain.profile import Profile
from calorig.domain.records import MeterFacts, Reading
from calorig.domain.setting_values import FlowSensor
from calorig.meters.entry import Entries
from calorig.support.errors import InputError
from calorig.support.message import Message
from calorig_core.conditions import Point
from calorig_core.line import Line
from calorig_core.readout import Readout
from calorig_core.registers import TEMPERATURES
from calorig_core.samples import Series


@dataclass(frozen=True)
class Identity:
    """What a meter tells of itself. None stands for what it does not tell."""

    serial: str | None = None
    customer_no: str | None = None
    type_no: str | None = None
    config_no: str | None = None
    software: str | None = None
    checksum: str | None = None
    info_bits: int | None = None
    flow_sensor: FlowSensor | None = None

    @classmethod
    def of(cls, found: Readout) -> "Identity":
        told = found.software, found.checksum, found.info_bits, cast(FlowSensor | None, found.flow_sensor or None)
        return cls(found.serial, found.customer_no, found.type_no, None, *told)


class Meter(ABC):
    """A meter on its line. Its methods raise the core's Fault, or BenchError."""

    readings: Literal["read", "typed"] = "read"

    def __init__(self, profile: Profile, line: Line, mode: str, operator: Operator | None = None) -> None:
        self.operator = operator or Operator()
        self.profile = profile
        self.line = line
        self.mode = mode
        self.flow_sensor = profile.flow_sensor or "inlet"  # a run sets it, once that is known
        self.notes: list[Message] = []
        self.entries = Entries(self.operator, line, self.note)

    @property
    def autointegrates(self) -> bool:
        """Whether `autointegrate` can start one. If not, the operator is asked to."""
        return bool(self.profile.autointegration_in(self.mode).command)

    def note(self, words: str | Message) -> None:
        """Have the record say something, such as what could not be checked."""
        note = message("text", text=words) if isinstance(words, str) else words
        if note not in self.notes:
            self.notes.append(note)

    def sample(self, names: list[str], series: Series, point: Point) -> Reading:
        """The next sample of a run's series: those of the named registers that the meter has, as they are now."""
        return self.read(names)

    def sends_temperatures(self, first_reading: Reading) -> list[str]:
        """Those that a run must see, by a first reading."""
        return [name for name in TEMPERATURES if name in first_reading]

    def set_as(self, facts: MeterFacts) -> Reading:
        """Hear how the meter is set. Returns the registers whose steps are known only from that."""
        self.flow_sensor = facts.flow_sensor or self.flow_sensor
        return {}

    def remarks(self) -> list[str]:
        """What the last reply held besides its values."""
        return []

    def causes(self) -> list[Message]:
        """What the meter itself says is wrong just now. A run asks after a fault, while the point is still selected."""
        return []

    @abstractmethod
    def identify(self) -> Identity: ...

    @abstractmethod
    def serial(self) -> str | None:
        """Read anew, to show that the meter is still the same one."""

    @abstractmethod
    def read(self, names: Sequence[str]) -> Reading:
        """Those of the named registers that the meter has."""

    def autointegrate(self, volume_ul: int, integrations: int) -> bool:
        """Send the command once. False if it was not acknowledged, and so may or may not have begun."""
        return False

    @classmethod
    def decode(cls, frame: bytes, profile: Profile | None) -> Readout:
        """What one reply holds."""
        raise InputError("This protocol has no replies to decode.", advice="Choose kmp, mbus or iec62056.")
