"""Expected failures. Each has a cause, and advice on the next step."""

from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from calorig.support.message import Message


class CalorigError(Exception):
    """An expected failure.

    `cause` and `advice` suit every reader, so neither names an option, a variable or a verb of the command.

    `command` and `page` take the place of `advice` for that reader. `str(error)` is what the command says.
    `detail` is the failure as data, where it has an entry in the catalogue.
    """

    exit_status = 3
    detail: "Message | None" = None

    def __init__(self, cause: str, *, advice: str = "", command: str = "", page: str = "") -> None:
        super().__init__(cause)
        self.cause, self.advice, self.command, self.page = cause, advice, command, page

    def __str__(self) -> str:
        return f"{self.cause} {self.command or self.advice}".rstrip(" ")

    @property
    def on_page(self) -> str:
        return f"{self.cause} {self.page or self.advice}".rstrip(" ")

    @property
    def for_anyone(self) -> str:
        """For a question or a note, which does not know its reader."""
        return f"{self.cause} {self.advice}".rstrip(" ")

    def within(self, place: object) -> Self:
        """Put where it happened, such as a file, in front of the cause."""
        self.cause, self.detail = f"{place}: {self.cause}", None
        return self


class InputError(CalorigError, ValueError):
    """Something typed, named or saved cannot be used."""

    exit_status = 2


class BenchError(CalorigError):
    """The unit, the meter or the wiring kept something from being measured or stored."""

    def __init__(self, cause: str, code: str = "bench", *, advice: str = "", command: str = "", page: str = "") -> None:
        super().__init__(cause, advice=advice, command=command, page=page)
        self.code = code
