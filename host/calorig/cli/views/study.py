"""What budget, chart, fit and compare share: their options, and how a result leaves."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calorig.cli.common import option, print_json, tell
from calorig.support import typed
from calorig.support.errors import InputError

if TYPE_CHECKING:
    from calorig.lab import Study

File = Annotated[
    Path | None, typer.Argument(metavar="FILE", help="Name the file to calculate from.", show_default=False)
]
PlotFile = Annotated[Path | None, option("FILE", "Draw a plot, as .svg or .png.", "--plot")]
PdfFile = Annotated[Path | None, option("FILE", "Write a PDF with the tables and the plot.", "--pdf")]
Example = Annotated[str | None, option("NAME", "Use this shipped example in place of a file.", "--example")]
Column = Annotated[
    list[str] | None,
    option(
        "NAME=HEADING", "Read a column from under another heading, as in value=CH1. It may be repeated.", "--column"
    ),
]
MeterSerial = Annotated[str | None, option("SERIAL", "Use this meter's runs in the archive.", "--meter")]
RunMode = Annotated[str | None, option("MODE", "With --meter, take only the runs in this mode.", "--mode")]
Since = Annotated[str | None, option("DATE", "With --meter, take only the runs from this day on.", "--since")]
Until = Annotated[str | None, option("DATE", "With --meter, take only the runs up to this day.", "--until")]


def source(verb: str, file: Path | None, example: str | None, **for_archive: str | None) -> Path:
    from calorig import lab

    shipped = {name.removeprefix(f"{verb}-"): path for name, path in lab.examples().items() if name.startswith(verb)}
    if stray := [name for name, value in for_archive.items() if value]:
        raise InputError(
            f"--{stray[0]} is for runs in the archive.", command="Give either a file, or --meter with a serial number."
        )
    if file and not example:
        return file
    if example and not file:
        path = shipped[typed.choice(example, shipped)]
        tell(f"The example is {path}; copy it to start your own.")
        return path
    meter = ", or --meter with a serial number" if for_archive else ""
    raise InputError(f"Give one file{meter}, or --example with one of: {', '.join(shipped)}.")


@contextmanager
def columns(given: list[str] | None) -> Iterator[dict[str, str]]:
    """What --column says. Within it, the error for a missing column tells of that option."""
    from calorig.support.table import MissingColumnError

    chosen: dict[str, str] = {}
    for text in given or ():
        name, _, heading = (part.strip() for part in text.partition("="))
        if not heading or name in chosen:
            raise InputError(
                f"--column {text} cannot be used.", command="Name each column once, as in --column value=CH1."
            )
        chosen[name] = heading
    try:
        yield chosen
    except MissingColumnError as error:
        raise InputError(
            error.cause,
            advice=error.advice,
            command=f'{error.advice} Or name the heading to use: --column "{error.column}=HEADING".'.lstrip(),
        ) from None


def deliver(study: "Study", plot: Path | None, pdf: Path | None, json: bool) -> None:
    if pdf and pdf.suffix.lower() != ".pdf":
        raise InputError(f"A PDF cannot be saved as {pdf}.", advice="End the name with .pdf.")
    if plot:
        study.plot().save(plot)
    if pdf:
        from calorig import quality
        from calorig.support import files

        files.write_bytes(pdf, quality.pdf(study))
    if json:
        print_json(study.document())
    else:
        _print(study)
    for warning in study.warnings:
        tell(f"Warning: {warning}")
    raise typer.Exit(0 if study.passed else 1)


def _print(study: "Study") -> None:
    from calorig.cli.views.tables import console, print_facts, print_table

    out = console()
    out.print(("SIMULATED  " if study.simulated else "") + typed.printable(study.title), style="bold")
    for section in study.sections():
        out.print()
        if section.heading:
            out.print(typed.printable(section.heading), style="bold")
        if section.rows:
            print_table(out, [typed.printable(heading) for heading in section.headings], section.rows, section.left)
        if section.rows and section.facts:
            out.print()
        if section.facts:
            print_facts(out, section.facts)
    out.print()
    out.print(typed.printable(study.conclusion()), style="bold" if study.passed else "bold red")
