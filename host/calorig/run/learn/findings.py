"""What learning has found of a meter so far."""

import datetime
from dataclasses import dataclass, field
from fractions import Fraction

from calorig.domain.profile import Profile
from calorig.domain.records import MeterFacts, Reading
from calorig.support.message import Message


class UnmeasurableError(Exception):
    """Learning cannot go further on this meter. What it has found stands, and the rest stays assumed."""

    def __init__(self, why: Message) -> None:
        super().__init__(why.code)
        self.why = why


@dataclass(frozen=True)
class Pulse:
    """`input_class` is one whose pulses the meter counted without loss."""

    litres: Fraction
    input_class: str


@dataclass(frozen=True)
class Noise:
    """Upper bounds, from a series of so many readings."""

    sd_k: float
    correlation: float
    readings: int


@dataclass
class Findings:
    """None stands for what was not measured, and `gaps` say why. `slowest_s` is the longest that a count took."""

    start: Profile
    meter: MeterFacts
    registers: Reading
    simulated: bool
    date: datetime.date
    pulse: Pulse
    wires: int | None = None  # as the operator stated them
    slowest_s: float = 0
    integration_s: float | None = None
    volume_delay_s: float = 0
    energy_lag_s: float | None = None
    temperature_every_s: float | None = None
    settle_s: float | None = None
    carries_remainder: bool | None = None
    noise: Noise | None = None
    gaps: list[Message] = field(default_factory=list)
