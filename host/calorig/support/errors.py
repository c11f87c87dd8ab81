"""Expected failures. Each message gives the cause and the next step."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from calorig.support.message import Message


class CalorigError(Exception):
    """`detail` is the failure as data, where it has an entry in the catalogue."""

    exit_status = 3
    detail: "Message | None" = None


class InputError(CalorigError, ValueError):
    """Something typed, named or saved cannot be used."""

    exit_status = 2


class BenchError(CalorigError):
    """The unit, the meter or the wiring kept something from being measured or stored."""

    def __init__(self, message: str, code: str = "bench") -> None:
        super().__init__(message)
        self.code = code
