"""A unit on a port and its meter, opened with the operator's options, as the core's measurement uses them."""

from collections.abc import Callable

from calorig.dialogue import Instruction, Operator
from calorig.domain import faults, messages
from calorig.domain.messages import message
from calorig.domain.profile import Profile
from calorig.domain.records import Reading
from calorig.meters import Meter, open_meter
from calorig.meters.pulses import PulseMeter
from calorig.run.job import Job
from calorig.run.watch import HOLD_S, Watch
from calorig.support.typed import serial_on
from calorig.unit import Unit
from calorig_core.conditions import Conditions, Point
from calorig_core.equipment import Equipment, Status
from calorig_core.fault import Fault
from calorig_core.fixed import UL_PER_L
from calorig_core.line import Line
from calorig_core.samples import Dose, Series


def opened_meter(unit: Unit, line: Line, profile: Profile, job: Job, operator: Operator) -> Meter:
    if job.test_pulse_wh and (not profile.gives_test_pulses or profile.test_pulses_per_kwh_m3):
        raise messages.input_error("no-pulse-energy", profile=profile.name)
    stated = job.model_dump(include={"test_pulse_wh", "energy_step", "volume_step"}, exclude_none=True)
    meter = open_meter(profile.changed(**stated), line, job.mode, operator)
    if isinstance(meter, PulseMeter):
        unit.require_counter()
        meter.wire(unit, serial_on(job.serial or ""))
    return meter


class PortEquipment(Equipment):
    """A unit on a port and its meter, as the core's equipment.

    Its time counts from when it is made. `on_step` hears each step of each series.
    """

    def __init__(self, unit: Unit, meter: Meter, conditions: Conditions, watch: Watch, operator: Operator) -> None:
        self._unit = unit
        self._meter = meter
        self._conditions = conditions
        self._watch = watch
        self._operator = operator
        self._began_ms = unit.port.now_ms()
        self._point = 0
        self.serial: str | None = None
        self.on_step: Callable[[str, Series], None] = lambda step, series: None

    def now_ms(self) -> int:
        return self._unit.port.now_ms() - self._began_ms

    def sleep_ms(self, ms: int) -> None:
        self._watch.sleep_ms(ms)

    def announce(self, step: str, series: Series) -> None:
        self.on_step(step, series)

    def select(self, number: int) -> None:
        self._unit.select(number, HOLD_S)
        self._point = number

    def status(self) -> Status:
        status = self._unit.status()
        return Status(status.point, status.running, status.sent, status.seen)

    def read(self, names: list[str], series: Series) -> Reading:
        return self._meter.sample(names, series, self._conditions.points[series.point])

    def start_pulses(self, dose: Dose, pulse_input: str) -> None:
        self._watch.tick()
        self._unit.start_pulses(dose.pulses, pulse_input, dose.period_us)

    def has_command(self) -> bool:
        return self._meter.autointegrates

    def send_command(self, dose: Dose) -> bool:
        self._watch.tick()
        return self._meter.autointegrate(dose.volume_ul, dose.integrations)

    def ask_operator(self, dose: Dose) -> None:
        self._watch.tick()
        is_typed = self._meter.readings == "typed"
        words = message(
            "press-key" if is_typed else "start-autointegration", point=self._point, litres=dose.volume_ul / UL_PER_L
        )
        self._operator.show(Instruction(messages.say(words)))
        if is_typed or self._conditions.occasional:  # a simulated meter without a port has its key pressed
            self.sleep_ms(self._meter.line.simulated_key() * is_typed)

    def ask_temperatures(self, point: Point, reading: Reading) -> None:
        self._meter.entries.add_temperatures(point, "stop", reading)

    def review(self) -> None:
        self._meter.entries.review()

    def was_corrected(self) -> bool:
        return self._meter.entries.ledger.was_corrected()

    def check_same_meter(self) -> None:
        if (serial := self._meter.serial()) not in (None, self.serial):
            raise faults.in_words(Fault("swapped"), first_serial=str(self.serial), last_serial=str(serial))
