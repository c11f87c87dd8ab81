"""The meter that a scenario puts on the bench, and its profile."""

import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from calorig.domain import profile as profiles
from calorig.domain.profile import Profile
from calorig.sim.meter import multical
from calorig.sim.meter.calculator import KEY_INTEGRATIONS, Calculator
from calorig.sim.meter.coarse import CoarseMeter
from calorig.sim.meter.mbus_slave import MbusSlave
from calorig.sim.meter.pulse_output import PulseOutput
from calorig.sim.meter.settings import Settings
from calorig.sim.meter.ultraheat import Ultraheat
from calorig.sim.scenario import Scenario
from calorig.sim.timeline import Timeline
from calorig_core.line import ForwardingLine, Line

_METER_MODES = {"pulses": "normal", "legal": "test", "non-legal": "setup"}
_WITHOUT_A_PORT = ("manual", "test-pulses")
_FASTEST_COUNT_HZ = 20_000  # a profile can state no more


class MeterBay:
    """Unless the scenario says otherwise, the meter is put in the mode that a test in `mode` needs."""

    def __init__(self, scenario: Scenario, timeline: Timeline, ohms: Callable[[int], float], mode: str) -> None:
        self.scenario = scenario
        self.ohms = ohms
        meter = scenario.meter
        settings = _settings(scenario, mode)
        self.calculator = Calculator(timeline, ohms, settings, meter.start_energy_wh, f"meter {scenario.seed}")
        self.meter = self._make(timeline)
        self.calculator.billing_step_wh = self.meter.billing_step_wh
        if meter.protocol == "test-pulses":
            spoilt = (meter.test_pulses_lost_pct, meter.test_pulse_glitches_pct, f"test pulses {scenario.seed}")
            self.calculator.pulse_output = PulseOutput(meter.test_pulse_wh, meter.test_pulse_hz, *spoilt)

    def profile(self) -> Profile:
        """What a real profile could state of this meter: not its errors, nor a habit that has to be learnt."""
        meter = self.scenario.meter
        stated: dict[str, Any] = {
            "name": "simulator",
            "delta_min_k": meter.delta_min_k,
            "least_delta_max_k": 200,  # it counts alike at any ΔΘ
            "integration_s": meter.longest_integration_s,
            "noise_k": meter.noise_k,
            "wires": meter.wires,
            "compact": meter.compact,
        }
        if meter.is_prompt:
            stated |= {"timing": "measured", "settle_s": meter.integration_s, "margin_s": 0}
            if meter.measures_every_s < meter.integration_s:  # its last measurement may be that old
                stated["settle_s"] = meter.integration_s + meter.measures_every_s
        stated |= self._pulse_value()
        if isinstance(self.meter, CoarseMeter):
            stated |= self._label()
            stated |= {"manufacturer": "Simulator", "pause_s": meter.pause_s, "most_readouts": meter.most_readouts}
            if meter.protocol in _WITHOUT_A_PORT:
                energy_step = f"{Decimal(1).scaleb(self.meter.power):f} {meter.energy_unit}"
                stated |= {"energy_step": energy_step, "volume_step": "0.01 m3"}
                stated["autointegration"] = {
                    "legal": {"volume_l": meter.key_volume_l, "integrations": KEY_INTEGRATIONS}
                }
            if meter.protocol == "test-pulses":
                stated |= self._test_pulses() | {"test_pulse_hz": min(meter.test_pulse_hz, _FASTEST_COUNT_HZ)}
            if meter.protocol == "iec62056" and meter.kind == "heat-cooling":
                stated["codes"] = {"cooling": "6.8.1"}
            if isinstance(self.meter, Ultraheat) and self.meter.has_service_request:
                stated["request"] = "/#!"
            return profiles.derived(meter.protocol, stated)
        command = {"command": f"{multical.AUTOINTEGRATE:02X} {{volume_ml:6}} {{integrations:2}}"}
        stated |= {
            "model": f"MULTICAL {meter.model}",
            "type_prefix": meter.model,
            "digits": multical.DIGITS,
            "pulse_input": self.calculator.settings.pulse_input,
            "autointegration": {"legal": command, "non-legal": command},
        }
        return profiles.derived(profiles.DEFAULT, stated)

    def labelled(self, profile: Profile) -> Profile:
        """With what an operator would read on the label of a meter that does not send its configuration."""
        if not isinstance(self.meter, CoarseMeter):
            return profile
        missing = {key: value for key, value in self._label().items() if not getattr(profile, key)}
        if not (profile.litres_per_pulse or profile.pulses_per_litre):
            missing |= self._pulse_value()
        if profile.gives_test_pulses and not (profile.test_pulse_wh or profile.test_pulses_per_kwh_m3):
            missing |= self._test_pulses()
        if profile.protocol in _WITHOUT_A_PORT and not profile.autointegration_in("legal").volume_l:
            key = profile.autointegration_in("legal").changed(volume_l=self.scenario.meter.key_volume_l)
            missing["autointegration"] = profile.autointegration | {"legal": key}
        return profile.changed(**missing)

    def put_in(self, mode: str) -> None:
        """The mode that such a test needs, unless the scenario fixes one."""
        self.calculator.settings.mode = self.scenario.meter.mode or _METER_MODES[mode]

    def press_key(self) -> int:
        """Returns the ms until the meter shows all of its simulated volume."""
        meter = self.scenario.meter
        self.calculator.press_key()
        integrations = KEY_INTEGRATIONS + 1 + max(meter.energy_lag, meter.volume_lag) + meter.billing_lag
        return round(
            1000 * (integrations * meter.longest_integration_s + meter.update_delay_s + (meter.refresh_every_s or 0))
        )

    def display(self) -> str:
        return self.meter.display() if isinstance(self.meter, CoarseMeter) else ""

    def in_view(self, line: Line) -> Line:
        return _InView(line, self)

    def _label(self) -> dict[str, Any]:
        settings = self.calculator.settings
        label = {key: getattr(settings, key) for key in ("kind", "flow_sensor", "pulse_input")}
        if self.scenario.meter.protocol == "manual" and settings.mode != "normal":
            step_wh = Decimal(str(self.scenario.meter.test_step_wh)).normalize()
            label |= {"test_energy_step": f"{step_wh:f} Wh", "test_volume_step": "0.01 l"}
        return label

    def _test_pulses(self) -> dict[str, float]:
        meter = self.scenario.meter
        if meter.integrates_each_pulse:
            return {"test_pulses_per_kwh_m3": float(meter.pulse_l) / meter.test_pulse_wh}
        return {"test_pulse_wh": meter.test_pulse_wh}

    def _pulse_value(self) -> dict[str, float]:
        meter = self.scenario.meter
        if meter.pulses_per_litre:
            return {"pulses_per_litre": meter.pulses_per_litre}
        return {"litres_per_pulse": meter.litres_per_pulse}

    def _make(self, timeline: Timeline) -> multical.Multical | CoarseMeter:
        meter, serial = self.scenario.meter, int(self.scenario.meter.serial)
        registers = (meter.energy_unit, meter.resolution_wh)
        if meter.protocol == "kmp":
            tells = (meter.software, meter.checksum, meter.info_bits)
            return multical.Multical(self.calculator, serial, meter.model, *registers, *tells)
        step_k = meter.temperature_step_k if meter.shows_temperatures else None
        battery = (meter.pause_s, meter.most_readouts or math.inf)
        parts = (self.calculator, timeline, serial, *registers, step_k, *battery, meter.test_step_wh)
        if meter.protocol == "mbus":
            return MbusSlave(*parts, address=meter.address, optical=meter.optical)
        if meter.protocol == "iec62056":
            # Only if the scenario says so: without the key, this meter has never sent temperatures.
            asked_for = meter.shows_temperatures and "shows_temperatures" in meter.model_fields_set
            return Ultraheat(*parts, has_service_request=asked_for)
        return CoarseMeter(*parts)


