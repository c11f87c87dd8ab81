"""The card that goes with the unit: each type's time and energy, what to do, and what a meter should show."""

import math
from dataclasses import asdict, dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from calorig.domain.calibration import Calibration
from calorig.domain.profile.amounts import Step
from calorig.run import forecast
from calorig.run.wording import duration
from calorig.upkeep.onsite.profile import hidden, likely_plans
from calorig_core import limits, pulse_input
from calorig_core.decision import expanded_ppb
from calorig_core.fixed import GIGA, UJ_PER_WH, UL_PER_L
from calorig_core.onsite_plan import MOST_BILLING_STEPS, OnsitePlanner, for_steps_uj
from calorig_core.onsite_profile import PULSES, STEP, OnsiteProfile
from calorig_core.outlook import Outlook

HEADINGS = ("Point", "Register", "Flow sensor", "t1 °C", "t2 °C", "ΔΘ K", "Volume l", "Energy", "From", "To")
TYPE_HEADINGS = ("Type", "The button", "Litres a pulse", "Time", "Adds kWh", "At most kWh")
_LEAST_STEPS = 3  # of the display, on either side of the true energy
_LEDS = (
    "Green: passed, and the register that bills was seen to be right. White with yellow: passed, but that register "
    "was not seen to be right. Red: failed. Yellow: no verdict; look at the wiring. White alone: only the "
    "temperatures were checked. While a white LED blinks, the test goes on, and the button stops it."
)
_TIMES = "A meter that integrates more often than its profile says takes less time."
_UNREAD = "If the meter does not answer, all LEDs turn yellow, and the next presses step through the points."
_STEPS = "Each press of the button connects the next point, and lights its white LED."
_BY_EYE = (
    "At each point, wait until the meter shows t1 and t2. Then give it the volume, and compare what its register "
    "gains with the card. The display must have the card's last digit. 1000 kWh is 1 MWh or 3.6 GJ."
)
_BY_KEY = (
    "Each time the LED asks, start one autointegration on the meter, of the volume of the point that blinks; or press "
    "the button to check the temperatures only. Some points are asked for more than once."
)


