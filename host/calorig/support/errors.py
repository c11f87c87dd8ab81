"""Expected failures. Each message gives the cause and the next step."""


class CalorigError(Exception):
    exit_status = 3


class InputError(CalorigError, ValueError):
    """Something typed, named or saved cannot be used."""

    exit_status = 2


class BenchError(CalorigError):
    """The unit, the meter or the wiring kept something from being measured or stored."""

    def __init__(self, message: str, code: str = "bench") -> None:
        super().__init__(message)
        self.code = code
