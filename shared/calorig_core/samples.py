"""What a run records: series of doses at one point each, and the timed samples after each dose."""

from collections import namedtuple

from calorig_core.registers import Reading

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NamedTuple

    class Sample(NamedTuple):
        ms: int
        reading: Reading

else:  # MicroPython has no typing
    Sample = namedtuple("Sample", ("ms", "reading"))

# What a series is for.
PROBE = "probe"  # shows what the meter makes of a pulse
EARLY = "early"  # one dose soon after a change of point, to show how fast the meter settles
MEASURE = "measure"  # gives the point's result
REPEAT = "repeat"  # gives it once more, where the plan repeats a failed point
CONFIRM = "confirm"  # one late dose, to show that a fail did not come from a slow meter
BILL = "billing"  # narrows the billing register's error
FINAL = "final"  # the last look
COUNTED = (MEASURE, REPEAT)


class Dose:
    """A volume that goes in at most once: `pulses`, or with none an autointegration over `integrations`.

    The dose is `rested` once its last sample is the one that counts.
    """

    def __init__(self, volume_ul: int = 0, pulses: int = 0, period_us: int = 0, integrations: int = 1) -> None:
        self.volume_ul = volume_ul
        self.pulses = pulses
        self.period_us = period_us
        self.integrations = integrations
        self.after_rest = False  # whether the meter is first left for an integration without any volume
        self.began_ms = self.ended_ms = 0
        self.samples: list[Sample] = []
        self.rested = False

    @property
    def reading(self) -> Reading:
        return self.samples[-1].reading


class Series:
    """The doses at the unit's point `point`, which the relays have held since `selected_ms`.

    `start` is a dose of nothing, for the samples before the first. No dose goes in until `wait_ms` after the selection.
    """

    def __init__(self, role: str, point: int, wait_ms: int = 0) -> None:
        self.role = role
        self.point = point
        self.wait_ms = wait_ms
        self.selected_ms = 0
        self.start = Dose()
        self.doses: list[Dose] = []

    @property
    def last(self) -> Dose:
        return self.doses[-1] if self.doses else self.start

    @property
    def volume_ul(self) -> int:
        return sum([dose.volume_ul for dose in self.doses])

    @property
    def began_after_ms(self) -> int:
        """From the selection to the first dose."""
        return self.doses[0].began_ms - self.selected_ms
