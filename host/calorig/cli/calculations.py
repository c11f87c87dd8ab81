"""The verbs of a laboratory's calculations: `budget`, `chart`, `fit` and `compare`."""

import gc
from typing import Annotated

import typer

from calorig.cli.common import ArchiveName, Json, option
from calorig.cli.views import study as view


def budget(
    file: view.File = None,
    monte_carlo: Annotated[str | None, option("N", "Check the result with N random draws, such as 1000000.")] = None,
    seed: Annotated[str, option("N", "Start the random draws from this seed. [default: 1]")] = "1",
    log: Annotated[bool, typer.Option("--log", help="Plot a sweep on log axes.")] = False,
    plot: view.PlotFile = None,
    pdf: view.PdfFile = None,
    example: view.Example = None,
    json: Json = False,
) -> None:
    """Work out an uncertainty budget from a TOML file with a model and its inputs."""
    # Most of the time goes to importing GTC and SciPy, and much of that to seeking garbage among their objects.
    gc.disable()
    try:
        import GTC  # noqa: F401

        from calorig import lab
    finally:
        gc.freeze()
        gc.enable()
    source = view.source("budget", file, example)
    view.deliver(lab.budget(source, monte_carlo=monte_carlo, seed=seed, log=log), plot, pdf, json)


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


def fit(
    file: view.File = None,
    at: Annotated[str | None, option("X", "Predict y here, with its uncertainty.")] = None,
    column: view.Column = None,
    plot: view.PlotFile = None,
    pdf: view.PdfFile = None,
    example: view.Example = None,
    json: Json = False,
) -> None:
    """Fit a straight line to a table with the columns x and y."""
    from calorig import lab

    with view.columns(column) as columns:
        view.deliver(lab.fit(view.source("fit", file, example), at=at, columns=columns), plot, pdf, json)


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
