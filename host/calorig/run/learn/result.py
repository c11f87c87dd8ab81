"""From findings to a profile: which figures were measured, and what stands in for the others."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

from calorig_core.habits import USUAL_NOISE_NK

from calorig.domain.messages import say
from calorig.domain.profile import Profile, look_up
from calorig.run.learn.findings import Findings
from calorig_core.fixed import GIGA, UJ_PER_WH, UL_PER_L
from calorig_core.registers import quantity_of

_SIMULATORS_OWN = "simulator"  # the name of the profile that the simulator makes for its meter
_STEP_UNITS = {"energy": ("Wh", UJ_PER_WH), "volume": ("l", UL_PER_L), "temperature": ("K", GIGA)}
_HABITS = ("integration_s", "energy_lag_s", "temperature_every_s", "settle_s", "noise_k", "noise_correlation")


@dataclass(frozen=True)
class Cost:
    """`added_wh` is what the meter's register showed at the last reading, and `allowed_wh` what was said."""

    bench_time_s: float
    added_wh: float
    allowed_wh: float
    readouts: int


@dataclass(frozen=True)
class Learnt:
    """`measured` and `assumed` are keys of the profile."""

    profile: Profile
    findings: Findings
    cost: Cost
    measured: tuple[str, ...]
    assumed: tuple[str, ...]

    @classmethod
    def of(cls, found: Findings, cost: Cost) -> Self:
        measured = _measured(found)
        values = found.start.model_dump() | _assumed(found) | measured | _settings(found)
        is_timed = found.settle_s is not None and found.energy_lag_s is not None
        values |= {"timing": "measured" if is_timed else "assumed", "learnt": found.date}
        values["learnt_from_simulator"] = found.simulated
        if found.start.name == _SIMULATORS_OWN:  # its command is made up, and no real meter may ever be sent it
            values["autointegration"] = {}
        assumed = tuple(key for key in _HABITS if key not in measured)
        return cls(Profile.parse(values, "The learnt profile"), found, cost, tuple(measured), assumed)

    @property
    def steps(self) -> dict[str, str]:
        """Each register that the meter has, and its step."""
        steps = {}
        for name, value in self.findings.registers.items():
            unit, size = _STEP_UNITS[quantity_of(name)]
            steps[name] = f"{value.step / size:.6g} {unit}"
        return steps

    @property
    def pulse_text(self) -> str:
        litres = self.findings.pulse.litres
        return f"{float(litres):g} l" if "litres_per_pulse" in pulse_key(litres) else f"1/{float(1 / litres):g} l"

    @property
    def remainder_text(self) -> str:
        if self.findings.carries_remainder is None:
            return "not measured; a run in rounds checks it"
        return "carried, measured" if self.findings.carries_remainder else "dropped, measured; each point gets one feed"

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
            **pulse_key(found.pulse.litres),
            "pulse_input": found.pulse.input_class,
            **{key: getattr(self.profile, key) for key in _HABITS},
            "carries_remainder": self.profile.carries_remainder,
            "measured": list(self.measured),
            "assumed": list(self.assumed),
            "notes": self.notes,
            **vars(self.cost),
        }


def pulse_key(litres: Fraction) -> dict[str, float]:
    """The profile's key that states this pulse value exactly."""
    if (litres * 10**6).denominator == 1:
        return {"litres_per_pulse": float(litres)}
    return {"pulses_per_litre": float(1 / litres)}


def _measured(found: Findings) -> dict[str, float]:
    figures = {
        "integration_s": found.integration_s,
        "energy_lag_s": found.energy_lag_s,
        "temperature_every_s": found.temperature_every_s,
        "settle_s": found.settle_s,
    }
    measured = {key: _up(value, 2) for key, value in figures.items() if value is not None}
    if found.integration_s and found.volume_delay_s:  # a run waits its margin for what shows late
        measured["margin_s"] = _up(found.integration_s + found.volume_delay_s, 2)
    if found.carries_remainder is not None:
        measured["carries_remainder"] = found.carries_remainder
    if found.noise:
        measured |= {"noise_k": _up(found.noise.sd_k, 4), "noise_correlation": _up(found.noise.correlation, 3)}
    return measured


def _assumed(found: Findings) -> dict[str, Any]:
    """The start profile's figures, made no more hopeful than what was seen."""
    start = found.start
    return {
        "integration_s": max(start.integration_s, math.ceil(found.slowest_s)),
        "settle_s": None,
        "noise_k": max(start.noise_k, USUAL_NOISE_NK / GIGA),
    }


def _settings(found: Findings) -> dict[str, Any]:
    """What differs between meters of a type is stated only where the meter does not tell it."""
    meter, tables = found.meter, found.start.configuration.model_dump()
    seen: dict[str, Any] = {"pulse_input": found.pulse.input_class} | pulse_key(found.pulse.litres)
    if "pulses_per_litre" in seen and look_up(tables["litres_per_pulse"], meter.config_no):
        tables["litres_per_pulse"] = {}  # it is wrong, and has no way to say this value
    for key, value in (seen | {"integration_s": found.integration_s}).items():
        if value and look_up(tables.get(key, {}), meter.config_no) not in (None, value):
            others = {start: told for start, told in tables[key].items() if start != meter.config_no}
            tables[key] = {meter.config_no: value} | others  # the first row that matches counts

    settings: dict[str, Any] = {"litres_per_pulse": None, "pulses_per_litre": None, "configuration": tables}
    for key, value in ({"kind": meter.kind, "flow_sensor": meter.flow_sensor} | seen).items():
        settings[key] = None if look_up(tables.get(key, {}), meter.config_no) else value
    if found.wires:
        settings["wires"] = found.wires
    return settings


def _up(value: float, decimals: int) -> float:
    scale: int = 10**decimals
    return math.ceil(value * scale - 1e-6) / scale
