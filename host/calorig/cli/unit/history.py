"""calorig unit history and strike."""

from typing import Annotated

import typer

from calorig.cli.common import ArchiveName, Json, UnitName, Who, option, print_json
from calorig.cli.views import study as view
from calorig.support.errors import InputError


def history(
    unit: UnitName = None,
    serial: Annotated[str | None, option("SERIAL", "Show this unit from the archive. It need not be attached.")] = None,
    plot: view.PlotFile = None,
    pdf: view.PdfFile = None,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Show the resistors' drift, propose the next interval, and list the verdicts that a drift would change."""
    from calorig import connect
    from calorig.archive import Archive
    from calorig.upkeep import recalibration

    if unit and serial:
        raise InputError("Give either --unit or --serial.")
    held = simulated = None
    if not serial:
        with connect.open_unit(unit) as opened:
            held, simulated = opened.calibration(), opened.simulated
        serial = held.serial
    with Archive(archive) as trail:
        found = recalibration.history(trail, serial, simulated, held)
    view.deliver(found, plot, pdf, json)


def strike(
    date: Annotated[
        str, typer.Argument(metavar="DATE", help="Give the mistaken calibration's date, as `unit history` shows it.")
    ],
    serial: Annotated[str, option("SERIAL", "Name the unit. It need not be attached.")],
    reason: Annotated[str, option("TEXT", "Say what was wrong with it, for the audit trail.")],
    operator: Who = "",
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Strike out a mistaken calibration, so that the drift history ignores it. It stays in the audit trail."""
    from calorig.archive import Archive
    from calorig.support import typed
    from calorig.upkeep import recalibration

    with Archive(archive) as trail:
        struck = recalibration.strike_out(trail, serial, typed.date(date), reason, operator)
    if json:
        print_json({"struck": struck.model_dump(mode="json")})
    else:
        print(
            f"The calibration of {struck.calibrated} is struck out. `calorig unit history` lists the verdicts in doubt."
        )
