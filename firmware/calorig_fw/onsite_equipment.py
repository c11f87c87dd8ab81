"""The unit's own drivers, as the core's procedure uses them."""

from calorig_core.task import Feed

from calorig_core import autointegration
from calorig_core.equipment import Equipment, Status
from calorig_core.registers import Reading
from calorig_fw.attendant import TURN_MS, Attendant
from calorig_fw.onsite_meter import OnsiteMeter


class OnsiteEquipment(Equipment):
    """`temperatures` are the last that the meter showed."""

    def __init__(self, attendant: Attendant, meter: OnsiteMeter, command: list[tuple[str, int]]) -> None:
        self._attendant = attendant
        self._board = attendant.board
        self._meter = meter
        self._command = command
        self.temperatures: Reading = {}

    def now_ms(self) -> int:
        return self._board.clock.now_ms()

    def sleep_ms(self, ms: int) -> None:
        until_ms = self.now_ms() + ms
        while (left_ms := until_ms - self.now_ms()) > 0:
            self._attendant.turn(min(left_ms, TURN_MS))

    def select(self, number: int) -> None:
        self.temperatures = {}
        self._board.relays.select(number)

    def status(self) -> Status:
        pulses = self._board.pulses
        pulses.poll()
        return Status(self._board.relays.point, pulses.running, pulses.sent, pulses.seen())

    def read(self, names: list[str]) -> Reading:
        reading = self._meter.read(names)
        if "t1" in reading and "t2" in reading:
            self.temperatures = {"t1": reading["t1"], "t2": reading["t2"]}
        return reading

    def start_pulses(self, feed: Feed) -> None:
        self._board.pulses.start(feed.pulses, feed.pulse_input, feed.period_us)

    def has_command(self) -> bool:
        return bool(self._command)

    def send_command(self, feed: Feed) -> bool:
        return self._meter.client.order(autointegration.command(self._command, feed.volume_ul, feed.integrations))

    def ask_operator(self, feed: Feed) -> None:
        self._attendant.ask(True)

    def still_asking(self) -> bool:
        return self.has_command() or self._attendant.is_asking()

    def stop_asking(self) -> None:
        self._attendant.ask(False)
