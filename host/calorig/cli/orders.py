"""calorig orders."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calorig.cli import issuing
from calorig.cli.common import (
    ArchiveName,
    Json,
    agrees,
    fields_of,
    group,
    option,
    print_json,
    tell,
)
from calorig.support import typed

if TYPE_CHECKING:
    from calorig.orders.deciding_runs import OrderProgress

app = group("Load an order's list of meters or draw a lot's sample, see how far it has come, and write its summary.")
_Order = Annotated[str, typer.Argument(metavar="ORDER", help="Give the order's number, as for `verify --order`.")]

_Operator = Annotated[str, option("NAME", "Put this name in the audit trail.")]
_Serial = Annotated[str, typer.Argument(metavar="SERIAL", help="Give the meter's serial.")]
_Reason = Annotated[str, option("TEXT", "Say why, for the audit trail and the report.")]
_Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask before replacing the order's list or plan.")]


def _agrees(yes: bool, change: str) -> bool:
    return yes or agrees(f"{change} Replace it? [y/N]")


@app.command()
def load(
    order: _Order,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Name a CSV or xlsx file that has a column named serial.")
    ],
    plan: Annotated[
        str | None, option("NAME|FILE", "Let only runs under this plan decide. [default: the first complete run's]")
    ] = None,
    operator: _Operator = "",
    yes: _Yes = False,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Keep a spreadsheet's serials as the order's list, and its other columns as the meters' particulars."""
    from calorig.archive import Archive
    from calorig.domain import plans
    from calorig.orders import book, lists
    from calorig.support import files, table

    chosen = None if plan is None else plans.load(plan)
    listed = lists.parse(order, files.read_bytes(file, table.LARGEST_FILE), str(file)).changed(plan=chosen)
    _tell_of_list(listed.skipped, listed.notes)
    with Archive(archive) as store:
        listed = listed.changed(plan=book.keep(store, listed, operator, partial(_agrees, yes)).plan)
    if json:
        facts = {"order": listed.order, "plan": listed.plan and listed.plan.name, "meters": len(listed.serials)}
        print_json(facts | {"serials": listed.serials, "skipped": listed.skipped, "warnings": listed.notes})
    else:
        print(typed.printable(f"Meters on the list of order {listed.order}: {len(listed.serials)}."))


