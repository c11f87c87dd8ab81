"""A scenario's [meter] table."""

import math
from fractions import Fraction
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, model_validator

from calorig.domain.profile import Profile, Wires
from calorig.domain.setting_values import FlowSensor, Kind, PulseInput, PulsesPerLitre, PulseValue, Volume
from calorig.support.model import Model, Text, between, one_of

_Protocol = Literal["kmp", "mbus", "iec62056", "manual", "test-pulses"]
_EnergyUnit = Literal["MWh", "kWh", "GJ", "Gcal"]
_Model = Literal["803", "603", "403"]
_MeterMode = Literal["normal", "test", "setup"]
_Dropping = Literal["never", "at-rest", "at-each-step"]
_Lag = Annotated[int, between(0, 100)]
_Interval = Annotated[float, between(0.1, 600)]
_Register = Annotated[int, between(0, 0xFFFF_FFFF)]


def _power_of_ten(value: float) -> float:
    if not math.isclose(value, 10 ** round(math.log10(value))):
        raise ValueError("A register's step is a power of ten, such as 1, 10 or 100.")
    return value


def _serial(value: str) -> str:
    if not (value.isascii() and value.isdigit() and len(value) < 11 and int(value) < 1 << 32):
        raise ValueError("A meter's serial is a number below 4294967296.")
    return value


class MeterScenario(Model):
    protocol: Annotated[_Protocol, one_of(_Protocol)] = "kmp"
    serial: Annotated[Text, AfterValidator(_serial)] = "10000001"
    model: Annotated[_Model, one_of(_Model)] = "803"
    kind: Kind = "heat-cooling"
    flow_sensor: FlowSensor = "inlet"
    energy_unit: Annotated[_EnergyUnit, one_of(_EnergyUnit)] = "MWh"
    litres_per_pulse: PulseValue = 50
    pulses_per_litre: PulsesPerLitre | None = None
    compact: bool = False
    pulse_input: PulseInput | None = None
    resolution_wh: Annotated[float, between(0.01, 1_000_000), AfterValidator(_power_of_ten)] = 10
    start_energy_wh: Annotated[float, between(0, 1e13)] = 51_800_000
    gain_error_pct: Annotated[float, between(-100, 1000)] = 0
    t1_offset_k: Annotated[float, between(-50, 50)] = 0
    noise_k: Annotated[float, between(0, 10)] = 0
    wires: Wires = 4
    delta_min_k: Annotated[float, between(0.1, 100)] = 3
    integration_s: _Interval = 2
    mode: Annotated[_MeterMode, one_of(_MeterMode)] | None = None
    key_volume_l: Volume = 100
    address: Annotated[int, between(0, 250)] = 5
    optical: bool = False
    pause_s: Annotated[float, between(0, 3600)] = 0
    shows_temperatures: bool = True
    temperature_step_k: Annotated[float, between(0.001, 1), AfterValidator(_power_of_ten)] = 0.1
    test_step_wh: Annotated[float, between(0.001, 1000), AfterValidator(_power_of_ten)] = 0.1
    test_pulse_wh: Annotated[float, between(0.0001, 1_000_000)] = 1
    test_pulse_hz: Annotated[float, between(1, 100_000)] = 128
    test_pulses_lost_pct: Annotated[float, between(0, 100)] = 0
    test_pulse_glitches_pct: Annotated[float, between(0, 100)] = 0
    integrates_each_pulse: bool = False
    most_readouts: Annotated[int, between(1, 1_000_000)] | None = None
    software: _Register = 10010101
    checksum: _Register = 41394
    info_bits: _Register = 0
    temperature_every_s: Annotated[float, between(0.1, 3600)] | None = None
    smoothing: Annotated[float, between(0, 0.999)] = 0
    shows_raw_temperatures: bool = False
    noise_correlation: Annotated[float, between(0, 0.999)] = 0
    energy_lag: _Lag = 0
    volume_lag: _Lag = 0
    billing_lag: _Lag = 0
    update_delay_s: Annotated[float, between(0, 3600)] = 0
    refresh_every_s: Annotated[float, between(0.1, 3600)] | None = None
    energy_quantum_l: Annotated[float, between(0.001, 10_000)] | None = None
    rounds_registers: bool = False
    one_readout_behind: bool = False
    pulse_divider: Annotated[int, between(1, 1000)] = 1
    adaptive_s: tuple[_Interval, _Interval] | None = None
    drops_remainder: Annotated[_Dropping, one_of(_Dropping)] = "never"
    billing_error_pct: Annotated[float, between(-100, 1000)] = 0
    heat_into_cooling_pct: Annotated[float, between(0, 100)] = 0
    fluid_factor: Annotated[float, between(0.5, 1.5)] = 1

    @model_validator(mode="after")
    def _usual_for_protocol(self) -> Self:
        if self.protocol != "kmp" and self.resolution_wh > 10_000:
            raise ValueError(f"With the protocol {self.protocol}, resolution_wh is at most 10000. Lessen it.")
        usual: dict[str, object] = {} if self.protocol == "kmp" else {"resolution_wh": 1000, "integration_s": 16}
        usual |= {"kind": "heat"} if self.protocol == "iec62056" else {}
        usual |= {"integration_s": 2} if self.protocol == "test-pulses" else {}
        usual |= {"test_pulse_hz": 20_000} if self.integrates_each_pulse else {}
        if self.adaptive_s:
            if self.adaptive_s[0] > self.adaptive_s[1]:
                raise ValueError("Give the shorter interval of adaptive_s first, such as [2, 64].")
            vars(self)["integration_s"] = usual["integration_s"] = self.adaptive_s[0]
        vars(self).update({key: value for key, value in usual.items() if key not in self.model_fields_set})
        return self

    @property
    def pulse_l(self) -> Fraction:
        """Exactly as it is written."""
        if self.pulses_per_litre:
            return 1 / Fraction(str(self.pulses_per_litre))
        return Fraction(str(self.litres_per_pulse))

    @property
    def measures_every_s(self) -> float:
        return self.temperature_every_s or self.integration_s

    @property
    def longest_integration_s(self) -> float:
        return self.adaptive_s[1] if self.adaptive_s else self.integration_s

    @property
    def is_prompt(self) -> bool:
        """Each integration has fresh temperatures and fresh noise, and shows in every register at once."""
        remembers = self.smoothing or self.noise_correlation or self.measures_every_s > self.integration_s
        lags = self.energy_lag or self.volume_lag or self.billing_lag or self.update_delay_s or self.refresh_every_s
        return not (remembers or lags or self.adaptive_s or self.one_readout_behind)

    def pulsing_as(self, profile: Profile) -> "MeterScenario":
        """With the test pulses that the profile states, as far as the scenario leaves them open."""
        usual: dict[str, object] = {}
        if profile.test_pulses_per_kwh_m3:
            pulse_wh = float(self.pulse_l) / profile.test_pulses_per_kwh_m3
            usual = {"integrates_each_pulse": True, "test_pulse_wh": pulse_wh}
        elif profile.test_pulse_wh:
            usual = {"test_pulse_wh": profile.test_pulse_wh}
        return MeterScenario.parse(usual | self.model_dump(exclude_unset=True), "Scenario") if usual else self

    def speaking(self, protocol: str) -> "MeterScenario":
        """With this protocol, unless the scenario names one or the simulator has no such meter."""
        if "protocol" in self.model_fields_set or protocol not in get_args(_Protocol):
            return self
        return MeterScenario.parse(self.model_dump(exclude_unset=True) | {"protocol": protocol}, "Scenario")
