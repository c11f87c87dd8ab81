"""A meter that the unit reads by itself, whatever it speaks."""

from calorig_core.fault import Fault
from calorig_core.line import Line
from calorig_core.registers import Reading
from calorig_fw.attendant import TURN_MS, Attendant


class OnsiteMeter:
    """`meet` fills in what the meter tells: `clock` as YYYYMMDDhhmm, and `shown`, the temperatures that it sends."""

    def __init__(self) -> None:
        self.type_no = self.config_no = self.flow_sensor = self.first_serial = ""
        self.clock = 0
        self.present: Reading = {}
        self.shown: list[str] = []
        self.command: list[tuple[str, int]] = []  # of its autointegration

    def greet(self, patient: bool) -> None:
        """Learn `type_no`, with requests that change nothing. Unless `patient`, it asks only once."""

    def meet(self) -> None:
        """Learn the rest, of a meter whose type fits."""

    def serial(self) -> str:
        return self.first_serial

    def read(self, names: list[str], use: str, before_doses: bool) -> Reading:
        """Those of the named registers that the meter has, at a point of this use."""
        raise NotImplementedError

    def order(self, command: bytes) -> bool:
        """Send a command once. False if it was not acknowledged."""
        raise Fault("no-autointegration")


class ServingLine(Line):
    """While the meter takes its time, the unit's loop goes on."""

    def __init__(self, attendant: Attendant) -> None:
        self._attendant, self._port = attendant, attendant.board.meter

    def configure(self, baud: int, framing: str) -> None:
        self._port.configure(baud, framing)

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def read(self, timeout_ms: int) -> bytes:
        self._attendant.turn(min(timeout_ms, TURN_MS))
        return self._port.read(0)

    def now_ms(self) -> int:
        return self._port.now_ms()
