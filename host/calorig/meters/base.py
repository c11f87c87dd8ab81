"""What a run needs of a meter, whatever it speaks."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from calorig.dialogue import Operator
from calorig.profile import Profile
from calorig.records import Reading
from calorig_core.line import Line
from calorig_core.point import Bench, Task, measure


@dataclass(frozen=True)
class Identity:
    """None stands for what the meter does not tell."""

    serial: str | None = None
    customer_no: str | None = None
    type_no: str | None = None
    config_no: str | None = None


class Meter(ABC):
    """Methods raise the core's Fault, or BenchError."""

    readings: Literal["read", "typed"] = "read"

    def __init__(self, profile: Profile, line: Line, mode: str, operator: Operator | None = None) -> None:
        self.operator = operator or Operator()
        self.profile = profile
        self.line = line
        self.mode = mode

    def measure(self, bench: Bench, task: Task) -> tuple[Reading, Reading]:
        """The readings before and after a point's volume."""
        return measure(bench, task)

    @abstractmethod
    def identify(self) -> Identity: ...

    @abstractmethod
    def serial(self) -> str | None:
        """Read anew, to show that the meter is still the same one."""

    @abstractmethod
    def read(self, names: Sequence[str]) -> Reading:
        """Those of the named registers that the meter has."""

    @abstractmethod
    def autointegrate(self, volume_ul: int, integrations: int) -> bool:
        """Send the command once. False if it was not acknowledged, and so may or may not have begun."""

    @classmethod
    @abstractmethod
    def decode(cls, frame: bytes, profile: Profile | None) -> tuple[str | None, Reading]:
        """The serial and the registers in one reply."""
