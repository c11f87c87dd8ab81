"""From findings to a profile: which figures were measured, and what stands in for the others."""

import datetime
import math
from dataclasses import dataclass, field
from typing import Any

from calorig.domain.messages import say
from calorig.domain.profile import Profile, look_up
from calorig.domain.records import MeterFacts, Reading
from calorig.domain.setting_values import pulse_litres
from calorig.run.learn.pulse_value import Pulse
from calorig.support.message import Message
from calorig_core.fixed import GIGA, UJ_PER_WH, UL_PER_L
from calorig_core.registers import quantity_of

_SIMULATORS_OWN = "simulator"  # the name of the profile that the simulator makes for its meter
_STEP_UNITS = {"energy": ("Wh", UJ_PER_WH), "volume": ("l", UL_PER_L), "temperature": ("K", GIGA)}
_FIGURES = ("integration_s", "energy_lag_s", "temperature_every_s", "settle_s", "noise_k", "noise_correlation")


@dataclass(frozen=True)
class Cost:
    """The time and energy that learning took.

    `added_wh` is what the meter's register showed at the last reading, and `allowed_wh` what was said.
    """

    bench_time_s: float
    added_wh: float
    allowed_wh: float
    readouts: int


@dataclass
class LearntFigures:
    """What learning has measured of a meter.

    `figures` has those that were measured, by the profile's keys, and `gaps` say why the others were not.

    `slowest_s` is the longest that a dose was seen to wait for its integration.
    """

    start: Profile
    meter: MeterFacts
    registers: Reading
    simulated: bool
    date: datetime.date
    pulse: Pulse
    slowest_s: float = 0
    figures: dict[str, float] = field(default_factory=dict)
    carries_remainder: bool | None = None
    gaps: list[Message] = field(default_factory=list)

    def profile(self) -> Profile:
        """The first one with the figures. It gains no setting of this one meter."""
        start = self.start
        values = start.model_dump() | {"integration_s": max(start.integration_s, math.ceil(self.slowest_s))}
        values |= {key: math.ceil(value * 10**4 - 1e-6) / 10**4 for key, value in self.figures.items()}
        values |= {"timing": "measured" if "integration_s" in self.figures else "assumed", "learnt": self.date}
        values |= {"learnt_from_simulator": self.simulated} | self._without_disproved()
        if self.carries_remainder is not None:
            values["carries_remainder"] = self.carries_remainder
        if start.name == _SIMULATORS_OWN:  # its command is made up, and no real meter may ever be sent it
            values["autointegration"] = {}
        return Profile.parse(values, "The learnt profile")

    def _without_disproved(self) -> dict[str, Any]:
        """What the first profile says wrongly of this meter's pulses is left out, and a run then asks."""
        start, tables, pulse = self.start, self.start.configuration.model_dump(), self.pulse
        changes: dict[str, Any] = {"configuration": tables}
        if pulse_litres(start.litres_per_pulse, start.pulses_per_litre) != pulse.litres:
            changes |= {"litres_per_pulse": None, "pulses_per_litre": None}
        if start.pulse_input != pulse.input_class:
            changes["pulse_input"] = None
        for key, seen in (("litres_per_pulse", float(pulse.litres)), ("pulse_input", pulse.input_class)):
            told = look_up(tables[key], self.meter.config_no)
            if told not in (None, seen) and (told, seen) != ("fast", "24v"):  # a board that the number does not show
                tables[key] = {}
        return changes


@dataclass(frozen=True)
class Learnt:
    """A learnt profile, with where its figures come from. `measured` and `assumed` are keys of the profile."""

    profile: Profile
    findings: LearntFigures
    cost: Cost

    @property
    def measured(self) -> tuple[str, ...]:
        return (*self.findings.figures, *["carries_remainder"] * (self.findings.carries_remainder is not None))

    @property
    def assumed(self) -> tuple[str, ...]:
        return tuple(key for key in _FIGURES if key not in self.findings.figures)

    @property
    def steps(self) -> dict[str, str]:
        """Each register that the meter has, and its step."""
        steps = {}
        for name, value in self.findings.registers.items():
            unit, size = _STEP_UNITS[quantity_of(name)]
            steps[name] = f"{value.step / size:.6g} {unit}"
        return steps

    @property
    def remainder_text(self) -> str:
        if self.findings.carries_remainder is None:
            return "not measured; each run checks it"
        return f"{'carried' if self.findings.carries_remainder else 'dropped'} from one dose to the next, measured"

    @property
    def notes(self) -> list[str]:
        """Why something stays assumed."""
        return [say(gap) for gap in self.findings.gaps]

    def document(self) -> dict[str, Any]:
        """As `--json` gives it."""
        found = self.findings
        return {
            "simulated": found.simulated,
            "serial": found.meter.serial,
            "learnt": found.date.isoformat(),
            "timing": self.profile.timing,
            "registers": self.steps,
            **found.pulse.value,
            "pulse_input": found.pulse.input_class,
            **{key: getattr(self.profile, key) for key in _FIGURES},
            "carries_remainder": self.profile.carries_remainder,
            "measured": list(self.measured),
            "assumed": list(self.assumed),
            "notes": self.notes,
            **vars(self.cost),
        }
