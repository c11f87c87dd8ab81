"""The conditions and the aims of an on-site test, from the stored profile and the unit's declared uncertainties."""

from calorig_core import limits
from calorig_core.aims import Aims, Plan
from calorig_core.calibration import Calibration
from calorig_core.conditions import NON_LEGAL, PULSES, Conditions, Point, noise_nk
from calorig_core.fixed import UJ_PER_WH, rounded
from calorig_core.onsite_profile import OnsiteProfile
from calorig_core.registers import BILLING, Reading, Registers
from calorig_core.samples import Dose

# A test may add what the PC has allowed, or so many times the energy of fixed volumes; and so many billing steps.
MOST_TIMES = 3
MOST_BILLING_STEPS = 200
_MOST_INTEGRATIONS = 1000


class OnsitePlanner:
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
        found.occasional = BILLING if profile.protocol == "test-pulses" else ()
        found.cuts_each_pulse, found.functional = profile.cuts_each_pulse, profile.functional
        found.rule, found.repeat_failed = profile.rule, profile.repeat_failed
        found.excess_permille = profile.excess_permille or found.excess_permille
        return found

    def dose(self, point: Point) -> Dose:
        """Started by its key, a meter chooses its own number of integrations, which may be one."""
        profile = self._profile
        dose = Dose(profile.volume_ul(point.delta_nk), profile.pulses(point.delta_nk))
        if profile.command and not dose.pulses:
            dose.integrations = self._record.points[point.number - 1].integrations
        return dose

    def plan(self, numbers: list[int], present: Reading) -> Plan:
        """`present` shows the meter's registers and their steps."""
        profile, conditions = self._profile, self.conditions(numbers)
        points, registers = conditions.points.values(), Registers(present, profile.digits, conditions.occasional)
        for point in points if conditions.occasional else ():  # nobody reads the display
            registers.steps[point.use] = profile.usual_steps["energy"]
        aims = Aims(profile.integration_ms)
        aims.margin_ms, aims.lag_ms, aims.settle_ms = profile.margin_ms, profile.lag_ms, profile.settle_ms
        aims.read_ms, aims.polled, aims.aimed = profile.read_ms, profile.polled, profile.aimed
        aims.pulse_input, aims.test_pulse_hz = profile.stated.get("pulse_input", ""), profile.test_pulse_hz
        aims.functional, aims.longest_ms = profile.functional, profile.longest_ms
        aims.aim_ppb = {point.number: self._new_mpe_ppb(point) // limits.MPE_PER_FINE_U for point in points}
        if profile.has_volumes:
            aims.fixed = {point.number: self.dose(point) for point in points}
        for name, size in profile.command:
            if name == "integrations" and not profile.pulse_ul:
                aims.most_integrations = min(_MOST_INTEGRATIONS, (1 << 8 * size) - 1)
        plan = Plan(conditions, aims, registers)
        if profile.has_volumes:
            aims.most_uj = MOST_TIMES * sum([one.energy_uj(aims.fixed[one.number].volume_ul) for one in points])
        else:
            aims.most_uj = profile.most_wh.get(profile.stated["pulse_ul"], 0) * UJ_PER_WH
        aims.most_uj += for_steps_uj(plan)
        return plan

    def _new_mpe_ppb(self, point: Point) -> int:
        return limits.mpe_ppb(point.delta_nk, self._profile.delta_min_nk, point.permissible_ppb)

    def _point(self, number: int) -> Point:
        stored, permille = self._record.points[number - 1], self._profile.service_permille
        t1_nk, t2_nk = self._record.true_nk(stored)
        point = Point(number, t1_nk, t2_nk, self._flow_sensor)
        point.unit_ppb, point.permissible_ppb = stored.uncertainty_ppb, stored.permissible_ppb
        point.mpe_ppb = rounded(self._new_mpe_ppb(point) * (permille or 1000), 1000)
        point.lawful_ppb = rounded(limits.mpe_ppb(point.delta_nk, self._profile.delta_min_nk) * permille, 1000)
        return point


def for_steps_uj(plan: Plan) -> int:
    """The part of a test's allowance that the meter's billing steps decide."""
    uses = {point.use for point in plan.conditions.points.values()}
    return MOST_BILLING_STEPS * sum([plan.registers.steps.get(use, 0) for use in uses])