@dataclass(frozen=True)
class Row:
    """A point on the card. The range that passes is the MPE, less the unit's declared uncertainty and a step."""

    point: int
    use: str
    flow_sensor: str
    t1_c: float
    t2_c: float
    volume_l: float
    energy_wh: float
    least_wh: float
    most_wh: float
    step: str

    def cells(self) -> list[str]:
        temperatures = (f"{value:.2f}" for value in (self.t1_c, self.t2_c, self.t1_c - self.t2_c))
        step, all_wh = Step.parse(self.step, "energy"), (self.energy_wh, self.least_wh, self.most_wh)
        energies = [step.shown(round(wh * UJ_PER_WH) + step.amount // 2) for wh in all_wh]
        if self.least_wh >= self.most_wh:
            energies[1:] = "-", "-"
        return [str(self.point), self.use, self.flow_sensor, *temperatures, f"{self.volume_l:.10g}", *energies]


@dataclass(frozen=True)
class Cost:
    """The cost of testing a good meter with this pulse value. No test adds more than `most_wh` and some steps."""

    litres_per_pulse: float
    time_s: int
    pulsing_s: float
    added_wh: float
    most_wh: float


class TypeCard:
    def __init__(self, calibration: Calibration, profile: OnsiteProfile, simulated: bool) -> None:
        self.profile = profile
        self._calibration, self._simulated = calibration, simulated
        kind, place = profile.stated.get("kind", "heat-cooling"), profile.stated.get("flow_sensor")
        self.rows = [
            self._row(number, flow_sensor)
            for flow_sensor in ([place] if place else ["inlet", "outlet"])
            for number in profile.numbers(calibration.to_core(), kind)
        ]
        self.costs = sorted(self._costs(), key=lambda cost: cost.litres_per_pulse) if profile.method == PULSES else []

    def summary(self) -> list[list[str]]:
        name = self.profile.name
        if not self.costs:
            return [[name, "steps" if self.profile.method == STEP else "autointegrates", "-", "-", "0", "0"]]
        how = "counts test pulses" if self.profile.protocol == "test-pulses" else "sends pulses"
        return [
            [name, how, f"{one.litres_per_pulse:.6g}", duration(one.time_s), _kwh(one.added_wh), _kwh(one.most_wh)]
            for one in self.costs
        ]

    def document(self) -> dict[str, Any]:
        """With the greatest figures of any pulse value."""
        keys = ("time_s", "pulsing_s", "added_wh", "most_wh")
        return {
            "profile": self.profile.name,
            "method": self.profile.method,
            **{key: max((getattr(cost, key) for cost in self.costs), default=0) for key in keys},
            "pulse_values": [asdict(cost) for cost in self.costs],
            "points": [asdict(row) for row in self.rows],
        }

    def _costs(self) -> list[Cost]:
        found = []
        for pulse, plan in likely_plans(self.profile, self._calibration, self._simulated).items():
            litres, added_uj = Fraction(pulse) / UL_PER_L, forecast.likely_uj(plan)
            period_s = pulse_input.CLASSES[plan.aims.pulse_input].shortest_period_us / 1e6
            pulsing_s = sum(Outlook(plan, point).pulses for point in plan.order()) * period_s
            most_uj = plan.aims.most_uj - for_steps_uj(plan)
            found.append(
                Cost(float(litres), forecast.seconds(plan), pulsing_s, added_uj / UJ_PER_WH, most_uj / UJ_PER_WH)
            )
        return found

    def _row(self, number: int, flow_sensor: str) -> Row:
        profile, record = self.profile, self._calibration.to_core()
        conditions = OnsitePlanner(profile, record, flow_sensor, self._simulated).conditions([number])
        point = conditions.points[number]
        # Started by its key, a meter chooses its own number of integrations, which may be one.
        integrations = record.points[number - 1].integrations if profile.method == PULSES or profile.command else 1
        independent = max(1, integrations * profile.integration_ms // profile.independent_ms)
        noise_ppb = round(conditions.noise_nk * GIGA / abs(point.delta_nk) / math.sqrt(independent))
        accept_ppb = max(0, limits.accept_limit_ppb(point.mpe_ppb, expanded_ppb(conditions, point, noise_ppb, 0)))
        volume_ul, step = profile.volume_ul(point.delta_nk), Step.parse(profile.display or "0.001 kWh", "energy")
        if profile.display and accept_ppb:  # a range must span some steps: by more volume, or else by a finer display
            needed = Fraction(_LEAST_STEPS * step.amount * GIGA, point.energy_uj(volume_ul) * accept_ppb)
            if not profile.has_volumes:
                volume_ul *= math.ceil(needed)
            elif not profile.display_is_stated and needed > 1:
                finer = max(Decimal("1e-6"), step.size.scaleb(-math.ceil(math.log10(needed))))
                step = Step("energy", finer, step.unit)
        wh, step_wh = point.energy_uj(volume_ul) / UJ_PER_WH, step.amount / UJ_PER_WH
        least_wh, most_wh = wh - wh * accept_ppb / GIGA, wh + wh * accept_ppb / GIGA
        if profile.display:  # what a register gains may be off by a step
            least_wh, most_wh = (math.ceil(least_wh / step_wh) + 1) * step_wh, (most_wh // step_wh - 1) * step_wh
        celsius = point.t1_nk / GIGA, point.t2_nk / GIGA
        return Row(number, point.use, flow_sensor, *celsius, volume_ul / UL_PER_L, wh, least_wh, most_wh, str(step))


class Card:
    def __init__(self, calibration: Calibration, types: list[OnsiteProfile], simulated: bool) -> None:
        self.calibration = calibration
        self.simulated = simulated
        self.types = [TypeCard(calibration, one, simulated) for one in types]
        self.only_steps = all(one.method == STEP for one in types)
        self._profiles = types

    def cost(self) -> str:
        """What a test adds to the bill; nothing if none does."""
        parts = []
        for one in self.types:
            if one.costs:
                likely, most = (sorted(getattr(cost, key) for cost in one.costs) for key in ("added_wh", "most_wh"))
                span = " to ".join(dict.fromkeys(map(_kwh, (likely[0], likely[-1]))))
                parts.append(f"{one.profile.name} about {span} kWh, and at most {_kwh(most[-1])} kWh")
        more = f"A meter with coarse registers may get up to {MOST_BILLING_STEPS} steps of each beyond that."
        return f"Each test adds to the meter's billing registers: {'; '.join(parts)}. {more}" if parts else ""

    def facts(self) -> list[tuple[str, str]]:
        unit, first = self.calibration, self._profiles[0]
        plan = f"{first.plan}, with the limits for {'meters in service' if first.service_permille else 'new meters'}"
        return [("Unit", f"{unit.serial}, {unit.sensor}, calibrated {unit.calibrated}"), ("Plan", plan)]

    def summary(self) -> list[list[str]]:
        return [row for one in self.types for row in one.summary()]

    def tables(self) -> list[tuple[str, list[list[str]]]]:
        """Types with the same figures share one."""
        shared: dict[tuple[Row, ...], list[str]] = {}
        for one in self.types:
            shared.setdefault(tuple(one.rows), []).append(one.profile.name)
        return [(", ".join(names), [row.cells() for row in rows]) for rows, names in shared.items()]

    def warnings(self) -> list[str]:
        return [
            f"The button cannot tell {later} from {first}, and takes {first}."
            for later, first in hidden(self._profiles)
        ]

    def instructions(self) -> list[str]:
        if self.only_steps:
            return [_STEPS, _BY_EYE]
        found = [f"Press the button. {self.cost()} {_TIMES}" if self.cost() else "Press the button."]
        if setups := [one for one in self._profiles if one.method not in (STEP, PULSES)]:
            names = ", ".join(one.name for one in setups)
            by_key = [_BY_KEY] * any(not one.command for one in setups)
            found.append(" ".join([f"Put a meter of the type {names} in setup mode first.", *by_key]))
        return [*found, *self.warnings(), _LEDS, f"{_UNREAD} {_BY_EYE}"]

    def document(self) -> dict[str, Any]:
        """The first type's keys stand at the top too."""
        types = [one.document() for one in self.types]
        about = {"unit_serial": self.calibration.serial, "simulated": self.simulated, "legal_force": False}
        return about | types[0] | {"plan": self._profiles[0].plan, "types": types, "warnings": self.warnings()}

    def pdf(self) -> bytes:
        from calorig.documents import sheet

        blocks: list[sheet.Block] = [
            sheet.Notice("No legal force.", "This is a functional test, and no verification."),
            *[sheet.Notice("SIMULATED.", "These are not the values of a real unit.", "warning")] * self.simulated,
            sheet.Facts(self.facts()),
            sheet.Table(TYPE_HEADINGS, self.summary(), left=2),
            *map(sheet.Paragraph, self.instructions()),
        ]
        for names, rows in self.tables():
            blocks += [sheet.Paragraph(f"The points of {names}:"), sheet.Table(HEADINGS, rows, left=3)]
        return sheet.render("On-site card", blocks, sheet.Frame(mark="SIMULATED" if self.simulated else ""))


def _kwh(wh: float) -> str:
    return f"{wh / 1000:.1f}"
