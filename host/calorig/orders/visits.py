"""Adding who, where and which order to on-site results: singly, or from the day's list."""

from collections.abc import Sequence
from typing import NamedTuple

from calorig.archive import Archive, visits
from calorig.archive.journal import SITE, appending
from calorig.domain import list_columns
from calorig.domain.onsite import Visit
from calorig.orders import lists
from calorig.support.errors import InputError

_MOST_METERS = 2000


class Entered(NamedTuple):
    """What a day's list added to on-site results.

    `results` are ids. `remarks` name whatever of the list was not used.
    """

    results: list[str]
    remarks: list[str]


def enter(archive: Archive, result_ids: Sequence[str], given: Visit) -> Entered:
    """For all of these results or for none. What `given` leaves at None stays as it was."""
    found = [archive.stored(each) for each in result_ids]
    if others := [stored.id for stored in found if stored.kind != SITE]:
        raise InputError(
            f"{others[0]} is a run, and has its own operator and order.", advice="Choose an on-site result."
        )
    with appending(archive.database) as writer:
        for stored in found:
            visits.add(writer, stored.id, given, given.operator or "")
    return Entered([stored.id for stored in found], [])


def enter_list(archive: Archive, data: bytes, name: str, for_all: Visit) -> Entered:
    """A row holds for the results of its meter that were fetched on the last day that any was.

    It overwrites nothing, since that day may be an earlier visit's. `for_all` fills the cells that a row lacks.
    """
    listed = lists.read(data, name, _MOST_METERS)
    entered = Entered([], [*(f"Not taken as a meter: {row}" for row in listed.skipped), *listed.notes])
    rows = []
    for meter in listed.meters:
        given = for_all.updated(Visit.parse(list_columns.of_visit(meter.columns), f"{name}, meter {meter.serial}"))
        lines = archive.search(meter=meter.key, on_site=True)
        rows += [(meter, line["run"], given) for line in lines if line["started"][:10] == lines[0]["started"][:10]]
        if not lines:
            entered.remarks.append(f"Meter {meter.serial} has no on-site result.")
    headings = dict.fromkeys(heading for meter in listed.meters for heading in meter.columns)
    if unused := [heading for heading in headings if not list_columns.of_visit({heading: "x"})]:
        entered.remarks.append(f"Columns that were not used: {', '.join(unused)}.")
    with appending(archive.database) as writer:
        for meter, result_id, given in rows:
            kept = given.updated(visits.of(writer.connection, result_id))
            if other := [key for key, value in given if value not in (None, getattr(kept, key))]:
                entered.remarks.append(
                    f"Meter {meter.serial} keeps its {' and '.join(other)}. Correct result {result_id} singly."
                )
            visits.add(writer, result_id, kept, given.operator or "")
            entered.results.append(result_id)
    return entered
