"""Finding the pulse value and an input class that works, at the least ΔΘ and with nothing known of the timing."""

import math
from dataclasses import dataclass
from fractions import Fraction

from calorig.domain.messages import bench_error
from calorig.domain.setting_values import is_kamstrup
from calorig.run.study import HIGHEST_GAIN, MeterStudy
from calorig.unit import Unit
from calorig_core.aims import LARGEST_PULSE_UL, Plan
from calorig_core.fixed import UL_PER_L, ceiling
from calorig_core.pulse_input import CLASSES
from calorig_core.samples import PROBE, Dose, Series

_GROUP = 20  # every dose is a multiple of this, so that an input that divides passes all of it on
_SLOWEST_CLASS = "reed"  # every input counts its pulses
_KAMSTRUPS = ("fast", "24v", "slow", _SLOWEST_CLASS)
_STANDARDS = ("ic", "ib", _SLOWEST_CLASS)
_STEPS_TO_CONFIRM = 20
_STEPS_TO_FIND = 500  # tells apart values of two digits, and nearly all of three
_LONGEST_TRIAL_S = 60
_LONGEST_SILENCE_S = 200
_LONGEST_COUNT_S = 900
_MOST_DIGITS = 7


@dataclass(frozen=True)
class Pulse:
    """The pulse value that was found. `input_class` is one whose pulses the meter counted without loss."""

    litres: Fraction
    input_class: str

    @property
    def value(self) -> dict[str, float]:
        """Under the profile's key that states it exactly."""
        if (self.litres * UL_PER_L).denominator == 1:
            return {"litres_per_pulse": float(self.litres)}
        return {"pulses_per_litre": float(1 / self.litres)}

    def __str__(self) -> str:
        return f"{float(self.litres):g} l" if "litres_per_pulse" in self.value else f"1/{float(1 / self.litres):g} l"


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

    def agrees(self, other: "_Count") -> bool:
        return self.least_l < other.most_l and other.least_l < self.most_l

    def allows(self, litres: Fraction | None) -> bool:
        return litres is not None and self.least_l < litres < self.most_l


def classes_to_try(manufacturer: str, unit: Unit, stated: str | None) -> list[str]:
    """The stated input class, and then the maker's, the fastest first."""
    usual = _STANDARDS if not is_kamstrup(manufacturer) and all(map(unit.sends, _STANDARDS)) else _KAMSTRUPS
    return list(dict.fromkeys([stated, *usual] if stated else usual))


class PulseFinder:
    """The search for a meter's pulse value. `stated_l` is tried first, and is not trusted."""

    def __init__(self, study: MeterStudy, plan: Plan, stated_l: Fraction | None) -> None:
        self._study = study
        self._plan = plan
        self._stated_l = stated_l
        self._measurement = study.begin(plan)
        self._point = plan.opening()
        self._step_l = plan.volume_step_ul / UL_PER_L
        self._litre_uj = self._point.energy_uj(UL_PER_L)
        self._most_l = max(LARGEST_PULSE_UL / UL_PER_L, float(stated_l or 0))

    def find(self, classes: list[str]) -> Pulse:
        self._measurement.take(Series(PROBE, self._point.number))
        slow = self._first_pulses()
        self._most_l = slow.most_l
        for input_class in classes:
            trial = slow
            if input_class != _SLOWEST_CLASS or not slow.litres:
                wanted = _STEPS_TO_CONFIRM * self._step_l / slow.least_l if slow.least_l > 0 else math.inf
                trial = self._count(min(wanted, _STEPS_TO_FIND * self._step_l / slow.most_l), input_class)
            if trial.litres and trial.agrees(slow):
                return Pulse(self._exact_value(trial, input_class), input_class)
        raise bench_error("learn-no-count", "volume")

    def _first_pulses(self) -> _Count:
        """Silence shows small pulses only if they were stated so: the meter may be counting large ones unseen."""
        count = self._count(_GROUP, _SLOWEST_CLASS)
        if count.litres or count.allows(self._stated_l):
            return count
        affordable = self._study.left_uj() / (self._most_l * self._litre_uj) - 2 * _GROUP
        count = self._more(count, affordable, _SLOWEST_CLASS, _LONGEST_SILENCE_S)
        if not count.litres:
            raise bench_error("learn-no-count", "volume")
        return count

    def _exact_value(self, count: _Count, input_class: str) -> Fraction:
        for steps in (_STEPS_TO_CONFIRM, _STEPS_TO_FIND):
            self._most_l = count.most_l
            count = self._more(count, count.pulses * (steps * self._step_l / count.litres - 1), input_class)
            if self._stated_l and count.allows(self._stated_l):
                return self._stated_l
        return plainest_between(count.least_l, count.most_l)

    def _more(self, count: _Count, pulses: float, input_class: str, within_s: int = _LONGEST_COUNT_S) -> _Count:
        if pulses <= 0:
            return count
        more = self._count(pulses, input_class, within_s)
        if not more.agrees(count):
            raise bench_error("learn-no-count", "volume")
        return _Count(count.pulses + more.pulses, count.litres + more.litres, self._step_l)

    def _count(self, wanted: float, input_class: str, within_s: int = _LONGEST_TRIAL_S) -> _Count:
        """The dose has no volume, since none is known. So a later look shows what the meter has made of it."""
        plan, series, period_us = self._plan, self._measurement.run[-1], CLASSES[input_class].shortest_period_us
        pulses = ceiling(math.ceil(min(wanted, within_s * 10**6 / period_us)), _GROUP) * _GROUP
        self._study.allow(HIGHEST_GAIN * pulses * self._most_l * self._litre_uj)
        plan.aims.pulse_input = input_class
        self._measurement.take(Dose(0, pulses, period_us))
        later = Series(PROBE, series.point, series.last.ended_ms - series.selected_ms + plan.patience_ms() // 2)
        self._measurement.take(later)
        rise_ul = plan.registers.rise(plan.registers.volume, series.start.reading, later.start.reading, 0)
        return _Count(pulses, rise_ul / UL_PER_L, self._step_l)


def plainest_between(least_l: float, most_l: float) -> Fraction:
    """The value with the fewest digits, written as litres a pulse or as pulses a litre."""
    middle_l = (least_l + most_l) / 2
    for digits in range(_MOST_DIGITS):
        as_litres, as_pulses = Fraction(f"{middle_l:.{digits}e}"), 1 / Fraction(f"{1 / middle_l:.{digits}e}")
        for litres in (as_litres, as_pulses) if middle_l >= 1 else (as_pulses, as_litres):
            if least_l < litres < most_l:
                return litres
    return Fraction(middle_l)
