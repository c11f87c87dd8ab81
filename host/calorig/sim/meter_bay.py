"""The meter that a scenario puts on the bench, and its profile."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

from calorig.domain import profile as profiles
from calorig.domain.profile import Profile
from calorig.sim.meter import multical
from calorig.sim.meter.calculator import Calculator, Settings
from calorig.sim.meter.coarse import CoarseMeter
from calorig.sim.meter.mbus_slave import MbusSlave
from calorig.sim.meter.ultraheat import Ultraheat
from calorig.sim.scenario import Scenario
from calorig.sim.timeline import Timeline
from calorig_core.line import ForwardingLine, Line

_METER_MODES = {"pulses": "normal", "legal": "test", "non-legal": "setup"}


class MeterBay:
    """Unless the scenario says otherwise, the meter is put in the mode that a test in `mode` needs."""

    def __init__(self, scenario: Scenario, timeline: Timeline, ohms: Callable[[int], float], mode: str) -> None:
        self.scenario = scenario
        self.ohms = ohms
        meter = scenario.meter
        settings = Settings(
            r0_ohm=float(scenario.unit.sensor.removeprefix("Pt")),
            kind=meter.kind,
            flow_sensor=meter.flow_sensor,
            litres_per_pulse=meter.litres_per_pulse,
            pulse_input=meter.pulse_input or multical.usual_input(meter.litres_per_pulse),
            gain_error_pct=meter.gain_error_pct,
            t1_offset_k=meter.t1_offset_k,
            noise_k=meter.noise_k,
            integration_s=meter.integration_s,
            key_volume_l=meter.key_volume_l,
            mode=meter.mode or _METER_MODES[mode],
        )
        self.calculator = Calculator(timeline, ohms, settings, meter.start_energy_wh, f"meter {scenario.seed}")
        self.meter = self._make(timeline)

    def profile(self) -> Profile:
        """What a real profile could state of this meter: not its gain error, nor its offset."""
        meter = self.scenario.meter
        stated: dict[str, Any] = {
            "name": "simulator",
            "delta_min_k": meter.delta_min_k,
            "integration_s": meter.integration_s,
            "margin_s": 0,
            "noise_k": meter.noise_k,
            "wires": meter.wires,
        }
        if isinstance(self.meter, CoarseMeter):
            stated |= self._label() | {"manufacturer": "Simulator", "pause_s": meter.pause_s}
            if meter.protocol == "manual":
                energy_step = f"{Decimal(1).scaleb(self.meter.power):f} {meter.energy_unit}"
                stated |= {"energy_step": energy_step, "volume_step": "0.01 m3"}
            if meter.protocol == "iec62056" and meter.kind == "heat-cooling":
                stated["codes"] = {"cooling": "6.8.1"}
            return profiles.derived(meter.protocol, stated)
        command = {"command": f"{multical.AUTOINTEGRATE:02X} {{volume_ml:6}} {{integrations:2}}"}
        stated |= {
            "model": f"MULTICAL {meter.model}",
            "type_prefix": meter.model,
            "digits": multical.DIGITS,
            "litres_per_pulse": meter.litres_per_pulse,
            "pulse_input": self.calculator.settings.pulse_input,
            "autointegration": {"legal": command, "non-legal": command},
        }
        return profiles.derived(profiles.DEFAULT, stated)

    def labelled(self, profile: Profile) -> Profile:
        """With what an operator would read on the label of a meter that does not send its configuration."""
        if not isinstance(self.meter, CoarseMeter):
            return profile
        return profile.changed(**{key: value for key, value in self._label().items() if not getattr(profile, key)})

    def display(self) -> str:
        return self.meter.display() if isinstance(self.meter, CoarseMeter) else ""

    def in_view(self, line: Line) -> Line:
        return _InView(line, self.display)

    def _label(self) -> dict[str, Any]:
        settings = self.calculator.settings
        return {key: getattr(settings, key) for key in ("kind", "flow_sensor", "litres_per_pulse", "pulse_input")}

    def _make(self, timeline: Timeline) -> multical.Multical | CoarseMeter:
        meter, serial = self.scenario.meter, int(self.scenario.meter.serial)
        if meter.protocol == "kmp":
            return multical.Multical(self.calculator, serial, meter.model, meter.energy_unit, meter.resolution_wh)
        step_k = meter.temperature_step_k if meter.shows_temperatures else None
        parts = (self.calculator, timeline, serial, meter.energy_unit, meter.resolution_wh, step_k, meter.pause_s)
        if meter.protocol == "mbus":
            return MbusSlave(*parts, address=meter.address, optical=meter.optical)
        return Ultraheat(*parts) if meter.protocol == "iec62056" else CoarseMeter(*parts)


class _InView(ForwardingLine):
    """A line to a meter whose display can be seen."""

    def __init__(self, line: Line, display: Callable[[], str]) -> None:
        super().__init__(line)
        self._display = display

    def simulated_display(self) -> str:
        return self._display()
