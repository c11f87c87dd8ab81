"""Options, output and prompts that several verbs have."""

import json
import os
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calorig.cli.headings import VerbsByJob
from calorig.support import typed
from calorig.support.errors import InputError

if TYPE_CHECKING:
    from calorig.support.model import Model

UNITS = "a port, a serial, sim or sim:SCENARIO.toml"
CONNECTION = "Which unit and meter"  # a heading in the help


def group(about: str) -> typer.Typer:
    return typer.Typer(
        cls=VerbsByJob,
        help=about,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )


def option(metavar: str, about: str, *names: str, topic: str | None = None) -> Any:
    """An option that comes as text, so that the library reads it as people type it."""
    return typer.Option(*names, metavar=metavar, help=about, show_default=False, rich_help_panel=topic)


Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON document.")]
UnitName = Annotated[
    str | None, option("UNIT", f"Use this unit: {UNITS}. [default: the attached one]", "--unit", topic=CONNECTION)
]
ArchiveName = Annotated[
    str | None,
    option("FILE|URL", "Use this archive: an SQLite file or a PostgreSQL URL. [env: CALORIG_ARCHIVE]", "--archive"),
]
MeterPort = Annotated[
    str | None,
    option(
        "PORT", "Read the meter through the optical head on this port. [default: through the unit]", topic=CONNECTION
    ),
]
ProfileName = Annotated[
    str | None,
    option(
        "NAME|FILE", "Use the profile of this type of meter. [default: find the type]", "--profile", topic=CONNECTION
    ),
]
Who = Annotated[str, option("TEXT", "Put this name in the audit trail. [default: your login]", "--operator")]
Multimeter = Annotated[
    str | None, option("ADDRESS", "Read a SCPI multimeter: a port, socket://HOST:5025, a VISA address, or sim.")
]


def given(**options: Any) -> dict[str, Any]:
    """Those that were not left out."""
    return {key: value for key, value in options.items() if value is not None}


def fields_of(model: "type[Model]", options: dict[str, Any]) -> dict[str, Any]:
    """Of a verb's `locals()`, the options that were given, and are named as the model's fields are."""
    return given(**{key: options.get(key) for key in model.model_fields})


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def tell(message: str) -> None:
    print(typed.printable(message), file=sys.stderr, flush=True)


def read_answer(prompt: str) -> str | None:
    """A line from the operator, or None if there is nobody."""
    print(typed.printable(prompt), end=" ", file=sys.stderr, flush=True)
    line = _read_line()
    if not line.endswith("\n") or not sys.stdin.isatty():
        print(file=sys.stderr)
    return line.strip() if line else None


def agrees(question: str) -> bool:
    """Only a yes counts."""
    return (read_answer(question) or "").lower() in ("y", "yes")


def at_a_terminal() -> bool:
    return bool(sys.stdin and sys.stdin.isatty())


def _read_line() -> str:
    """Empty at the end of the input."""
    try:
        return sys.stdin.readline(10_000) if sys.stdin else ""
    except OSError:  # as under nohup
        return ""


def password(prompt: str = "The unit's password", variable: str = "CALORIG_UNIT_PASSWORD", twice: bool = False) -> str:
    if variable in os.environ:
        return os.environ[variable]
    if not at_a_terminal():
        raise InputError(f"{prompt} is needed, and there is no terminal to ask at.", advice=f"Set {variable}.")
    import getpass

    try:
        answer = getpass.getpass(f"{prompt}: ")
        if twice and getpass.getpass("Once more: ") != answer:
            raise InputError("The two passwords differ, and nothing was changed.", advice="Try again.")
    except EOFError:
        raise InputError(f"{prompt} is needed.", advice=f"Type it, or set {variable}.") from None
    return answer
