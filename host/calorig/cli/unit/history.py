"""calorig unit history."""

from typing import Annotated

from calorig.cli.common import ArchiveName, Json, UnitName, option
from calorig.cli.views import study as view
from calorig.support.errors import InputError


def history(
    unit: UnitName = None,
    serial: Annotated[str | None, option("SERIAL", "A unit in the archive, which need not be attached.")] = None,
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
