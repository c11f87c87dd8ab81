"""What an on-site test begins with: finding the meter, and planning its points. None of this code is needed later."""

from calorig_core import autointegration, calibration
from calorig_core.aims import Plan, check_registers
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, ROOT_3_PERMILLE, hypot, root
from calorig_core.onsite_log import Entry, Result
from calorig_core.onsite_plan import OnsitePlanner
from calorig_core.onsite_profile import OnsiteProfile
from calorig_core.outlook import Outlook
from calorig_core.registers import Reading
from calorig_fw import thermometer
from calorig_fw.attendant import Attendant
from calorig_fw.onsite_meter import OnsiteMeter
from calorig_fw.onsite_search import Search


def begin(attendant: Attendant, entry: Entry) -> tuple[OnsiteMeter, Plan, Plan | None, dict[int, str]]:
    """Fills in the entry. Gives the plans of all points and of those that can be fed, and why the others cannot."""
    record = calibration.decode(attendant.board.storage.calibration.load())
    entry.unit_serial, entry.calibrated = record.serial, record.date
    _allow_for_temperature(attendant, record)
    profile, meter = Search(attendant).find()
    entry.meter_serial, entry.meter_type, entry.plan = meter.first_serial, profile.name, profile.plan
    entry.pulses, entry.functional = profile.pulse_ul > 0, profile.functional
    entry.in_service, entry.before = profile.service_permille > 0, meter.present
    if meter.clock:
        entry.meter_date, entry.meter_time = divmod(meter.clock, 10_000)
    meter.command = profile.command
    numbers = profile.numbers(profile.wired(record)[0], profile.stated["kind"])
    if not numbers:
        raise Fault("no-points")
    entry.results = [Result(number) for number in numbers]
    attendant.turn(0)
    planner = OnsitePlanner(profile, record, profile.stated["flow_sensor"], entry.simulated)
    plan = planner.plan(numbers, meter.present)
    attendant.turn(0)
    unfed = {number: why for number in numbers if (why := _refusal(profile, plan, number, meter.present))}
    fed = [number for number in numbers if number not in unfed]
    return meter, plan, (planner.plan(fed, meter.present) if unfed else plan) if fed else None, unfed


def _allow_for_temperature(attendant: Attendant, record: calibration.Calibration) -> None:
    """A declared U holds within the room's range. Outside it, the resistors' temperature coefficient adds a term."""
    try:
        apart_mk = abs(thermometer.board_mk(attendant.board.bus) - record.room_mk)
    except Fault:  # a board may have no thermometer
        return
    for point in record.points if apart_mk > record.room_range_mk else ():
        r1, r2, quality = point.r1_uohm, point.r2_uohm, point.quality
        if quality and quality.tempco_ppb_k:
            both_uohm = root(r1 * r1 + r2 * r2 - 2 * r1 * r2 * quality.drift_correlation_ppb // GIGA)
            term_ppb = both_uohm * quality.tempco_ppb_k * apart_mk // (abs(r1 - r2) * ROOT_3_PERMILLE)
            point.uncertainty_ppb = hypot(point.uncertainty_ppb, 2 * term_ppb)


def _refusal(profile: OnsiteProfile, plan: Plan, number: int, present: Reading) -> str:
    """The fault that keeps a point from being fed, if any."""
    point = plan.conditions.points[number]
    try:
        check_registers(point.use, plan.conditions.mode, list(profile.registers), list(present))
        if not plan.registers.volume and not plan.conditions.occasional:
            raise Fault("no-register")
        outlook = Outlook(plan, point)
        outlook.check()
        if not profile.pulse_ul:
            autointegration.command(profile.command, outlook.volume_ul, outlook.cycles)
    except Fault as fault:
        return fault.code
    return ""
