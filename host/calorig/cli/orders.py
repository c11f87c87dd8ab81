"""calorig orders."""

from pathlib import Path
from typing import Annotated

import typer

from calorig.cli import issuing
from calorig.cli.common import ArchiveName, Json, group, option, print_json, tell
from calorig.support import typed

app = group("Load an order's list of meters, see how far it has come, and write its summary.")
_Order = Annotated[str, typer.Argument(metavar="ORDER", help="Give the order's number, as for `verify --order`.")]


@app.command()
def load(
    order: _Order,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Name a CSV or xlsx file that has a column named serial.")
    ],
    plan: Annotated[
        str | None, option("NAME|FILE", "Let only runs under this plan decide. [default: the first complete run's]")
    ] = None,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Keep a spreadsheet's serials as the order's list on this PC, in place of an earlier list."""
    from calorig.domain import plans
    from calorig.orders import lists
    from calorig.support import files, table

    chosen = None if plan is None else plans.load(plan)
    listed = lists.store(order, files.read_bytes(file, table.LARGEST_FILE), str(file), chosen)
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
    from calorig.orders import lists, standing

    # A list may be loaded before the first run has made the archive.
    with Archive(archive, create=archive is None and lists.load(order) is not None) as store:
        found = standing.of(order, store)
    if json:
        print_json(views.as_json(found))
    else:
        views.print_standing(found)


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
