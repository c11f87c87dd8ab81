"""A VISA resource as a port, for multimeters on USB, GPIB or VXI-11."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from calorig.support.errors import BenchError, InputError
from calorig.support.ports import Port

_SLICE_MS = 20
_SETUP_MS = 5000
_MOST_DROPPED = 4096


class VisaPort(Port):
    """A serial or socket address `is_stream`, and behaves as a plain port does. A bus marks where a reply ends."""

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
