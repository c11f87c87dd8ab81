"""A SCPI multimeter as a four-wire ohmmeter on one fixed range. An unknown model is sent no command but *IDN?.

For one on USB, GPIB or VXI-11, a VISA resource serves as the port.
"""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from calorig.dialogue import Aborted
from calorig.domain.messages import bench_error
from calorig.support import typed
from calorig.support.errors import BenchError, InputError
from calorig.support.ports import Port

_REPLY_MS = 5000
_READING_MS = 30_000  # 100 mains cycles, doubled by autozero and again by offset compensation, are 8 s
_LONGEST_REPLY = 4096
_LONGEST_QUEUE = 100
_NUMBER = re.compile(r"[+-]?\d+\.?\d*(E[+-]?\d{1,2})?(?=$|,|OHM)", re.IGNORECASE)
_LINE = re.compile(rb"([^\r\n]*)[\r\n]")
_IDENTITY = re.compile(r"[A-Za-z][^,]*,[^,]*,")
_CLEAR = b"\x03\n"  # Ctrl-C is the device clear of RS-232


class _Dialect(NamedTuple):
    setup: tuple[str, ...]
    read: str
    compensate: str


_KEYSIGHT = _Dialect(("CONF:FRES {range}", "FRES:NPLC 100"), "READ?", "FRES:OCOM ON")
_KEITHLEY = _Dialect(
    (':SENS:FUNC "FRES"', ":SENS:FRES:RANG {range}", ":SENS:FRES:NPLC 10"), ":READ?", ":SENS:FRES:OCOM ON"
)
_MODELS = dict.fromkeys(("34401A", "34460A", "34461A", "34465A", "34470A"), _KEYSIGHT)
_MODELS |= dict.fromkeys(("2000", "DMM6500"), _KEITHLEY)
_COMPENSATING = ("34465A", "34470A", "DMM6500")


class Multimeter:
    """A SCPI multimeter as a four-wire ohmmeter.

    `rs232` is false on a bus that puts an instrument in remote by itself. `aborted` is polled while it reads.
    """

    def __init__(self, port: Port, rs232: bool = True, aborted: Callable[[], bool] = lambda: False) -> None:
        self._port, self._aborted = port, aborted
        identity = self._identity(rs232)
        maker, model, serial, *_ = (part.strip() for part in (identity + ",,").split(","))
        self.model = model.upper().removeprefix("MODEL").strip()
        if self.model not in _MODELS or not re.search("KEYSIGHT|AGILENT|HEWLETT|KEITHLEY", maker.upper()):
            raise bench_error(
                "multimeter-unknown", "multimeter", port=port.name, identity=identity[:80], models=", ".join(_MODELS)
            )
        self.simulated = "SIMULATED" in identity.upper()
        self.name = f"{'Simulated ' * self.simulated}{maker[:40]} {self.model}"
        self.name += f", no. {serial[:40]}" if serial.strip("0") and not self.simulated else ""
        self._dialect = _MODELS[self.model]
        self._remote = rs232 and self.model == "34401A"

    def prepare(self, largest_ohm: float) -> None:
        if self.model == "DMM6500" and (language := self._ask("*LANG?")) != "SCPI":
            raise BenchError(
                f"The multimeter's command set is {language[:20]}.",
                "multimeter",
                advice="Set it to SCPI in its menu, and restart it.",
            )
        self._send(*["SYST:REM"] * self._remote, "*RST", "*CLS")
        commands = [command.format(range=1000 if largest_ohm < 1190 else 10_000) for command in self._dialect.setup]
        for command in commands + [self._dialect.compensate] * (self.model in _COMPENSATING):
            self._send(command)
            self._drain(command)

    def read(self) -> float:
        """In Ω. An overload is the number 9.9E37, as it came."""
        reply = self._ask(self._dialect.read, _READING_MS)
        self._drain(self._dialect.read)
        if not (number := _NUMBER.match(reply)):
            raise BenchError(
                f"The multimeter sent {reply[:40]!r} for a reading.", "multimeter", advice="Check its cable."
            )
        return float(number[0])

    def move_leads(self, side: int, to_two_wire_ends: bool = False) -> bool:
        """False if that takes a person, as on any real one."""
        if self.simulated:
            self._send(f"SIM:LEAD {side + 2 if to_two_wire_ends else side}")
        return self.simulated

    def release(self) -> None:
        """Give the front panel back."""
        self._send(*["SYST:LOC"] * self._remote)

    def _identity(self, rs232: bool) -> str:
        """An earlier program may have left a reply on its way, which is dropped, or the instrument busy."""
        other = ""
        for clear in (b"", _CLEAR) if rs232 else (b"",):
            if clear:
                self._port.write(clear)
            for line in self._replies("*IDN?", _REPLY_MS):
                if _IDENTITY.match(line):
                    return line
                other = line
        if not other:
            raise self._silence("*IDN?")
        return other

    def _drain(self, command: str) -> None:
        errors: list[str] = []
        while len(errors) < _LONGEST_QUEUE and not re.match(r"[+-]?0\s*,", reply := self._ask("SYST:ERR?")):
            errors.append(reply[:80])
        if errors:
            raise BenchError(
                f"After {command} the multimeter reports {'; '.join(errors[:3])}.",
                "multimeter",
                advice="Look that up in its manual.",
            )

    def _send(self, *commands: str) -> None:
        for command in commands:
            self._port.write(command.encode() + b"\n")

    def _ask(self, query: str, wait_ms: int = _REPLY_MS) -> str:
        for line in self._replies(query, wait_ms):
            return line
        raise self._silence(query)

    def _replies(self, query: str, wait_ms: int) -> Iterator[str]:
        """The lines that come in this time, whether they end in CR, LF or both."""
        self._send(query)
        deadline_ms, data, start = self._port.now_ms() + wait_ms, b"", 0
        while (left_ms := deadline_ms - self._port.now_ms()) > 0 and len(data) < _LONGEST_REPLY:
            if self._aborted():
                raise Aborted
            data += self._port.read(left_ms)
            while line := _LINE.match(data, start):
                start = line.end()
                if text := typed.printable(line[1].decode("ascii", "replace")).strip():
                    yield text

    def _silence(self, query: str) -> BenchError:
        return BenchError(
            f"The multimeter on {self._port.name} does not answer {query}",
            "multimeter",
            advice="Check its address; on RS-232, set it to 9600 baud, 8 bits and no parity.",
        )


