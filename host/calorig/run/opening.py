"""The meter of a run, with what the operator's options add to its profile."""

from calorig.dialogue import Operator
from calorig.domain import messages
from calorig.domain.profile import Profile
from calorig.meters import Meter, open_meter
from calorig.meters.pulses import PulseMeter
from calorig.run.job import Job
from calorig.support.label import serial_on
from calorig.unit import Unit
from calorig_core.line import Line


def opened_meter(unit: Unit, line: Line, profile: Profile, job: Job, operator: Operator) -> Meter:
    if job.test_pulse_wh and (not profile.gives_test_pulses or profile.test_pulses_per_kwh_m3):
        raise messages.input_error("no-pulse-energy", profile=profile.name)
    stated = job.model_dump(include={"test_pulse_wh", "energy_step", "volume_step"}, exclude_none=True)
    meter = open_meter(profile.changed(**stated), line, job.mode, operator)
    if isinstance(meter, PulseMeter):
        unit.require_counter()
        meter.wire(unit, serial_on(job.serial or ""))
    return meter
