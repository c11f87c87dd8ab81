"""What was added to an on-site result, as entries in the chain. The record's search columns follow them."""

from sqlalchemy import Connection, select

from calorig.archive import runs, schema
from calorig.archive.journal import SITE, VISIT, Writer, detail_of, made_at
from calorig.domain.onsite import Visit
from calorig.support.errors import InputError

_journal, _records = schema.journal, schema.records


def of(connection: Connection, result_id: str) -> Visit:
    """All its entries together. An imported one goes by its date, so that it does not undo a later correction."""
    dated = []
    for row in connection.execute(select(_journal).filter_by(kind=VISIT, subject=result_id)).all():
        with detail_of(row) as detail:
            dated.append((made_at(row, detail), row.seq, Visit.parse_copy(detail[VISIT], "Its visit")))
    found = Visit()
    for _, _, later in sorted(dated):
        found = found.updated(later)
    return found


def add(writer: Writer, result_id: str, given: Visit, who: str) -> None:
    """Only what changes is entered."""
    known = of(writer.connection, result_id).model_dump(mode="json")
    news = {
        key: value for key, value in given.model_dump(mode="json", exclude_none=True).items() if value != known[key]
    }
    if news:
        writer.append(VISIT, result_id, who, {VISIT: {"format": given.format} | news})
        refile(writer, result_id)


def refile(writer: Writer, result_id: str) -> None:
    row = writer.connection.execute(runs.WITH_ENTRY.where(_records.c.id == result_id)).first()
    if not row or row.kind != SITE:
        raise InputError(f"{result_id} is no on-site result of this archive.", advice="Choose one.")
    columns = runs.derived(SITE, runs.vouched(row).document, row.at, of(writer.connection, result_id))
    writer.connection.execute(_records.update().where(_records.c.id == result_id), columns)