_SLICE_MS = 20
_SETUP_MS = 5000
_MOST_DROPPED = 4096


class VisaPort(Port):
    """A VISA resource as a port. A serial or socket address `is_stream`; a bus marks where a reply ends."""

    _resource: Any

    def __init__(self, name: str) -> None:
        self.name = name
        try:
            import pyvisa
        except ImportError:
            raise InputError(f"{name} is a VISA address.", advice="Install calorig[multimeter] to use one.") from None
        with self._in_use():
            self._resource = pyvisa.ResourceManager().open_resource(name, timeout=_SETUP_MS)
            is_serial = isinstance(self._resource, pyvisa.resources.SerialInstrument)
            self.is_stream = is_serial or isinstance(self._resource, pyvisa.resources.TCPIPSocket)
            if is_serial:
                self._resource.baud_rate, self._resource.stop_bits = 9600, pyvisa.constants.StopBits.two
            if not self.is_stream:
                self._resource.read_termination = "\n"
                with _allowing("error_nonsupported_operation"):
                    self._resource.clear()

    def write(self, data: bytes) -> None:
        for _ in range(_MOST_DROPPED * self.is_stream):  # what came before a query is no reply to it
            if not self.read(_SLICE_MS):
                break
        with self._in_use():
            self._resource.timeout = _SETUP_MS
            self._resource.write_raw(data)

    def read(self, timeout_ms: int) -> bytes:
        with self._in_use(), _allowing("error_timeout"):
            self._resource.timeout = _SLICE_MS if self.is_stream else timeout_ms
            return bytes(self._resource.read_bytes(1) if self.is_stream else self._resource.read_raw() + b"\n")
        return b""

    def now_ms(self) -> int:
        return time.monotonic_ns() // 1_000_000

    def close(self) -> None:
        with suppress(BenchError), self._in_use():
            self._resource.close()

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # VISA's back ends raise bare Exceptions too
            raise BenchError(
                f"Cannot use the multimeter at {self.name}: {error}.",
                "multimeter",
                advice="Check the address and the cable.",
            ) from error


@contextmanager
def _allowing(status: str) -> Iterator[None]:
    import pyvisa

    try:
        yield
    except pyvisa.VisaIOError as error:
        if error.error_code != pyvisa.constants.StatusCode[status]:
            raise
