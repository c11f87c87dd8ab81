"""calorig runs visit."""

from pathlib import Path
from typing import Annotated

import typer

from calorig.cli.common import ArchiveName, Json, fields_of, option, print_json, tell
from calorig.support.errors import InputError


def visit(
    results: Annotated[
        list[str] | None, typer.Argument(metavar="RESULT...", help="Give ids, as `calorig unit log` shows them.")
    ] = None,
    listed: Annotated[
        Path | None, option("FILE", "Take the meters from the day's list, a CSV or xlsx file.", "--list")
    ] = None,
    operator: Annotated[str | None, option("NAME", "Name the technician.")] = None,
    place: Annotated[str | None, option("TEXT", "State where the meter is installed.")] = None,
    order: Annotated[str | None, option("TEXT", "Name the order.")] = None,
    day: Annotated[str | None, option("DATE", "State the day of the test.")] = None,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Add who, where, when and which order to on-site results."""
    from calorig.archive import Archive
    from calorig.archive.visits import of
    from calorig.cli.views.tables import console, print_table
    from calorig.domain.onsite import Visit
    from calorig.orders import visits
    from calorig.support import files, table

    if bool(results) == bool(listed):
        raise InputError("This takes on-site results, or a list.", command="Give either their ids or --list.")
    given = Visit.parse(fields_of(Visit, locals()), "Options")
    with Archive(archive, create=False) as store:
        if listed:
            entered = visits.enter_list(store, files.read_bytes(listed, table.LARGEST_FILE), listed.name, given)
        else:
            entered = visits.enter(store, results or [], given)
        with store.database.reading() as connection:
            shown = {each: of(connection, each).model_dump(mode="json", exclude={"format"}) for each in entered.results}
        meters = {each: store.stored(each).document["meter_serial"] for each in shown}
    if json:
        print_json({"results": [{"id": each} | stated for each, stated in shown.items()], "remarks": entered.remarks})
    elif shown:
        rows = [[value or "-" for value in (each, meters[each], *stated.values())] for each, stated in shown.items()]
        print_table(console(), ("Result", "Meter", "Operator", "Place", "Order", "Day"), rows, left=6)
    for remark in entered.remarks:
        tell(remark)
    if not shown:
        raise InputError("No meter of the list has an on-site result.", command="Fetch them with `calorig unit log`.")
