"""The unit's own drivers, as the core's procedure uses them."""

from calorig_core import autointegration
from calorig_core.aims import Plan
from calorig_core.equipment import Equipment, Status
from calorig_core.fault import Fault
from calorig_core.registers import Reading, Value
from calorig_core.samples import Dose, Series
from calorig_fw import heap
from calorig_fw.attendant import TURN_MS, Attendant
from calorig_fw.onsite_meter import OnsiteMeter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035


class OnsiteEquipment(Equipment):
    """`last` has each register's last value, and `temperatures_nk` each point's. `on_step` hears each step."""

    def __init__(
        self,
        attendant: Attendant,
        meter: OnsiteMeter,
        plan: Plan,
        on_step: "Callable[[str, Series], None]",
    ) -> None:
        self._attendant = attendant
        self._board = attendant.board
        self._meter = meter
        self._points = plan.conditions.points
        self._on_step = on_step
        self.last: Reading = {}
        self._reading: Reading = {}
        self.temperatures_nk: dict[int, tuple[int, int]] = {}

    def now_ms(self) -> int:
        return self._board.clock.now_ms()

    def sleep_ms(self, ms: int) -> None:
        until_ms = self.now_ms() + ms
        while (left_ms := until_ms - self.now_ms()) > 0:
            self._attendant.turn(min(left_ms, TURN_MS))

    def select(self, number: int) -> None:
        self._board.relays.select(number)

    def status(self) -> Status:
        pulses = self._board.pulses
        pulses.poll()
        return Status(self._board.relays.point, pulses.running, pulses.sent, pulses.seen())

    def read(self, names: list[str], series: Series) -> Reading:
        """Samples share the values and readings that are alike, to spare the heap."""
        reading = self._meter.read(names, self._points[series.point].use, not series.doses)
        for name, value in reading.items():
            old = self.last.get(name, value)
            self.last[name] = (
                old if old == value else Value(value.amount, old.step if old.step == value.step else value.step)
            )
        if "t1" in reading and "t2" in reading:
            self.temperatures_nk[series.point] = reading["t1"].amount, reading["t2"].amount
        if reading != self._reading:
            self._reading = {name: self.last[name] for name in reading}
        return self._reading

    def start_pulses(self, dose: Dose, pulse_input: str) -> None:
        self._board.pulses.start(dose.pulses, pulse_input, dose.period_us)

    def has_command(self) -> bool:
        return bool(self._meter.command)

    def send_command(self, dose: Dose) -> bool:
        return self._meter.order(autointegration.command(self._meter.command, dose.volume_ul, dose.integrations))

    def ask_operator(self, dose: Dose) -> None:
        self._attendant.ask(True)

    def still_asking(self) -> bool:
        return self.has_command() or self._attendant.is_asking()

    def stop_asking(self) -> None:
        self._attendant.ask(False)

    def announce(self, step: str, series: Series) -> None:
        self._attendant.turn(0)  # working out the step took its time
        self._on_step(step, series)
        if step != "feed":  # which is in a hurry
            heap.tidy()

    def review(self) -> None:
        self._attendant.turn(0)  # as after any other step

    def check_same_meter(self) -> None:
        if self._meter.serial() != self._meter.first_serial:
            raise Fault("swapped")
