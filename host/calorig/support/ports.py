"""The one module that opens serial ports."""

import errno
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial

from calorig.support.errors import BenchError, InputError
from calorig.support.message import Message
from calorig_core.line import Line

if sys.platform == "win32":
    _TerminalError = OSError
else:  # pyserial lets this one through, and it is no OSError
    from termios import error as _TerminalError  # noqa: N812

MICROPYTHON_USB_ID = (0x2E8A, 0x0005)
_UNPLUGGED = (errno.EIO, errno.ENXIO, errno.ENODEV)
_SLICE_S = 0.02
# The cause, the advice, and what the command adds to that.
_WORDS = {
    "permission": ("permission denied", "On Linux, join the port's group (often dialout), and log in again"),
    "busy": ("it is busy", "Close the other program that has it open"),
    "absent": ("there is no such port", "Check the cable"),
    "driver": (
        "its driver reports a fault (Windows error {number})",
        "Unplug the device and plug it in again. "
        "If that does not help, try another USB socket, and install the maker's driver",
    ),
    "other": ("{error}", "Check the name, the cable, and that the other end is running"),
}
_MORE_FOR_THE_COMMAND = {
    "permission": "; `calorig doctor` says more",
    "absent": "; `calorig unit list` shows the attached units",
}
# On Windows pyserial gives no errno. It quotes the error, in the user's language, with Windows' own number last.
# Only that number tells the cause: "access denied" (5) and "the device is not functioning" (31) are both errno 13.
_WINDOWS_ERROR = re.compile(r"Error\(\d+, .*, None, (\d+)\)")
_WINDOWS_BUSY = (5, 32, 170)  # ACCESS_DENIED, SHARING_VIOLATION, BUSY
_WINDOWS_ABSENT = (2, 3, 123, 433, 1167)  # no such file or path, INVALID_NAME, NO_SUCH_DEVICE, DEVICE_NOT_CONNECTED
_WINDOWS_UNPLUGGED = (5, 22, 433, 1167)  # once it is open; the second is BAD_COMMAND


class OpenError(BenchError):
    """A port cannot be opened. `reason` is "permission", "busy", "absent", "driver" or "other"."""

    def __init__(self, name: str, error: OSError) -> None:
        self.reason = _reason(error)
        cause, advice = _WORDS[self.reason]
        more = _MORE_FOR_THE_COMMAND.get(self.reason, "")
        cause = cause.format(number=_windows_number(error), error=error)
        super().__init__(f"Cannot open {name}: {cause}.", "port", advice=f"{advice}.", command=f"{advice}{more}.")


class Port(Line):
    """A line with its own clock, which is the simulator's when the other end is simulated."""

    name = ""

    def sleep_ms(self, ms: int) -> None:
        raise NotImplementedError

    def close(self) -> None:
        pass


class SerialPort(Port):
    """A device or a pyserial URL, opened exclusively."""

    def __init__(self, name: str) -> None:
        self.name = name
        try:
            # Never at 1200 baud by default, which some USB devices take as the call to their bootloader.
            self._serial = serial.serial_for_url(name, 115_200, timeout=_SLICE_S, write_timeout=2, exclusive=True)
        except (ValueError, TypeError, KeyError) as error:
            raise InputError(
                f"{name} is no port: {error}.", advice="Give a device such as COM3, or a pyserial URL."
            ) from error
        except OSError as error:
            raise OpenError(name, error) from error
        except _TerminalError as error:
            raise OpenError(name, OSError(*error.args)) from error

    def configure(self, baud: int, framing: str) -> None:
        settings = {"baudrate": baud, "bytesize": int(framing[0]), "parity": framing[1], "stopbits": int(framing[2])}
        with self._in_use():
            try:
                self._serial.apply_settings(settings)
            except (OSError, _TerminalError, ValueError, NotImplementedError) as error:
                if _is_gone(error):
                    raise
                raise self._cannot_be_set(baud, framing, str(error)) from error

    def write(self, data: bytes) -> None:
        with self._in_use():
            self._waiting()
            self._serial.write(data)

    def read(self, timeout_ms: int) -> bytes:
        with self._in_use():
            first = self._serial.read(1)
            return first + self._waiting() if first else b""

    def now_ms(self) -> int:
        return time.perf_counter_ns() // 1_000_000  # on Windows, monotonic() may move in steps of 16 ms

    def sleep_ms(self, ms: int) -> None:
        time.sleep(ms / 1000)

    def close(self) -> None:
        with suppress(OSError):
            self._serial.close()

    def _cannot_be_set(self, baud: int, framing: str, why: str) -> BenchError:
        error = BenchError(
            f"The port {self.name} cannot be set to {baud} baud, {framing} ({why}).",
            "port",
            advice="Use another adapter or optical head, or read the meter through the unit.",
        )
        error.detail = Message(
            code="port-framing", values={"port": self.name, "baud": baud, "framing": framing, "why": why}
        )
        return error

    def _waiting(self) -> bytes:
        data = bytearray()
        while len(data) < 4096 and (count := self._serial.in_waiting):
            data += self._serial.read(count)
        return bytes(data)

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        try:
            yield
        except (OSError, _TerminalError) as error:
            advice = "Check the cable, and that nothing else uses it."
            broke = BenchError(f"The connection to {self.name} broke ({error}).", "port", advice=advice)
            broke.detail = Message(code="port-broke", values={"port": self.name, "why": str(error)})
            raise broke from error


def on_usb() -> list[str]:
    """The port of every Pico with MicroPython, by its USB id."""
    from serial.tools import list_ports

    return sorted(port.device for port in list_ports.comports() if (port.vid, port.pid) == MICROPYTHON_USB_ID)


def candidates() -> list[str]:
    """Ports that may have a unit: those on USB, and those in CALORIG_PORTS, each under one name."""
    named = [name.strip() for name in os.environ.get("CALORIG_PORTS", "").split(",") if name.strip()]
    found: dict[str, str] = {}
    for name in on_usb() + named:
        found.setdefault(device(name), name)
    return list(found.values())


def device(name: str) -> str:
    """One spelling for all of a port's names, such as its link in /dev/serial/by-id."""
    if windows := re.fullmatch(r"(?:\\\\\.\\)?(COM\d+)", name, re.IGNORECASE):
        return windows[1].upper()
    return os.path.realpath(name).replace("/dev/tty.", "/dev/cu.") if name.startswith("/") else name


def _is_gone(error: Exception) -> bool:
    """Whether a port refused its settings because it was unplugged. pyserial may only quote the errno."""
    if windows_number := _windows_number(error):
        return windows_number in _WINDOWS_UNPLUGGED
    return any(error.args[:1] == (number,) or f"({number}, " in str(error) for number in _UNPLUGGED)


def _reason(error: OSError) -> str:
    if number := _windows_number(error):
        if number in _WINDOWS_ABSENT:
            return "absent"
        was_opened = "Cannot configure" in str(error)  # so no other program has it
        return "busy" if number in _WINDOWS_BUSY and not was_opened else "driver"
    if error.errno in (errno.EAGAIN, errno.EBUSY):
        return "busy"
    if error.errno in (errno.EACCES, errno.EPERM):
        return "permission"
    if error.errno == errno.ENOENT:
        return "absent"
    return "other"


def _windows_number(error: Exception) -> int | None:
    quoted = _WINDOWS_ERROR.search(str(error))
    return int(quoted[1]) if quoted else None
