"""calorig chart."""

from typing import Annotated

from calorig.cli.common import ArchiveName, Json, option
from calorig.cli.views import study as view


def chart(
    file: view.File = None,
    baseline: Annotated[
        str | None, option("N|DATE", "Freeze the limits on the first N values, or on those up to a date.")
    ] = None,
    column: view.Column = None,
    meter: view.MeterSerial = None,
    unit: Annotated[str | None, option("SERIAL", "With --meter, take only the runs on this unit.", "--unit")] = None,
    mode: view.RunMode = None,
    since: view.Since = None,
    until: view.Until = None,
    archive: ArchiveName = None,
    plot: view.PlotFile = None,
    pdf: view.PdfFile = None,
    example: view.Example = None,
    json: Json = False,
) -> None:
    """Draw a control chart of a table's column value, or of a check meter's errors.

    The exit status is 1 if a value is beyond the action limits.
    """
    from calorig import lab

    which = {"unit": unit, "mode": mode, "since": since, "until": until}
    if meter and not (file or example or column):
        from calorig import quality

        view.deliver(quality.chart_meter(meter, archive=archive, baseline=baseline, **which), plot, pdf, json)
    else:
        source = view.source("chart", file, example, meter=meter, **which)
        with view.columns(column) as columns:
            view.deliver(lab.chart(source, baseline=baseline, columns=columns), plot, pdf, json)
