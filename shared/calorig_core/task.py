"""What is to be measured at a test point, and with which of the meter's registers."""

from calorig_core import heat, limits, registers
from calorig_core.fault import Fault
from calorig_core.fixed import rounded
from calorig_core.habits import Habits
from calorig_core.registers import Counter, Reading

PULSES, LEGAL, NON_LEGAL = "pulses", "legal", "non-legal"

# How far a shown temperature may be from the true one. A meter may be set to a sensor offset of 0.99 K, and must then
# fail rather than fault. The closest two resistors of the usual points are 1.6 K apart, and must not be mistaken.
WINDOW_NK = 1_200_000_000


def use_of(delta_nk: int) -> str:
    return "heat" if delta_nk > 0 else "cooling"


class Setpoint:
    """The true temperatures of one of the unit's test points, for a meter whose flow sensor is in the given place."""

    def __init__(self, number: int, t1_nk: int, t2_nk: int, flow_sensor: str) -> None:
        self.number = number
        self.t1_nk = t1_nk
        self.t2_nk = t2_nk
        self.delta_nk = t1_nk - t2_nk
        self.use = use_of(self.delta_nk)
        self._enthalpy, self._volume = heat.enthalpy_and_volume(t1_nk, t2_nk, flow_sensor)

    def energy_uj(self, volume_ul: int) -> int:
        return heat.energy_uj(volume_ul, self._enthalpy, self._volume)


class Feed:
    """How a point's volume goes in. There are no pulses in an autointegration.

    `portions` has the pulses of each portion, or a 1 for each press of the meter's key, if it goes in that way.
    """

    def __init__(
        self, volume_ul: int, integrations: int, pulses: int = 0, period_us: int = 0, pulse_input: str = ""
    ) -> None:
        self.volume_ul = volume_ul
        self.integrations = integrations
        self.pulses = pulses
        self.period_us = period_us
        self.pulse_input = pulse_input
        self.portions: tuple[int, ...] = ()


class Task:
    """One point as it is to be measured. `present` is any reading that shows the meter's registers and steps.

    `energy` and `volume` are the registers that are measured with; `volume` is None for a meter that shows none.
    `temperatures` names those that it shows, and `frozen` the registers that must not move.
    """

    def __init__(self, point: Setpoint, feed: Feed, mode: str, habits: Habits, present: Reading) -> None:
        self.point = point
        self.feed = feed
        self.mode = mode
        self.habits = habits
        self.present = present
        self.number, self.t1_nk, self.t2_nk = point.number, point.t1_nk, point.t2_nk
        self.window_nk = WINDOW_NK
        self.cuts_each_pulse = False  # whether the meter may drop a step of energy at each volume pulse
        self.integration_ms, self.margin_ms = habits.integration_ms, habits.margin_ms
        self.volume_ul = feed.volume_ul
        self.true_uj = point.energy_uj(feed.volume_ul)

        billed = mode != NON_LEGAL
        volume = registers.finest("volume", present, habits.digits, billed)
        self.energy = registers.finest(point.use, present, habits.digits, billed)
        self.volume: Counter | None = volume if volume.name in present else None
        self.temperatures = [name for name in registers.TEMPERATURES if name in present]
        self.frozen = [name for name in (point.use, "volume") if not billed and name in present]

        counting = [self.energy, volume] if self.volume else [self.energy]
        self.fine = [counter.name for counter in counting]
        self.counters = self.fine + [counter.billing for counter in counting if counter.billing] + self.frozen

    def energy_step_uj(self) -> int:
        step_uj = self.present[self.energy.name].step if self.energy.name in self.present else 0
        return step_uj * max(1, self.feed.pulses) if self.cuts_each_pulse else step_uj

    def doubtful_ul(self) -> int:
        """The volume register's step, if a lost pulse could hide in it."""
        if not self.volume or not self.feed.pulses:
            return 0
        return limits.doubtful_ul(self.volume_ul // self.feed.pulses, self.present[self.volume.name].step)

    def every_pulse_shows(self) -> bool:
        return self.volume is not None and not self.doubtful_ul()

    def integrations(self) -> int:
        """The whole integrations that the feed is spread over."""
        feed = self.feed
        if feed.portions or not feed.pulses:
            return feed.integrations
        return max(1, min(feed.pulses, rounded(feed.pulses * feed.period_us, self.integration_ms * 1000)))

    def resolution_ppb(self) -> int:
        return limits.resolution_ppb(self.energy_step_uj(), self.true_uj, self.doubtful_ul(), self.volume_ul)

    def measured_uj(self, start: Reading, stop: Reading) -> int:
        """The energy between two readings, provided that they show the task's volume and nothing else."""
        for name in self.frozen:
            if start[name] != stop[name]:
                raise Fault("billing-moved", name)
        if self.volume:
            counted_ul = self.volume.counted(start, stop)
            if abs(counted_ul - self.volume_ul) >= start[self.volume.name].step:
                raise Fault("volume", self.volume.name, counted_ul, self.volume_ul)
        return self.energy.counted(start, stop)
