"""Feeding known volumes in step with the meter's integrations, and reading the energy that it makes of them."""

import math
from dataclasses import dataclass

from calorig.domain.messages import message
from calorig.run.learn.experiment import Experiment, Flow, Look
from calorig.run.learn.findings import Pulse, UnmeasurableError
from calorig.run.learn.points import Point
from calorig.run.learn.pulse_value import period_s
from calorig.run.learn.rhythm import Rhythm, followed, phase_in, sighting
from calorig_core.pulse_input import CLASSES

_STEPS_A_BEAT = 20  # so that one integration's energy is read to 5 %
_LEAST_STEPS_A_BEAT = 8
_CHEAP_BEAT_WH = 3000  # a fine register gets this much, and is read far better
_LONGEST_BEAT_S = 600
_LOOK_AT = (0.41, 0.62, 0.83)  # of a flow; at other phases of the integration each time
_SHOWN_WITHIN_S = 0.3  # from an integration until its volume can be read


def beat_wh(pulse_l: float, high: Point, energy_step_wh: float) -> float:
    """The most that one beat adds at the greatest ΔΘ. All of learning's energy scales with it."""
    return max(pulse_l * high.wh_per_l, _STEPS_A_BEAT * energy_step_wh, _CHEAP_BEAT_WH)


@dataclass(frozen=True)
class Beat:
    """The unit of time of the jumps: one integration, or as many as a slow input needs to move the register."""

    integrations: int
    length_s: float
    pulses: int


class Doser:
    """`lag_s` is how long it waits for the energy after the volume.

    `first_s` is the least time for which the last dose had flowed at its first integration; 0 if it did not show that.
    """

    def __init__(self, experiment: Experiment, pulse: Pulse, rhythm: Rhythm) -> None:
        self.experiment = experiment
        self.rhythm = rhythm
        self.pulse_l = float(pulse.litres)
        self.lag_s = self.first_s = 0.0
        self.shortest_period_s = period_s(pulse.input_class)
        self._pulse = pulse

    def fitting(self, time_s: float) -> int:
        """How many pulses the input takes in this time."""
        return math.floor(time_s / self.shortest_period_s)

    def beat(self) -> Beat:
        experiment, integration_s = self.experiment, self.rhythm.integration_s
        pulse_wh = self.pulse_l * experiment.points.high.wh_per_l
        wanted = max(1, math.floor(beat_wh(self.pulse_l, experiment.points.high, experiment.energy_step_wh) / pulse_wh))
        fewest = min(wanted, math.ceil(_LEAST_STEPS_A_BEAT * experiment.energy_step_wh / pulse_wh))
        integrations = math.ceil(fewest * self.shortest_period_s / integration_s)
        length_s = integrations * integration_s
        if length_s > _LONGEST_BEAT_S:
            raise UnmeasurableError(message("learn-too-coarse"))
        return Beat(integrations, length_s, max(1, min(wanted, self.fitting(length_s))))

    def in_step(self, earliest_s: float = 0) -> float:
        """Wait until just after an integration, and give that time."""
        time_s = self.rhythm.next_after(max(earliest_s, self.experiment.now_s()))
        self.experiment.wait_until(time_s)
        return time_s

    def start(self, pulses: int, over_s: float, hottest: Point) -> Flow:
        """`hottest` is the point whose temperatures the meter may still be using. With no time, at full speed."""
        pulse_period_s = max(self.shortest_period_s, over_s / pulses)
        return self.experiment.start(pulses, self._pulse.input_class, pulse_period_s, self.pulse_l * hottest.wh_per_l)

    def counted_by_s(self) -> float:
        """When a pulse that has just ended shows in the volume, whatever the phase."""
        return self.experiment.now_s() + self.rhythm.integration_s + self.rhythm.delay_s + _SHOWN_WITHIN_S

    def dose(self, pulses: int, over_s: float, hottest: Point) -> float:
        """The energy in Wh that the meter counts for these pulses. A few looks meanwhile keep the rhythm up."""
        experiment, before = self.experiment, self.experiment.last
        flow = self.start(pulses, over_s, hottest)
        self.first_s = 0
        if over_s and experiment.readouts_left is None and not experiment.profile.pause_s:
            self._follow(flow, before, over_s)
        experiment.finish(flow)
        return self.count_out(before, pulses)

    def _follow(self, flow: Flow, before: Look, over_s: float) -> None:
        seen = []
        for share in _LOOK_AT:
            self.experiment.wait_until(flow.began_s + share * over_s)
            seen.append(sighting(self.experiment, self._pulse, flow, before, self.experiment.look()))
        if now := phase_in(seen, self.rhythm):
            self.rhythm = followed(self.rhythm, now)
            first_s = now.next_after(self.experiment.selected_s) - now.doubt_s - flow.began_s
            self.first_s = max(0, first_s - CLASSES[self._pulse.input_class].on_us / 1e6)

    def count_out(self, before: Look, pulses: int) -> float:
        """Wait until all the pulses since `before` show, and give their energy in Wh."""
        experiment = self.experiment
        experiment.wait_until(self.counted_by_s() + self.lag_s)
        after = experiment.look()
        experiment.check_point()
        self.check_volume(after.volume_l - before.volume_l, pulses)
        experiment.all_is_counted()
        return after.energy_wh - before.energy_wh

    def check_volume(self, counted_l: float, pulses: int) -> None:
        if abs(counted_l - pulses * self.pulse_l) > self.experiment.volume_step_l:
            raise UnmeasurableError(message("learn-miscounted", counted_l=counted_l, fed_l=pulses * self.pulse_l))
