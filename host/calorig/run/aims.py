"""What a run sets out to feed, from the job and the profile; and the refusal of a run that could give no verdict."""

import copy
import math
from contextlib import suppress

from calorig.dialogue import Operator, Question, UnansweredError, ask_until_valid
from calorig.domain import evaluation, faults
from calorig.domain.check_limits import MPE_PER_CHECK_U
from calorig.domain.messages import bench_error, input_error
from calorig.domain.profile import Profile
from calorig.domain.profile.amounts import Step
from calorig.domain.records import Reading
from calorig.domain.setup import RunSetup
from calorig.meters import Meter, ReadoutMeter
from calorig.run import forecast, notes, wording
from calorig.run.job import Job
from calorig.support import typed
from calorig.support.errors import InputError
from calorig_core import heat, pulse_input
from calorig_core.aims import Aims, Plan, check_registers
from calorig_core.conditions import LEGAL, NON_LEGAL, PULSES
from calorig_core.fault import Fault
from calorig_core.fixed import PPB_PER_PCT, UL_PER_L
from calorig_core.outlook import Outlook
from calorig_core.registers import Registers, Value
from calorig_core.samples import Dose

LEGAL_VOLUME_UL = 100 * UL_PER_L
_LONGEST_POINT_S = 86_400
_MOST_INTEGRATIONS = 1000
_MOST_PRESSES = 5  # of a key at one point: more would cost the operator's patience
_READOUTS_FOR_AIMING = 120
_READOUTS_BESIDE_POINTS = 6
_READOUT_BITS = 1000  # about, for the forecast
_CHECK_POINT_MS = 180_000
_USUAL_DISPLAY_STEP = "1 kWh"  # for the allowance, until the operator has typed it


def planned(setup: RunSetup, job: Job, meter: Meter, first_reading: Reading, operator: Operator) -> Plan:
    """`first_reading` shows the meter's registers and their steps."""
    _check_points(setup, first_reading)
    conditions, profile = setup.conditions, setup.profile
    if profile.gives_test_pulses:
        step_uj = Step.parse(profile.energy_step or _USUAL_DISPLAY_STEP, "energy").amount
        first_reading = {point.use: Value(0, step_uj) for point in conditions.points.values()} | first_reading
    registers = Registers(first_reading, conditions.digits, conditions.occasional)
    if not registers.volume and not profile.gives_test_pulses and (job.mode == PULSES or meter.readings == "read"):
        raise bench_error("no-volume", "no-register")
    aims = _aims(setup, job, meter)
    plan = Plan(conditions, aims, registers)
    if aims.typed and profile.carries_remainder and not aims.fixed and _wants_rounds(plan, operator):
        aims.aimed = True
        plan = Plan(conditions, aims, registers)
    needed = _READOUTS_BESIDE_POINTS + 2 * len(plan.order())
    if (profile.most_readouts or needed) < needed:
        raise input_error("readouts-too-few", needed=needed, most=profile.most_readouts or 0)
    for point in plan.order():
        _check(setup, Outlook(plan, point), plan)
    aims.most_uj = forecast.most_uj(plan)
    return plan


def _check_points(setup: RunSetup, first_reading: Reading) -> None:
    """The unit must have the plan's points, and the meter must be able to show them."""
    count, kind, chosen = len(setup.calibration.points), setup.meter.kind or "", setup.numbers()
    highest = max(setup.plan.points or [0])
    if highest > count:
        raise InputError(f"This unit has {count} points, and no point {highest}.", advice="Choose others.")
    if not chosen and setup.plan.points:
        raise InputError(f"None of the chosen points is for a {kind} meter.", advice="Choose others.")
    if not chosen and setup.coverage.of_kind():
        raise bench_error("no-rated-points", "no-points")
    if not chosen:
        raise Fault("no-points", kind)
    for number in chosen:
        check_registers(setup.use(number), setup.mode, list(setup.profile.registers), list(first_reading))


def of_profile(profile: Profile, is_typed: bool, reads_all: bool) -> Aims:
    """`reads_all` is for a meter that gives all its values at once."""
    aims = Aims(profile.integration_ms)
    aims.margin_ms, aims.lag_ms = round(1000 * (profile.margin_s or 0)), round(1000 * profile.energy_lag_s)
    aims.settle_ms = round(1000 * (profile.settle_s or 0))
    aims.read_ms = 1000 * _READOUT_BITS // profile.baud if reads_all else 0
    aims.typed = is_typed
    aims.polled = not aims.typed and not profile.is_spared
    has_readouts = (profile.most_readouts or _READOUTS_FOR_AIMING) >= _READOUTS_FOR_AIMING
    aims.aimed = not aims.typed and has_readouts and profile.carries_remainder
    aims.margin_ms = max(aims.margin_ms, round(1000 * profile.pause_s) - aims.integration_ms)
    aims.test_pulse_hz = math.ceil(profile.test_pulse_hz) if profile.gives_test_pulses else 0
    return aims


