"""Finding the pulse value and an input class that works, while little is known of the meter's timing.

All of it is at the least ΔΘ. Until the meter has counted, each pulse is booked as the largest that there is.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from calorig.domain.messages import bench_error
from calorig.run.learn.allowance import HIGHEST_GAIN
from calorig.run.learn.experiment import Experiment
from calorig.run.learn.findings import Pulse
from calorig_core.pulse_input import CLASSES

LARGEST_PULSE_L = 1000
FIRST_PULSES = 16
_SLOWEST_CLASS = "reed"  # every input counts its pulses
_FASTEST_FIRST = ("fast", "24v", "slow", "reed")
_LONGEST_INTEGRATION_S = 600  # as a profile can state
_USUAL_LONGEST_S = 70  # the makers' longest is 64 s
_TRIAL_S = 30
_TRIAL_PULSES = 4
_STEPS_TO_CONFIRM = 20
_STEPS_TO_FIND = 500  # tells apart values of two digits, and nearly all of three
_LONGEST_COUNT_S = 900
_MOST_DIGITS = 7


@dataclass(frozen=True)
class _Count:
    """So many pulses moved the register by so much. Each end of that is cut off to a step."""

    pulses: int
    litres: float
    step_l: float

    @property
    def least_l(self) -> float:
        return (self.litres - self.step_l) / self.pulses

    @property
    def most_l(self) -> float:
        return (self.litres + self.step_l) / self.pulses

    def allows(self, litres: Fraction | None) -> bool:
        return litres is not None and self.least_l < litres < self.most_l


class PulseFinder:
    """`stated_l` and `stated_class` are tried first, and are not trusted."""

    def __init__(self, experiment: Experiment, stated_l: Fraction | None, stated_class: str | None) -> None:
        self._experiment = experiment
        self._stated_l = stated_l
        self._classes = sorted(_FASTEST_FIRST, key=lambda name: name != stated_class)
        self._most_l = float(max(LARGEST_PULSE_L, stated_l or 0))
        self._began_s = self._sent_s = 0.0  # of the last pulses
        self.latest_s = 0.0  # a count shows no later than this after its integration
        self.slowest_s = 0.0  # the longest that a pulse is known to have waited for its integration

    def find(self) -> Pulse:
        self._experiment.select(self._experiment.points.low)
        slow = self._first_pulses()
        for input_class in self._classes:
            trial = self._count(self._trial_pulses(input_class), input_class)
            if trial.litres and trial.least_l < slow.most_l and slow.least_l < trial.most_l:
                return Pulse(self._exact_value(trial, input_class), input_class)
        raise bench_error("learn-no-count", "volume")

    def integration_bound_s(self) -> float:
        """Two moves of the volume are at least one integration apart."""
        moves = [
            (before, look) for before, look in pairwise(self._experiment.looks) if look.volume_l != before.volume_l
        ]
        spans_s = [second[1].ended_s - first[0].began_s for first, second in pairwise(moves)]
        return max(self.slowest_s, min([_LONGEST_INTEGRATION_S, *spans_s]))

    def _first_pulses(self) -> _Count:
        """One pulse, and a few more if that shows nothing. The result bounds the value from above."""
        experiment, sent = self._experiment, 1
        self._send(1, _SLOWEST_CLASS)
        if self._moves_within(_USUAL_LONGEST_S):
            self.slowest_s = max(0, experiment.looks[-2].began_s - self._sent_s)
            if (
                experiment.last.volume_l > experiment.volume_step_l
            ):  # then a second one shows too, and bounds the integration
                self._most_l = experiment.last.volume_l + experiment.volume_step_l
                sent += self._send(1, _SLOWEST_CLASS)
                self._moves_within(_LONGEST_INTEGRATION_S)
        else:
            sent += self._send(FIRST_PULSES - 1, _SLOWEST_CLASS)
            if self._moves_within(_LONGEST_INTEGRATION_S):
                self._most_l = experiment.last.volume_l + experiment.volume_step_l
                sent += self._send(FIRST_PULSES, _SLOWEST_CLASS)
                self._wait_for_count()
        count = _Count(sent, experiment.last.volume_l, experiment.volume_step_l)
        self._most_l = count.most_l
        experiment.allowance.correct(sent * count.most_l * experiment.points.low.wh_per_l * HIGHEST_GAIN)
        return count

    def _trial_pulses(self, input_class: str) -> int:
        """Enough to move the register, even if a pulse is far less than it can be."""
        for_steps = math.ceil(_STEPS_TO_FIND * self._experiment.volume_step_l / self._most_l)
        if self._most_l > self._experiment.volume_step_l:
            return _TRIAL_PULSES
        return max(_TRIAL_PULSES, min(for_steps, 2 * int(_TRIAL_S / period_s(input_class))))

    def _exact_value(self, count: _Count, input_class: str) -> Fraction:
        self._most_l = count.most_l
        most_pulses = int(_LONGEST_COUNT_S / period_s(input_class))
        for steps in (_STEPS_TO_CONFIRM, _STEPS_TO_FIND):
            wanted = min(most_pulses, math.ceil(count.pulses * steps * count.step_l / count.litres))
            if wanted > count.pulses:
                more = self._count(wanted - count.pulses, input_class)
                count = _Count(wanted, count.litres + more.litres, count.step_l)
            if self._stated_l and count.allows(self._stated_l):
                return self._stated_l
        return plainest_between(count.least_l, count.most_l)

    def _count(self, pulses: int, input_class: str) -> _Count:
        """While nothing bounds the integration time, the pulses go in two halves, whose moves then do."""
        experiment, before, sent = self._experiment, self._experiment.last, 0
        if self.integration_bound_s() >= _LONGEST_INTEGRATION_S and pulses > 1:
            sent = self._send(pulses // 2, input_class)
            if not self._moves_within(_LONGEST_INTEGRATION_S):
                return _Count(sent, 0, experiment.volume_step_l)
        self._send(pulses - sent, input_class)
        self._wait_for_count()
        return _Count(pulses, experiment.last.volume_l - before.volume_l, experiment.volume_step_l)

    def _send(self, pulses: int, input_class: str) -> int:
        experiment = self._experiment
        self._began_s = experiment.now_s()
        experiment.finish(
            experiment.start(pulses, input_class, period_s(input_class), self._most_l * experiment.points.low.wh_per_l)
        )
        self._sent_s = experiment.now_s()
        return pulses

    def _moves_within(self, patience_s: float) -> bool:
        before = self._experiment.last
        while self._poll(patience_s) == before.volume_l:
            if self._experiment.last.began_s >= self._sent_s + patience_s:
                return False
        self.latest_s = self.latest_s or min(_USUAL_LONGEST_S, self._experiment.last.ended_s - self._began_s)
        return True

    def _wait_for_count(self) -> None:
        """Each reading may show that less patience will do."""
        while self._experiment.last.began_s < self._sent_s + (patience_s := self.integration_bound_s() + self.latest_s):
            self._poll(patience_s)

    def _poll(self, patience_s: float) -> float:
        """The longer nothing happens, the rarer the readings; and rarer still where they are rationed."""
        experiment = self._experiment
        waited_s = experiment.now_s() - self._sent_s
        gap_s = waited_s / 4 if experiment.readouts_left is None else max(_TRIAL_S, waited_s)
        experiment.wait_until(min(experiment.now_s() + gap_s, self._sent_s + patience_s + 0.01))
        return experiment.look().volume_l


def period_s(input_class: str) -> float:
    return CLASSES[input_class].shortest_period_us / 1e6


def plainest_between(least_l: float, most_l: float) -> Fraction:
    """The value with the fewest digits, written as litres a pulse or as pulses a litre."""
    middle_l = (least_l + most_l) / 2
    for digits in range(_MOST_DIGITS):
        as_litres, as_pulses = Fraction(f"{middle_l:.{digits}e}"), 1 / Fraction(f"{1 / middle_l:.{digits}e}")
        for litres in (as_litres, as_pulses) if middle_l >= 1 else (as_pulses, as_litres):
            if least_l < litres < most_l:
                return litres
    return Fraction(middle_l)