@app.command()
def draw(
    order: _Order,
    file: Annotated[
        Path, typer.Argument(metavar="LOT-FILE", help="Name a CSV or xlsx file with the serials of the whole lot.")
    ],
    sample: Annotated[str, option("N", "Draw this many meters.")],
    accept: Annotated[str, option("C", "Accept the lot with at most this many nonconforming meters.")],
    reserves: Annotated[str | None, option("R", "Draw this many reserves too.")] = None,
    seed: Annotated[
        str | None, option("S", "Repeat the draw that had this seed. [default: a random one]", "--seed")
    ] = None,
    plan: Annotated[str | None, option("NAME|FILE", "Test the meters under this plan. [default: in-service]")] = None,
    limit: Annotated[
        str | None, option("FACTOR", "Tighten the limit in service to so many times a new meter's MPE, such as 1.6.")
    ] = None,
    second_sample: Annotated[str | None, option("N", "Draw this many meters for a second stage.")] = None,
    second_accept: Annotated[str | None, option("C", "Accept with at most this many in both stages together.")] = None,
    reject: Annotated[
        str | None,
        option("R", "Reject at the first of two stages from this many on. [default: one above the second C]"),
    ] = None,
    operator: _Operator = "",
    yes: _Yes = False,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Draw a lot's sample and its reserves at random, and keep them as the order's list."""
    from calorig.archive import Archive
    from calorig.cli.views import orders as views
    from calorig.domain import plans
    from calorig.domain.orders import Sampling
    from calorig.orders import book, deciding_runs, lots
    from calorig.support import files, table

    sampling = Sampling.parse(fields_of(Sampling, locals()), "The sampling plan")
    chosen = None if plan is None else plans.load(plan)
    drawn = lots.draw(order, files.read_bytes(file, table.LARGEST_FILE), str(file), sampling, seed, chosen, limit)
    warnings = [*drawn.notes, *(lots.warnings(drawn.lot) if drawn.lot else ())]
    _tell_of_list(drawn.skipped, warnings)
    with Archive(archive) as store:
        found = deciding_runs.of(book.keep(store, drawn, operator, partial(_agrees, yes)).order, store)
    if json:
        print_json(views.draw_as_json(found) | {"skipped": drawn.skipped, "warnings": warnings})
    else:
        views.print_progress(found)


@app.command()
def defect(
    order: _Order,
    serial: _Serial,
    reason: _Reason,
    operator: _Operator,
    undo: Annotated[bool, typer.Option("--undo", help="Take back a mistaken entry.")] = False,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Record a meter as defective, so that it counts against its lot."""
    from calorig.archive import Archive
    from calorig.orders import deciding_runs, marks

    with Archive(archive, create=archive is None) as store:
        marks.defect(store, order, serial, reason, operator, undo)
        found = deciding_runs.of(order, store)
    _conclude(found, f"Meter {serial} is {'no longer ' * undo}recorded as defective.", {"serial": serial}, json)


@app.command()
def reserve(
    order: _Order,
    serial: _Serial,
    reason: _Reason,
    operator: _Operator,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Replace a sample's meter that cannot be had by the next reserve."""
    from calorig.archive import Archive
    from calorig.orders import deciding_runs, marks

    with Archive(archive, create=False) as store:
        taken = marks.replace(store, order, serial, reason, operator)
        found = deciding_runs.of(order, store)
    _conclude(found, f"Reserve {taken} replaces meter {serial}.", {"serial": serial, "reserve": taken}, json)


def _conclude(found: "OrderProgress", done: str, facts: dict[str, str], json: bool) -> None:
    from calorig.cli.views.orders import lot_as_json

    if json:
        print_json({"order": found.order, **facts, "lot": found.lot and lot_as_json(found.lot)})
    else:
        print(typed.printable(f"{done} {found.lot.words}" if found.lot else done))


def _tell_of_list(skipped: Sequence[str], warnings: Sequence[str]) -> None:
    for line in (*(f"Not taken as a meter: {row}" for row in skipped), *warnings):
        tell(line)


@app.command()
def show(order: _Order, archive: ArchiveName = None, json: Json = False) -> None:
    """Show which of an order's meters have passed, have failed and are left, each with its deciding run."""
    from calorig.archive import Archive
    from calorig.cli.views import orders as views
    from calorig.orders import certified, deciding_runs

    # An earlier release may have left a list in the home folder, and no archive.
    with Archive(archive, create=archive is None) as store:
        found = deciding_runs.of(order, store)
        issued = certified.of(found, store)
    if json:
        print_json(views.as_json(found, issued))
    else:
        views.print_progress(found)
        views.print_certified(issued)


@app.command()
def summary(
    order: _Order,
    output: Annotated[Path, option("FILE.pdf", "Write the document to this file.", "--output", "-o")],
    customer: issuing.Customer = None,
    address: issuing.Address = None,
    language: issuing.Language = None,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Write the order's summary or the lot's report: its meters, their errors plotted, and each point's mean."""
    from calorig.archive import Archive
    from calorig.documents import laboratory
    from calorig.documents.output import require_free, write
    from calorig.orders import deciding_runs
    from calorig.orders.summary import render

    settings, given = laboratory.load(), issuing.particulars(customer, address, None, None, language)
    require_free(output)
    with Archive(archive, create=False) as store:
        found = deciding_runs.of(order, store, settings)
        write(output, render(found, store, settings, given))
    if json:
        print_json({"order": found.order, "file": str(output)})
    else:
        what = "lot's report" if found.lot else "order's summary"
        print(typed.printable(f"Wrote the {what} {output}"))
