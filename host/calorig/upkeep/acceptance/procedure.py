"""The steps of an acceptance, in their order."""

import datetime
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from calorig import connect
from calorig.dialogue import Aborted, Operator, Question, Stage
from calorig.domain.calibration import Calibration
from calorig.domain.faults import faults_in_words
from calorig.support import typed
from calorig.support.errors import BenchError, InputError
from calorig.unit import Unit
from calorig.upkeep.acceptance import chips, expected, loops, panel
from calorig.upkeep.acceptance.ohmmeter import Ohmmeter
from calorig.upkeep.acceptance.result import Acceptance, Finding, undone
from calorig.upkeep.acceptance.sensors import Sensors
from calorig.upkeep.acceptance.workplace import Workplace
from calorig.upkeep.recalibration.opening import open_multimeter
from calorig_core.calibration import LONGEST_SERIAL
from calorig_core.fault import Fault

if TYPE_CHECKING:
    from calorig.sim.rig import Rig

_STEPS = 8


class _Step(NamedTuple):
    check: str
    title: str
    work: Callable[[], Iterator[Finding]]


def accept(
    unit: str | None,
    operator: Operator,
    *,
    multimeter: str | None = None,
    sensor: str | None = None,
    points: str | None = None,
    serial: str | None = None,
    yes: bool = False,
    reused_rig: "Rig | None" = None,
) -> Acceptance:
    """Raises Aborted if the operator declines or stops. However it ends, the unit is left safe.

    `yes` answers only the first question, whether to begin. `sensor`, `points` and `serial` are for a blank board.
    """
    operator.show(Stage("Connecting to the unit.", 0, _STEPS))
    if serial and not (len(serial) <= LONGEST_SERIAL and serial.isprintable()):
        raise InputError(
            f"A serial has up to {LONGEST_SERIAL} plain characters, such as CR-0001.", advice="Shorten it."
        )
    rig = reused_rig or connect.simulator(unit)
    with ExitStack() as stack:
        instrument = stack.enter_context(open_multimeter(multimeter, unit, rig, operator.aborted))
        device = stack.enter_context(connect.open_unit(unit, rig))
        workplace, stored = Workplace(device, operator), _stored(device)
        if stored and serial and serial != stored.serial:
            raise InputError(f"This unit's serial is {stored.serial}, not {serial}.", advice="Give no other.")
        possible = expected.candidates(stored, workplace.board, sensor, points)
        if not yes:
            _ask_to_begin(operator)
        device.select(0, 1)  # refused during a test on site, which the abort at the end would break off
        stack.callback(device.leave_safe)
        if rig:
            from calorig.sim.builder import Builder

            workplace.builder = Builder(rig)
            stack.callback(workplace.builder.put_back)
        ohmmeter = Ohmmeter(workplace, instrument)
        sensors = Sensors(workplace, ohmmeter, possible)
        findings = _run(workplace, sensors)
        return Acceptance(
            made=datetime.datetime.now().astimezone(),
            simulated=device.simulated or bool(instrument and instrument.simulated),
            serial=stored.serial if stored else serial or device.chip_id,
            chip_id=device.chip_id,
            board=device.board,
            certifiable=device.certifiable,
            firmware=device.firmware,
            sensor=sensors.expected.sensor,
            basis=sensors.expected.basis,
            ohmmeter=ohmmeter.name,
            findings=tuple(findings),
            resistors=tuple(sensors.figures()),
        )


def _run(workplace: Workplace, sensors: Sensors) -> list[Finding]:
    steps = (
        _Step(chips.EEPROM, "the EEPROMs and the seal", partial(chips.memories, workplace)),
        _Step(chips.THERMOMETER, "the thermometer", partial(chips.thermometer, workplace)),
        _Step("relays", "relays and resistors, on four wires", sensors.on_four_wires),
        _Step("two-wires", "the contacts, on two wires", sensors.on_two_wires),
        _Step(loops.PULSES, "the pulse output and the counter", partial(loops.pulses, workplace)),
        _Step(loops.SERIAL, "the serial line", partial(loops.serial_line, workplace)),
        _Step(panel.LEDS, "the LEDs", partial(panel.leds, workplace, sensors.expected.points)),
        _Step(panel.BUTTON, "the button", partial(panel.button, workplace)),
    )
    findings: list[Finding] = []
    for number, step in enumerate(steps, 1):
        workplace.begin(number, _STEPS, step.title)
        try:
            with faults_in_words():
                for finding in step.work():
                    findings.append(finding)
                workplace.release_all()
        except BenchError as error:  # what the other steps find is still worth having
            findings.append(undone(step.check, f"Step {number}", error.for_anyone))
    workplace.report("Take the test wires off, above all those that supply the serial line: they bridge its isolation.")
    return findings


def _ask_to_begin(operator: Operator) -> None:
    words = "The acceptance switches every relay and sends pulses. Is every meter disconnected from the unit?"
    with suppress(InputError):
        if typed.choice(operator.ask(Question("begin", words, ("yes", "no"))) or "no", ("yes", "no")) == "yes":
            return
    raise Aborted


def _stored(unit: Unit) -> Calibration | None:
    """The step for the EEPROMs says why there is none."""
    try:
        return unit.calibration()
    except Fault as fault:
        if fault.code not in ("blank", "damaged", "no-eeprom"):
            raise
        return None
