"""The conditions and the aims of an on-site test, from the stored profile and the unit's declared uncertainties."""

from calorig_core import limits
from calorig_core.aims import Aims, Plan
from calorig_core.calibration import Calibration
from calorig_core.conditions import NON_LEGAL, PULSES, Conditions, Point, noise_nk
from calorig_core.onsite_profile import OnsiteProfile
from calorig_core.registers import Reading, Registers
from calorig_core.samples import Dose

# A test may add so many times the energy of its points to the bill, and so many steps of each billing register.
MOST_TIMES = 3
MOST_BILLING_STEPS = 200
_MOST_INTEGRATIONS = 1000


class OnsitePlanner:
    """Each point gets the volume that the card states."""

    def __init__(self, profile: OnsiteProfile, record: Calibration, flow_sensor: str, simulated: bool) -> None:
        self._profile = profile
        self._record, self._contact_nk = profile.wired(record)
        self._flow_sensor = flow_sensor
        self._simulated = simulated

    def conditions(self, numbers: list[int]) -> Conditions:
        profile = self._profile
        found = Conditions(PULSES if profile.pulse_ul else NON_LEGAL, [self._point(one) for one in numbers], numbers)
        found.pulse_ul, found.pulse_parts, found.digits = profile.pulse_ul, profile.pulse_parts, profile.digits
        found.noise_nk, found.contact_nk = noise_nk(profile.noise_nk, self._simulated), self._contact_nk
        found.measuring_ms = profile.independent_ms if profile.independent_ms > profile.integration_ms else 0
        found.unstated, found.delta_min_nk = profile.unstated, profile.delta_min_nk
        found.least_delta_max_nk = profile.least_delta_max_nk
        return found

    def dose(self, point: Point) -> Dose:
        """Started by its key, a meter chooses its own number of integrations, which may be one."""
        profile = self._profile
        dose = Dose(profile.volume_ul(point.delta_nk), profile.pulses(point.delta_nk))
        if profile.command and not dose.pulses:
            dose.integrations = self._record.points[point.number - 1].integrations
        return dose

    def plan(self, numbers: list[int], pulse_input: str, present: Reading) -> Plan:
        """`present` shows the meter's registers and their steps."""
        profile, conditions = self._profile, self.conditions(numbers)
        points, registers = conditions.points.values(), Registers(present, profile.digits)
        aims = Aims(profile.integration_ms)
        aims.margin_ms, aims.lag_ms, aims.settle_ms = profile.own_margin_ms, profile.lag_ms, profile.settle_ms
        aims.pulse_input = pulse_input
        aims.fixed = {point.number: self.dose(point) for point in points}
        for name, size in profile.command:
            if name == "integrations" and not profile.pulse_ul:
                aims.most_integrations = min(_MOST_INTEGRATIONS, (1 << 8 * size) - 1)
        aims.most_uj = MOST_TIMES * sum([point.energy_uj(aims.fixed[point.number].volume_ul) for point in points])
        aims.most_uj += MOST_BILLING_STEPS * sum([registers.steps.get(use, 0) for use in {one.use for one in points}])
        return Plan(conditions, aims, registers)

    def _point(self, number: int) -> Point:
        stored = self._record.points[number - 1]
        t1_nk, t2_nk = self._record.true_nk(stored)
        point = Point(number, t1_nk, t2_nk, self._flow_sensor)
        point.mpe_ppb = limits.mpe_ppb(point.delta_nk, self._profile.delta_min_nk, stored.permissible_ppb)
        point.unit_ppb, point.permissible_ppb = stored.uncertainty_ppb, stored.permissible_ppb
        return point
