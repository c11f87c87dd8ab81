"""calorig orders."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from calorig.cli import issuing
from calorig.cli.common import ArchiveName, Json, group, option, print_json, read_answer, tell
from calorig.support import typed

app = group("Load an order's list of meters, see how far it has come, and write its summary.")
_Order = Annotated[str, typer.Argument(metavar="ORDER", help="Give the order's number, as for `verify --order`.")]

_Operator = Annotated[str, option("NAME", "Put this name in the audit trail.")]
_Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask before replacing the order's list or plan.")]


def _agrees(yes: bool, change: str) -> bool:
    return yes or (read_answer(f"{change} Replace it? [y/N]") or "").lower() in ("y", "yes")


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
    with Archive(archive) as store:
        listed = book.keep(store, listed, operator, partial(_agrees, yes))
    for skipped in listed.skipped:
        tell(f"Not taken as a meter: {skipped}")
    for note in listed.notes:
        tell(note)
    if json:
        facts = {"order": listed.order, "plan": listed.plan and listed.plan.name, "meters": len(listed.serials)}
        print_json(facts | {"serials": listed.serials, "skipped": listed.skipped, "warnings": listed.notes})
    else:
        print(typed.printable(f"Meters on the list of order {listed.order}: {len(listed.serials)}."))


@app.command()
def show(order: _Order, archive: ArchiveName = None, json: Json = False) -> None:
    """Show which of an order's meters have passed, have failed and are left, each with its deciding run."""
    from calorig.archive import Archive
    from calorig.cli.views import orders as views
    from calorig.orders import certified, standing

    # An earlier release may have left a list in the home folder, and no archive.
    with Archive(archive, create=archive is None) as store:
        found = standing.of(order, store)
        issued = certified.of(found, store)
    if json:
        print_json(views.as_json(found, issued))
    else:
        views.print_standing(found)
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
    """Write one document with the order's meters, their errors plotted, and each point's mean error."""
    from calorig.archive import Archive
    from calorig.documents import laboratory
    from calorig.documents.output import require_free, write
    from calorig.orders import standing
    from calorig.orders.summary import render

    settings, given = laboratory.load(), issuing.particulars(customer, address, None, None, language)
    require_free(output)
    with Archive(archive, create=False) as store:
        found = standing.of(order, store, settings)
        write(output, render(found, store, settings, given))
    if json:
        print_json({"order": found.order, "file": str(output)})
    else:
        print(typed.printable(f"Wrote the order's summary {output}"))
