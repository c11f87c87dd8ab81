"""Options, output and prompts that several verbs have."""

import json
import os
import sys
from typing import Annotated, Any

import typer

from calorig.cli.headings import VerbsByJob
from calorig.support import typed
from calorig.support.errors import InputError

CONNECTION = "Which unit and meter"  # a heading in the help

Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON document.")]
UnitName = Annotated[
    str | None,
    typer.Option(
        "--unit",
        metavar="UNIT",
        help="Use this unit: a port, a serial, sim or sim:SCENARIO.toml. [default: the attached one]",
        rich_help_panel=CONNECTION,
    ),
]
ArchiveName = Annotated[
    str | None,
    typer.Option(
        "--archive",
        metavar="FILE|URL",
        help="Use this archive: an SQLite file or a PostgreSQL URL. [env: CALORIG_ARCHIVE]",
    ),
]
MeterPort = Annotated[
    str | None,
    typer.Option(
        metavar="PORT",
        help="Read the meter through the optical head on this port. [default: through the unit]",
        rich_help_panel=CONNECTION,
    ),
]
ProfileName = Annotated[
    str | None,
    typer.Option(
        "--profile",
        metavar="NAME|FILE",
        help="Use the profile of this type of meter. [default: find the type]",
        rich_help_panel=CONNECTION,
    ),
]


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


def _read_line() -> str:
    """Empty at the end of the input."""
    try:
        return sys.stdin.readline(10_000) if sys.stdin else ""
    except OSError:  # as under nohup
        return ""


def password(prompt: str = "The unit's password", variable: str = "CALORIG_UNIT_PASSWORD", twice: bool = False) -> str:
    if variable in os.environ:
        return os.environ[variable]
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError(f"{prompt} is needed, and there is no terminal to ask at.", advice=f"Set {variable}.")
    import getpass

    try:
        answer = getpass.getpass(f"{prompt}: ")
        if twice and getpass.getpass("Once more: ") != answer:
            raise InputError("The two passwords differ, and nothing was changed.", advice="Try again.")
    except EOFError:
        raise InputError(f"{prompt} is needed.", advice=f"Type it, or set {variable}.") from None
    return answer
