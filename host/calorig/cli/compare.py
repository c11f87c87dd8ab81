"""calorig compare."""

from calorig.cli.common import ArchiveName, Json
from calorig.cli.views import study as view


def compare(
    file: view.File = None,
    column: view.Column = None,
    meter: view.MeterSerial = None,
    mode: view.RunMode = None,
    since: view.Since = None,
    until: view.Until = None,
    archive: ArchiveName = None,
    plot: view.PlotFile = None,
    pdf: view.PdfFile = None,
    example: view.Example = None,
    json: Json = False,
) -> None:
    """Evaluate a ring comparison from a table, or from a travelling meter's runs.

    The table has the columns participant, point, value, U, and k if that is not 2.
    In place of the expanded uncertainty U, it may have the standard uncertainty u.
    The exit status is 1 if any |En| is above 1.
    """
    from calorig import lab

    which = {"mode": mode, "since": since, "until": until}
    if meter and not (file or example or column):
        from calorig import quality

        view.deliver(quality.compare_units(meter, archive=archive, **which), plot, pdf, json)
    else:
        source = view.source("compare", file, example, meter=meter, **which)
        with view.columns(column) as columns:
            view.deliver(lab.compare(source, columns=columns), plot, pdf, json)
