"""The card that goes with the unit: what to do, and what a meter should show at each point."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from calorig.domain.calibration import Calibration
from calorig_core import limits, pulse_input
from calorig_core.decision import expanded_ppb
from calorig_core.fixed import GIGA, UJ_PER_WH, UL_PER_L
from calorig_core.onsite_plan import MOST_BILLING_STEPS, MOST_TIMES, OnsitePlanner
from calorig_core.onsite_profile import PULSES, STEP, OnsiteProfile

_LONG_S = 900  # to wait at a meter
HEADINGS = ("Point", "Register", "Flow sensor", "t1 °C", "t2 °C", "ΔΘ K", "Volume l", "Energy kWh", "From", "To")
_LEDS = (
    "Green: passed. Red: failed. Yellow: no verdict; look at the wiring. White alone: only the temperatures were "
    "checked. A blinking white LED means that the test goes on, and the button then stops it."
)
_BY_EYE = (
    "At each point, wait until the meter shows t1 and t2. Then give it the volume, and compare what its register "
    "gains with the card. The register's step must be small beside the range. 1000 kWh is 1 MWh or 3.6 GJ."
)


@dataclass(frozen=True)
class Row:
    """A meter passes from `least_wh` to `most_wh`: the MPE, less the unit's declared uncertainty."""

    point: int
    use: str
    flow_sensor: str
    t1_c: float
    t2_c: float
    volume_l: float
    energy_wh: float
    least_wh: float
    most_wh: float

    def cells(self) -> list[str]:
        temperatures = (f"{value:.2f}" for value in (self.t1_c, self.t2_c, self.t1_c - self.t2_c))
        energies = [f"{wh / 1000:.3f}" for wh in (self.energy_wh, self.least_wh, self.most_wh)]
        if self.least_wh >= self.most_wh:
            energies[1:] = "-", "-"
        return [str(self.point), self.use, self.flow_sensor, *temperatures, f"{self.volume_l:.10g}", *energies]


class Card:
    def __init__(self, calibration: Calibration, profile: OnsiteProfile, simulated: bool) -> None:
        self.calibration = calibration
        self.profile = profile
        self.simulated = simulated
        kind, place = profile.stated.get("kind", "heat-cooling"), profile.stated.get("flow_sensor")
        self.rows = [
            self._row(number, flow_sensor)
            for flow_sensor in ([place] if place else ["inlet", "outlet"])
            for number in profile.numbers(calibration.to_core(), kind)
        ]

    @property
    def added_wh(self) -> float:
        """What the points of one test add to the billing registers of a good meter."""
        if self.profile.method != PULSES:
            return 0
        return max(sum(row.energy_wh for row in self.rows if row.flow_sensor == place) for place in ("inlet", "outlet"))

    @property
    def pulsing_s(self) -> float:
        """The least time that one test's pulses take."""
        deltas_nk = {row.point: round((row.t1_c - row.t2_c) * GIGA) for row in self.rows}
        pulses = sum(self.profile.pulses(delta_nk) for delta_nk in deltas_nk.values())
        return pulses * pulse_input.CLASSES[self.profile.stated.get("pulse_input", "fast")].shortest_period_us / 1e6

    def cost(self) -> str:
        return (
            f"Each test adds {self.added_wh / 1000:.1f} kWh to a meter's billing registers at its points, and more to "
            f"check the meter: in all at most {MOST_TIMES * self.added_wh / 1000:.1f} kWh and {MOST_BILLING_STEPS} "
            "steps of each register."
        )

    def facts(self) -> list[tuple[str, str]]:
        unit = self.calibration
        return [("Unit", f"{unit.serial}, {unit.sensor}, calibrated {unit.calibrated}"), ("Profile", self.profile.name)]

    def instructions(self) -> list[str]:
        if self.profile.method == STEP:
            return ["Each press of the button connects the next point, and lights its white LED.", _BY_EYE]
        if self.profile.method == PULSES:
            how = f"Press the button. {self.cost()}"
            if self.pulsing_s > _LONG_S:
                how += f" The pulses take at least {self.pulsing_s / 3600:.1f} h; a smaller volume shortens that."
        elif self.profile.command:
            how = "Put the meter in setup mode, and press the button."
        else:
            how = (
                "Put the meter in setup mode, and press the button. Each time the LED asks, start one autointegration "
                "on the meter, of the volume of the point that blinks; or press the button to check the temperatures "
                "only. Some points are asked for more than once."
            )
        unread = "If the meter does not answer, all LEDs turn yellow, and the next presses step through the points."
        return [how, _LEDS, f"{unread} {_BY_EYE}"]

    def document(self) -> dict[str, Any]:
        return {
            "unit_serial": self.calibration.serial,
            "profile": self.profile.name,
            "method": self.profile.method,
            "added_wh": self.added_wh,
            "pulsing_s": self.pulsing_s,
            "simulated": self.simulated,
            "legal_force": False,
            "points": [asdict(row) for row in self.rows],
        }

    def pdf(self) -> bytes:
        from calorig.documents import sheet

        blocks: list[sheet.Block] = [
            sheet.Notice("No legal force.", "This is a functional test, and no verification."),
            *[sheet.Notice("SIMULATED.", "These are not the values of a real unit.", "warning")] * self.simulated,
            sheet.Facts(self.facts()),
            sheet.Table(HEADINGS, [row.cells() for row in self.rows], left=3),
            *map(sheet.Paragraph, self.instructions()),
        ]
        return sheet.render("On-site card", blocks, sheet.Frame(mark="SIMULATED" if self.simulated else ""))

    def _row(self, number: int, flow_sensor: str) -> Row:
        profile, record = self.profile, self.calibration.to_core()
        conditions = OnsitePlanner(profile, record, flow_sensor, self.simulated).conditions([number])
        point = conditions.points[number]
        volume_ul = profile.volume_ul(point.delta_nk)
        wh = point.energy_uj(volume_ul) / UJ_PER_WH
        # Started by its key, a meter chooses its own number of integrations, which may be one.
        integrations = record.points[number - 1].integrations if profile.pulse_ul or profile.command else 1
        independent = max(1, integrations * profile.integration_ms // profile.independent_ms)
        noise_ppb = round(conditions.noise_nk * GIGA / abs(point.delta_nk) / math.sqrt(independent))
        accept_ppb = limits.accept_limit_ppb(point.mpe_ppb, expanded_ppb(conditions, point, noise_ppb, 0))
        within_wh, celsius = wh * max(0, accept_ppb) / GIGA, (point.t1_nk / GIGA, point.t2_nk / GIGA)
        return Row(number, point.use, flow_sensor, *celsius, volume_ul / UL_PER_L, wh, wh - within_wh, wh + within_wh)
