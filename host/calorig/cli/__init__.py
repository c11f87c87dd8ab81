"""The command. Each verb imports what it needs when it runs, so that --help stays quick."""

import sys
from typing import Annotated

import typer

from calorig import __version__
from calorig.cli import (
    budget,
    certificate,
    chart,
    compare,
    demo,
    doctor,
    ending,
    fit,
    flash,
    meter,
    orders,
    repeatability,
    report,
    runs,
    serve,
    sim,
    unit,
    validate,
    verify,
)
from calorig.cli.common import group

app = group(
    "Verify heat-meter calculators to EN 1434. Start with `calorig demo`.\n\n"
    "Exit status: 0 done or passed, 1 measured and not passed, 2 bad usage or input, "
    "3 could not measure or store, 130 interrupted."
)
app.command()(demo.demo)
app.command()(verify.verify)
app.command()(serve.serve)
app.command()(repeatability.repeatability)
app.command()(sim.sim)
app.command()(flash.flash)
app.command()(doctor.doctor)
app.command()(validate.validate)
app.add_typer(unit.app, name="unit")
app.add_typer(meter.app, name="meter")
app.add_typer(runs.app, name="runs")
app.add_typer(orders.app, name="orders")
app.command()(report.report)
app.add_typer(certificate.app, name="certificate")
app.command()(budget.budget)
app.command()(chart.chart)
app.command()(fit.fit)
app.command()(compare.compare)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"calorig {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    pass


def main() -> None:
    sys.exit(ending.run(app))