def _aims(setup: RunSetup, job: Job, meter: Meter) -> Aims:
    profile, points = setup.profile, setup.conditions.points
    aims = of_profile(profile, meter.readings == "typed", isinstance(meter, ReadoutMeter))
    aims.functional = setup.plan.functional
    aims.pulse_input = setup.meter.pulse_input or ""
    aims.longest_ms = round(1000 * setup.plan.longest_point_s)
    aims.brief_ms = _CHECK_POINT_MS * job.check_meter
    aims.aim_ppb = {number: _aim_ppb(setup, job, number) for number in points}
    if job.mode != PULSES:
        aims.fixed = {number: _autointegration(setup, job, number) for number in points}
        size = dict(profile.autointegration_in(job.mode).parts).get("integrations")
        if size and not job.integrations:
            aims.most_integrations = min(_MOST_INTEGRATIONS, 256**size - 1)
        aims.presses = _MOST_PRESSES if aims.typed or profile.gives_test_pulses else 1
    elif job.volume or job.integrations:
        aims.fixed = dict.fromkeys(points, stated_pulses(setup, job, aims))
    return aims


def _aim_ppb(setup: RunSetup, job: Job, number: int) -> int:
    """A check must see a fault of the bench that is too small to stop a run."""
    fine_ppb, unit_ppb = setup.fine_ppb(number), setup.conditions.points[number].unit_ppb
    if not job.check_meter or not setup.surroundings:
        return fine_ppb
    check_ppb = math.floor(math.hypot(unit_ppb, setup.initial_mpe_ppb(number) / MPE_PER_CHECK_U))
    return min(fine_ppb, check_ppb) if unit_ppb < fine_ppb else check_ppb


def stated_pulses(setup: RunSetup, job: Job, aims: Aims) -> Dose:
    conditions = setup.conditions
    if job.integrations:  # as many as the input is specified to take in that time
        time_ms = job.integrations * aims.integration_ms
        pulses = max(1, pulse_input.CLASSES[aims.pulse_input].rated_hz * time_ms // 1000)
        return Dose(conditions.volume_ul(pulses), pulses, pulse_input.period_us(aims.pulse_input, pulses, time_ms))
    volume_ul = round((job.volume or 0) * UL_PER_L)
    pulses = (volume_ul + 1) * conditions.pulse_parts // conditions.pulse_ul
    if conditions.volume_ul(pulses) != volume_ul:
        near = " or ".join(f"{conditions.volume_ul(n) / UL_PER_L:.14g}" for n in (pulses, pulses + 1) if n)
        pulse_l = conditions.pulse_ul / conditions.pulse_parts / UL_PER_L
        raise input_error("volume-not-whole", litres=volume_ul / UL_PER_L, pulse_l=pulse_l, near=near)
    return Dose(volume_ul, pulses)


def _autointegration(setup: RunSetup, job: Job, number: int) -> Dose:
    """Started by its key, a meter chooses its own number of integrations."""
    how = setup.profile.autointegration_in(job.mode)
    if job.integrations and setup.profile.protocol in ("manual", "test-pulses"):
        raise InputError(
            "The meter chooses the integrations of its own simulated volume.",
            advice="Leave out the integrations.",
            command="Leave out --integrations.",
        )
    integrations = job.integrations or setup.calibration.points[number - 1].integrations
    if stated_l := job.volume or how.volume_l:
        volume_ul = round(stated_l * UL_PER_L)
    else:
        volume_ul = LEGAL_VOLUME_UL if job.mode == LEGAL else heat.non_legal_volume_ul(setup.delta_nk(number))
    how.command_bytes(volume_ul, integrations)  # refuses now what it could not send later
    return Dose(volume_ul, integrations=integrations if how.command else how.integrations)


def _check(setup: RunSetup, outlook: Outlook, plan: Plan) -> None:
    number = outlook.point.number
    if outlook.pulses * plan.least_period_us(outlook.point) > _LONGEST_POINT_S * 10**6:
        raise input_error("feed-too-long", point=number, pulses=outlook.pulses, input=plan.aims.pulse_input)
    if forecast.payout_ms(plan, outlook) > _LONGEST_POINT_S * 1000:
        raise input_error("payout-too-long", point=number)
    try:
        outlook.check()
    except Fault as fault:
        cause = notes.cause(setup, evaluation.expected(setup, outlook))
        sizes_ppb = [(fault.found, fault.expected), *((one.unit_ppb, one.mpe_ppb) for one in plan.order())]
        fits_in_service = all(u_ppb < mpe_ppb * setup.plan.in_service_factor for u_ppb, mpe_ppb in sizes_ppb)
        if fault.code == "too-uncertain" and fits_in_service and not setup.plan.in_service:
            found_pct, mpe_pct = fault.found / PPB_PER_PCT, fault.expected / PPB_PER_PCT
            raise bench_error(
                "too-uncertain-for-new-meters",
                fault.code,
                point=number,
                cause=cause,
                found_pct=found_pct,
                mpe_pct=mpe_pct,
            ) from None
        raise faults.in_words(fault, point=number, volume_l=outlook.volume_ul / UL_PER_L, cause=cause) from None


def _wants_rounds(plan: Plan, operator: Operator) -> bool:
    """Aimed doses need somebody at the bench to type a reading after each."""
    if plan.conditions.mode == NON_LEGAL or plan.registers.energy(plan.opening().use) != plan.opening().use:
        return False
    aims = copy.copy(plan.aims)
    aims.aimed = True
    saved_s = forecast.seconds(plan) - forecast.seconds(Plan(plan.conditions, aims, plan.registers))
    if saved_s <= 0:
        return False
    text = (
        f"A reading after each of about {12 * len(plan.order())} small doses saves about {wording.duration(saved_s)}."
    )
    question = Question("rounds", f"{text} Feed in such rounds?", ("yes", "no"), default="no")
    with suppress(UnansweredError):
        answer = ask_until_valid(operator, question, lambda text: typed.choice(text or "no", question.choices), tries=2)
        return answer == "yes"
    return False
