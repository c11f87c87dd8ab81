"""A SCPI multimeter whose four leads are on one of the unit's ohmmeter connectors, and so follow its relays."""

import math
import random
import re
import socketserver
import threading
from collections.abc import Callable
from contextlib import suppress

from calorig.sim.rig import Rig
from calorig.support import typed
from calorig.support.ports import Port

_IDENTITIES = {
    "34465A": "Keysight Technologies,34465A",
    "34461A": "Keysight Technologies,34461A",
    "34401A": "HEWLETT-PACKARD,34401A",
    "DMM6500": "KEITHLEY INSTRUMENTS,MODEL DMM6500",
    "2000": "KEITHLEY INSTRUMENTS INC.,MODEL 2000",
}
_NO_ERROR = {"DMM6500": '0,"No error;0;0 0"', "2000": '0,"No error"'}
_MOST_CYCLES = {"DMM6500": 12, "2000": 10}
_RANGES = (1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)
_LONG_FORMS = re.compile(
    r"(?<=CONF)IGURE|(?<=FRES)ISTANCE|(?<=SENS)E|(?<=FUNC)TION|(?<=RANG)E|(?<=NPLC)YCLES"
    r"|(?<=OCOM)PENSATED|(?<=SYST)EM|(?<=ERR)OR|(?<=REM)OTE|(?<=LOC)AL"
)
_QUEUE = 20
_NOISE_PPM = 0.5  # at 100 mains cycles
_EMF_OHM = 0.0005  # 0.5 µV at 1 mA, unless it is compensated


class _RefusedError(Exception):
    """Its arguments go into the error queue."""


class SimulatedMultimeter:
    """The 34401A is on RS-232. `SIM:LEAD 1` or `2`, which no real one knows, stands for the operator's hand.

    `SIM:LEAD 3` and `4` put the leads on the ends of t1's and t2's two-wire leads, and `5` and `6` on t3 and t4.
    """

    def __init__(self, rig: Rig, model: str = "") -> None:
        self.model = typed.choice(model or "34465A", _IDENTITIES)
        self.identity = f"{_IDENTITIES[self.model]},SIMULATED,1.0"
        self.language = "SCPI"
        self.side = 1
        self.errors: list[str] = []
        self.busy_s = 0.0
        self._relays = rig.world.relays
        self._chance = random.Random(f"multimeter {rig.world.scenario.seed}")
        self._remote = self.model != "34401A"
        self._reset("")
        self._commands: dict[str, Callable[[str], str | None]] = {
            "*IDN?": lambda _: self.identity,
            "*RST": self._reset,
            "*CLS": lambda _: self.errors.clear(),
            "SYST:ERR?": lambda _: self.errors.pop(0) if self.errors else _NO_ERROR.get(self.model, '+0,"No error"'),
            "FUNC": lambda name: setattr(self, "_four_wire", name.strip("\"'").startswith("FRES")),
            "FRES:RANG": self._set_range,
            "FRES:NPLC": lambda text: setattr(self, "_cycles", _number(text, _MOST_CYCLES.get(self.model, 100))),
            "READ?": self._read,
            "SIM:LEAD": lambda text: setattr(self, "side", math.ceil(_number(text, 6))),
        }
        if self.model == "DMM6500":
            self._commands["*LANG?"] = lambda _: self.language
        else:
            self._commands["CONF:FRES"] = self._configure
        if self.model in ("34465A", "DMM6500"):
            self._commands["FRES:OCOM"] = lambda text: setattr(self, "_compensated", text in ("ON", "1"))
        if self.model == "34401A":
            self._commands["SYST:REM"] = lambda _: setattr(self, "_remote", True)
            self._commands["SYST:LOC"] = lambda _: setattr(self, "_remote", False)

    def hear(self, line: bytes) -> bytes:
        """The reply to one line. A command that is refused has none, and leaves its error in the queue."""
        replies, self.busy_s = [], 0
        for command in filter(str.strip, line.decode("ascii", "replace").upper().split(";")):
            header, _, argument = command.strip().partition(" ")
            header = _LONG_FORMS.sub("", header).lstrip(":").removeprefix("SENS:")
            try:
                if header not in self._commands or (self.language != "SCPI" and header[0] != "*"):
                    raise _RefusedError(-113, "Undefined header")
                if reply := self._commands[header](argument.strip()):
                    replies.append(reply)
            except _RefusedError as error:
                self.errors.append('{:+d},"{}"'.format(*error.args))
                if len(self.errors) > _QUEUE:
                    self.errors[_QUEUE - 1 :] = ['-350,"Queue overflow"']
        return (";".join(replies) + ("\r\n" if self.model == "34401A" else "\n")).encode() if replies else b""

    def _reset(self, _: str) -> None:
        self._four_wire = self._compensated = False
        self._range, self._cycles = _RANGES[-1], 1.0 if self.model in _MOST_CYCLES else 10.0

    def _configure(self, text: str) -> None:
        self._reset("")
        self._four_wire = True
        if text:
            self._set_range(text.partition(",")[0])

    def _set_range(self, text: str) -> None:
        ohm = _number(text, _RANGES[-1])
        self._range = next(one for one in _RANGES if one >= ohm)

    def _read(self, _: str) -> str:
        if not self._remote:
            raise _RefusedError(550, "Command not allowed in local")
        self.busy_s = self._cycles / 50 * 2 * (1 + self._compensated)
        ohm = self._relays.between_leads(self.side)
        if not self._four_wire:
            value = self._chance.gauss(0, 1e-6)  # volts
        elif ohm > 1.2 * self._range:
            value = 9.9e37
        else:
            value = ohm * (1 + self._chance.gauss(0, _NOISE_PPM * math.sqrt(100 / self._cycles)) / 1e6)
            value += 0 if self._compensated else _EMF_OHM
        return f"{value:.6E}" if self.model == "DMM6500" else f"{value:+.8E}"


class MultimeterPort(Port):
    """On the rig's own clock."""

    name = "sim"

    def __init__(self, rig: Rig, model: str = "") -> None:
        self.multimeter = SimulatedMultimeter(rig, model)
        self._rig = rig
        self._reply = b""

    def configure(self, baud: int, framing: str) -> None:
        pass

    def write(self, data: bytes) -> None:
        self._reply = self.multimeter.hear(data)

    def read(self, timeout_ms: int) -> bytes:
        reply, self._reply = self._reply, b""
        self._rig.run_for(round(self.multimeter.busy_s * 1e6) if reply else timeout_ms * 1000)
        return reply

    def now_ms(self) -> int:
        return self._rig.usb.now_ms()


class MultimeterServer(socketserver.TCPServer):
    """On a socket of this machine, for one user at a time, in a thread of its own. A reading takes no time."""

    def __init__(self, multimeter: SimulatedMultimeter) -> None:
        class Handler(socketserver.StreamRequestHandler):
            disable_nagle_algorithm = True

            def handle(self) -> None:
                with suppress(OSError):
                    while line := self.rfile.readline(1000):
                        self.wfile.write(multimeter.hear(line))

        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"socket://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, daemon=True).start()


def _number(text: str, most: float) -> float:
    try:
        value = float(text)
    except ValueError:
        raise _RefusedError(-104, "Data type error") from None
    if not 0.0005 <= value <= most:
        raise _RefusedError(-222, "Data out of range")
    return value
