"""The command. Each verb imports what it needs when it runs, so that --help stays quick."""

import sys
from typing import Annotated

import typer

from calorig import __version__
from calorig.cli import (
    calculations,
    certificate,
    demo,
    doctor,
    ending,
    flash,
    issuing,
    meter,
    orders,
    repeatability,
    runs,
    serve,
    sim,
    unit,
    validate,
    verify,
)
from calorig.cli.common import group
from calorig.cli.headings import OptionsByTopic

_TRY = "Try it with no hardware"
_VERIFY = "Verify meters"
_KEEP = "Keep results, and write documents"
_UNIT = "Build a unit, and keep it fit"
_CALCULATE = "Calculate"

app = group(
    "Verify heat-meter calculators to EN 1434. Start with `calorig demo`. "
    "To see a command's options, type for example `calorig verify --help`.\n\n"
    "The exit status is 0 if the work is done or the meter passed, and 1 if it was measured and did not pass. "
    "It is 2 for wrong input, 3 if calorig could not measure or store, and 130 after an interruption."
)
app.command(rich_help_panel=_TRY)(demo.demo)
app.command(rich_help_panel=_TRY)(sim.sim)

app.command(rich_help_panel=_VERIFY, cls=OptionsByTopic)(verify.verify)
app.command(rich_help_panel=_VERIFY)(serve.serve)
app.command(rich_help_panel=_VERIFY)(repeatability.repeatability)
app.add_typer(meter.app, name="meter", rich_help_panel=_VERIFY)

app.command(rich_help_panel=_KEEP)(issuing.report)
app.add_typer(certificate.app, name="certificate", rich_help_panel=_KEEP)
app.add_typer(runs.app, name="runs", rich_help_panel=_KEEP)
app.add_typer(orders.app, name="orders", rich_help_panel=_KEEP)

app.command(rich_help_panel=_UNIT)(flash.flash)
app.command(rich_help_panel=_UNIT)(doctor.doctor)
app.command(rich_help_panel=_UNIT)(validate.validate)
app.add_typer(unit.app, name="unit", rich_help_panel=_UNIT)

app.command(rich_help_panel=_CALCULATE)(calculations.budget)
app.command(rich_help_panel=_CALCULATE)(calculations.chart)
app.command(rich_help_panel=_CALCULATE)(calculations.fit)
app.command(rich_help_panel=_CALCULATE)(calculations.compare)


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