def _settings(scenario: Scenario, mode: str) -> Settings:
    meter = scenario.meter
    return Settings(
        r0_ohm=float(scenario.unit.sensor.removeprefix("Pt")),
        kind=meter.kind,
        flow_sensor=meter.flow_sensor,
        litres_per_pulse=meter.pulse_l,
        pulse_input=meter.pulse_input or multical.usual_input(float(meter.pulse_l)),
        compact=meter.compact,
        key_volume_l=meter.key_volume_l,
        mode=meter.mode or _METER_MODES[mode],
        integration_s=meter.integration_s,
        adaptive_s=meter.adaptive_s,
        integrates_each_pulse=meter.integrates_each_pulse,
        pulse_divider=meter.pulse_divider,
        energy_quantum_l=meter.energy_quantum_l or 0,
        temperature_every_s=meter.measures_every_s,
        t1_offset_k=meter.t1_offset_k,
        noise_k=meter.noise_k,
        noise_correlation=meter.noise_correlation,
        smoothing=meter.smoothing,
        shows_raw_temperatures=meter.shows_raw_temperatures,
        gain_error_pct=meter.gain_error_pct,
        fluid_factor=meter.fluid_factor,
        billing_error_pct=meter.billing_error_pct,
        heat_into_cooling_pct=meter.heat_into_cooling_pct,
        drops_remainder=meter.drops_remainder,
        energy_lag=meter.energy_lag,
        volume_lag=meter.volume_lag,
        billing_lag=meter.billing_lag,
        update_delay_s=meter.update_delay_s,
        refresh_every_s=meter.refresh_every_s or 0,
        one_readout_behind=meter.one_readout_behind,
        rounds_registers=meter.rounds_registers,
    )


class _InView(ForwardingLine):
    """A line to a meter whose display can be seen."""

    def __init__(self, line: Line, bay: MeterBay) -> None:
        super().__init__(line)
        self._bay = bay

    def simulated_display(self) -> str:
        return self._bay.display()

    def simulated_serial(self) -> str:
        return self._bay.scenario.meter.serial

    def simulated_key(self) -> int:
        return self._bay.press_key()
