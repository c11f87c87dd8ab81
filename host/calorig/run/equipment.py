"""A unit on a port and its meter, as the core's procedure uses them."""

from calorig.dialogue import Instruction, Operator
from calorig.domain.records import Reading
from calorig.meters import Meter
from calorig.run.watch import HOLD_S, Watch
from calorig.unit import Unit
from calorig_core.equipment import Equipment, Status
from calorig_core.fixed import UL_PER_L
from calorig_core.task import Feed


class PortEquipment(Equipment):
    """`point` and `step` tell what is under way."""

    def __init__(self, unit: Unit, meter: Meter, watch: Watch, operator: Operator) -> None:
        self._unit = unit
        self._meter = meter
        self._watch = watch
        self._operator = operator
        self.point = 0
        self.step = "settle"
        self.step_began_ms = self.now_ms()

    def now_ms(self) -> int:
        return self._unit.port.now_ms()

    def sleep_ms(self, ms: int) -> None:
        self._watch.sleep_ms(ms)

    def announce(self, step: str) -> None:
        self.step, self.step_began_ms = step, self.now_ms()

    def select(self, number: int) -> None:
        """A point that is measured again stays connected, so that the meter need not settle anew."""
        if number != self.point:
            self._unit.select(number, HOLD_S)
        self.point = number

    def status(self) -> Status:
        status = self._unit.status()
        return Status(status.point, status.running, status.sent, status.seen)

    def read(self, names: list[str]) -> Reading:
        return self._meter.read(names)

    def start_pulses(self, feed: Feed) -> None:
        self._watch.tick()
        self._unit.start_pulses(feed.pulses, feed.pulse_input, feed.period_us)

    def has_command(self) -> bool:
        return self._meter.autointegrates

    def send_command(self, feed: Feed) -> bool:
        self._watch.tick()
        return self._meter.autointegrate(feed.volume_ul, feed.integrations)

    def ask_operator(self, feed: Feed) -> None:
        self._watch.tick()
        litres = feed.volume_ul / UL_PER_L
        text = f"Point {self.point}: start an autointegration of {litres:g} l on the meter now, once."
        self._operator.show(Instruction(text))
