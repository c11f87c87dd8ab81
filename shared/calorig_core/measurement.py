"""One measurement of one point: feeding its volume at most once, and what the meter showed meanwhile."""

from calorig_core import guards, pulse_input, registers
from calorig_core.equipment import Equipment
from calorig_core.fault import Fault
from calorig_core.fixed import ceiling
from calorig_core.habits import SLOWEST_CYCLE_MS
from calorig_core.offsets import Offsets
from calorig_core.registers import Reading
from calorig_core.task import Feed, Task

OPERATOR_WAIT_MS = 120_000
_TWO_MEASUREMENTS_MS = SLOWEST_CYCLE_MS * 3 // 2
_FITS_ANY_COMMAND = 255  # integrations, in a field of one byte
_COMMAND_TRIES = 3
_MOST_MARKS = 200
_LOOK_MS = 500
_LATE_PULSES_MS = 5000
_CLOCKS_DIFFER_BY = 10  # the PC's clock and the unit's are taken to agree to one part in this


class Measurement:
    """The steps of a point work through this. `left` is how earlier points left the meter's registers.

    `marks` gathers the volume and the energy counted so far, if the meter's timing is only assumed.
    """

    def __init__(self, equipment: Equipment, task: Task, left: Reading) -> None:
        self.equipment = equipment
        self.task = task
        self.offsets = Offsets(task.point.delta_nk, task.habits.independent_ms)
        self.marks: list[tuple[int, int]] = []
        self._start: Reading = {}
        self._left = left
        self._lengthened: Feed | None = None
        self._fed_ms = 0

    def now_ms(self) -> int:
        return self.equipment.now_ms()

    def sleep_ms(self, ms: int) -> None:
        self.equipment.sleep_ms(ms)

    def sleep_until(self, ms: int) -> None:
        left_ms = ms - self.now_ms()
        if left_ms > 0:
            self.sleep_ms(left_ms)

    def announce(self, step: str) -> None:
        self.equipment.announce(step)

    def select(self, number: int) -> None:
        self.equipment.select(number)

    def read(self, names: list[str]) -> Reading:
        """Every register named, or a Fault."""
        reading = self.equipment.read(names) if names else {}
        missing = [name for name in names if name not in reading]
        if missing:
            raise Fault("no-register", " or ".join(missing))
        return reading

    def watch(self, reading: Reading) -> None:
        """Take note of a reading. Its temperatures, if it has any, must be the point's."""
        fault = guards.temperature_fault(self.task, reading)
        if fault:
            raise fault
        self.offsets.add(reading, self.now_ms())
        self._mark(reading)

    def check_held(self) -> None:
        """A unit that hears nothing from a stalled PC opens the sensors, perhaps before the meter has counted all."""
        if self.equipment.status().point != self.task.number:
            raise Fault("no-point")

    def correct_left(self, reading: Reading) -> None:
        """The operator has corrected what these registers were taken to show."""
        self._left.update({name: reading[name] for name in reading if name in self._left})

    def begin(self, start: Reading) -> None:
        """Nothing may have been counted since the last measurement."""
        registers.check_unmoved(self._left, start)
        self._start = start

    def lengthen_feed(self) -> None:
        """For a meter that is found to take temperatures seldom. It may also smooth them, unseen.

        Only a feed that spans two of its measurements can show that. The volume and U stay as planned.
        """
        self._lengthened = self.task.feed

    def feed(self, start: Reading) -> int:
        """Start the volume. Returns the ms that the meter may need on its own to work it off."""
        self.begin(start)
        feed = self._fed()
        self._fed_ms = self.now_ms()
        if feed.pulses:
            self.equipment.start_pulses(feed)
            return 0
        working_ms = feed.integrations * self.task.integration_ms
        if self.equipment.has_command():
            self._command(start, working_ms)
            return working_ms
        self._ask_operator(start)
        return working_ms + OPERATOR_WAIT_MS  # the meter chooses its own number of integrations

    def feeding_ms(self) -> int:
        """How long the pulses will go on; 0 once they are all out."""
        feed, status = self._fed(), self.equipment.status()
        if status.point != self.task.number:
            raise Fault("no-point")
        if not feed.pulses:
            return 0
        duration_ms = (feed.pulses - 1) * feed.period_us // 1000
        left_ms = self._fed_ms + duration_ms - self.now_ms()
        hangs = -left_ms >= _LATE_PULSES_MS + duration_ms // _CLOCKS_DIFFER_BY
        if status.running and not hangs:
            return max(10, left_ms)
        if status.running or status.sent != feed.pulses or status.seen != feed.pulses:
            raise Fault("pulse-output", "", status.seen, feed.pulses)
        return 0

    def _fed(self) -> Feed:
        feed = self.task.feed
        if feed is not self._lengthened:
            return feed
        if feed.pulses:
            period_us = max(feed.period_us, pulse_input.period_us(feed.pulse_input, feed.pulses, _TWO_MEASUREMENTS_MS))
            return Feed(feed.volume_ul, feed.integrations, feed.pulses, period_us, feed.pulse_input)
        integrations = min(ceiling(_TWO_MEASUREMENTS_MS, self.task.integration_ms), _FITS_ANY_COMMAND)
        return Feed(feed.volume_ul, max(feed.integrations, integrations))

    def _mark(self, reading: Reading) -> None:
        task = self.task
        if task.habits.measured or not task.volume or len(self.marks) >= _MOST_MARKS:
            return
        if not all(name in reading and name in self._start for name in task.fine):
            return
        if 2 * task.volume_ul > task.volume.wrap(reading) or 2 * task.true_uj > task.energy.wrap(reading):
            return  # the turns of a register cannot be told from one reading
        mark = task.volume.turned(self._start, reading), task.energy.turned(self._start, reading)
        if mark not in self.marks[-1:]:
            self.marks.append(mark)

    def _command(self, start: Reading, working_ms: int) -> None:
        """An unacknowledged command is sent again only once the meter has shown that it never began."""
        patience_ms = working_ms + 2 * self.task.integration_ms
        for _ in range(_COMMAND_TRIES):
            if self.equipment.send_command(self._fed()) or self._volume_moves(start, patience_ms):
                return
        raise Fault("no-autointegration", "command")

    def _ask_operator(self, start: Reading) -> None:
        self.equipment.ask_operator(self._fed())
        began = self._volume_moves(start, OPERATOR_WAIT_MS)
        self.equipment.stop_asking()
        if not began:
            raise Fault("no-autointegration", "operator")

    def _volume_moves(self, start: Reading, within_ms: int) -> bool:
        name = self.task.fine[-1]
        deadline_ms = self.now_ms() + within_ms
        while True:
            last_look = self.now_ms() > deadline_ms or not self.equipment.still_asking()
            if self.read([name])[name] != start[name]:
                return True
            if last_look:
                return False
            self.sleep_ms(_LOOK_MS)
