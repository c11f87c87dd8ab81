"""The meter that a scenario puts on the bench, and its profile."""

from collections.abc import Callable

from calorig import profile as profiles
from calorig.profile import Profile
from calorig.sim.meter import multical
from calorig.sim.meter.calculator import Calculator, Settings
from calorig.sim.scenario import Scenario
from calorig.sim.timeline import Timeline

_METER_MODES = {"pulses": "normal", "legal": "test", "non-legal": "setup"}


class MeterBay:
    """Unless the scenario says otherwise, the meter is put in the mode that a test in `mode` needs."""

    def __init__(self, scenario: Scenario, timeline: Timeline, ohms: Callable[[int], float], mode: str) -> None:
        self.scenario = scenario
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
        self.meter = multical.Multical(
            self.calculator, int(meter.serial), meter.model, meter.energy_unit, meter.resolution_wh
        )

    def profile(self) -> Profile:
        """What a real profile could state of this meter: not its gain error, nor its offset."""
        meter, settings = self.scenario.meter, self.calculator.settings
        command = {"command": f"{multical.AUTOINTEGRATE:02X} {{volume_ml:6}} {{integrations:2}}"}
        stated = {
            "name": "simulator",
            "model": f"MULTICAL {meter.model}",
            "type_prefix": meter.model,
            "delta_min_k": meter.delta_min_k,
            "integration_s": meter.integration_s,
            "margin_s": 0,
            "noise_k": meter.noise_k,
            "wires": meter.wires,
            "digits": multical.DIGITS,
            "litres_per_pulse": settings.litres_per_pulse,
            "pulse_input": settings.pulse_input,
            "autointegration": {"legal": command, "non-legal": command},
        }
        return profiles.derived(profiles.DEFAULT, stated)
