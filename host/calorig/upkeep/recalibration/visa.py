"""A VISA resource as a port, for multimeters on USB, GPIB or VXI-11."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from calorig.support.errors import BenchError, InputError
from calorig.support.ports import Port


class VisaPort(Port):
    def __init__(self, name: str) -> None:
        self.name = name
        try:
            import pyvisa
        except ImportError:
            raise InputError(f"{name} is a VISA address.", advice="Install calorig[multimeter] to use one.") from None
        with self._in_use():
            self._resource: Any = pyvisa.ResourceManager().open_resource(name, read_termination="\n")

    def write(self, data: bytes) -> None:
        with self._in_use():
            self._resource.write_raw(data)

    def read(self, timeout_ms: int) -> bytes:
        with self._in_use():
            self._resource.timeout = timeout_ms
            return bytes(self._resource.read_raw()) + b"\n"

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
