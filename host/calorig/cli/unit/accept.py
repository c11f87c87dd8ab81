"""calorig unit accept."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calorig.cli.common import ArchiveName, Json, Multimeter, UnitName, Who, option, print_json, tell
from calorig.support.errors import CalorigError

if TYPE_CHECKING:
    from calorig.upkeep.acceptance import Acceptance

_Text = str | None
_EXIT_STATUS = {"accepted": 0, "not accepted": 1, "incomplete": 3}


def accept(
    unit: UnitName = None,
    multimeter: Multimeter = None,
    output: Annotated[
        Path | None, option("FILE.pdf", "Write the sheet to sign here. [default: calorig's folder]", "--output", "-o")
    ] = None,
    sensor: Annotated[_Text, option("TYPE", "Expect a Pt100, Pt500 or Pt1000. [default: as stored, or read]")] = None,
    points: Annotated[
        _Text, option("T1/T2 ...", 'Expect these points in °C, such as "80/65 160/20". [default: stored, or usual]')
    ] = None,
    serial: Annotated[_Text, option("TEXT", "Name a blank unit by the serial that it will get.")] = None,
    yes: Annotated[
        bool, typer.Option("--yes", help="Begin without asking. Steps by hand must still be confirmed.")
    ] = False,
    operator: Who = "",
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Test a new or repaired board step by step, and name the parts to look at. Nothing stored changes."""
    from calorig.archive import Archive
    from calorig.cli.terminal import Terminal
    from calorig.dialogue import Aborted
    from calorig.documents.output import require_free
    from calorig.upkeep import acceptance

    if output:
        require_free(output)
    console = Terminal()
    with Archive(archive) as trail:
        trail.require_writable()
        try:
            with console.attending():
                result = acceptance.accept(
                    unit, console, multimeter=multimeter, sensor=sensor, points=points, serial=serial, yes=yes
                )
        except (Aborted, KeyboardInterrupt):
            tell("Stopped, and nothing was recorded. Take any test wires off, and put the SEAL jumper as it was.")
            raise typer.Exit(130) from None
        if not json:
            _print(result)
        path = _write(acceptance.record(result, trail, operator), result, output)
    if json:
        print_json(result.document() | {"pdf": str(path)})
    tell(f"Wrote {path}, and noted it in the audit trail.")
    raise typer.Exit(_EXIT_STATUS[result.outcome])


def _write(pdf: bytes, result: "Acceptance", wanted: Path | None) -> Path:
    """If the wanted place has gone meanwhile, the sheet goes to calorig's folder: it stands for an hour's work."""
    from calorig.documents.output import write
    from calorig.upkeep.acceptance import keep

    if wanted:
        try:
            write(wanted, pdf)
        except CalorigError as error:
            tell(str(error))
        else:
            with suppress(CalorigError):  # the copy that the page finds
                keep(pdf, result)
            return wanted
    return keep(pdf, result)


def _print(result: "Acceptance") -> None:
    from rich.text import Text

    from calorig.cli.views.tables import console, print_status_line
    from calorig.support.typed import printable

    out, kind = console(), "Simulated unit" if result.simulated else "Unit"
    out.print(Text(printable(f"{kind} {result.serial}, {result.board}, {result.sensor}"), "bold"))
    for one in result.findings:
        words = one.text if one.parts else f"{one.subject}: {one.text}"
        print_status_line(out, one.status, f"{one.check:15}{words}")
    style = "bold green" if result.ok else "bold red"
    out.print(Text(f"{result.outcome.capitalize()}. {result.conclusion()}", style), soft_wrap=True)
