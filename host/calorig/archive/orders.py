"""Orders, as entries in the chain under their search key. The latest list holds, and no earlier one is lost."""

import datetime
import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, select

from calorig.archive import schema
from calorig.archive.database import Database
from calorig.archive.journal import (
    MARK,
    ORDER,
    Writer,
    detail_of,
    expecting_whole,
    last_hash,
    made_at,
    parsed,
    sha256,
    to_text,
)
from calorig.archive.runs import meter_key, search_key
from calorig.domain.orders import Mark, OrderList
from calorig.support.errors import InputError

LARGEST_LIST = 24 * 2**20  # characters, as stored
_LONGEST_NAME = 1500  # with every character escaped
_journal = schema.journal


class Marked(NamedTuple):
    who: str
    at: datetime.datetime
    mark: Mark


def add_list(writer: Writer, listed: OrderList, who: str, deed: str) -> None:
    document = listed.model_dump(mode="json")
    if len(to_text(document)) > LARGEST_LIST:
        raise InputError("The list is too large to be kept.", advice="Remove the columns that you do not need.")
    key = search_key(listed.order)
    replaces = latest_hash(writer.connection, key)
    writer.append(ORDER, key, who, {"order": listed.order, "deed": deed, "replaces": replaces, "list": document})


def add_mark(writer: Writer, order: str, mark: Mark, who: str, deed: str) -> None:
    writer.append(MARK, search_key(order), who, {"deed": deed, "mark": mark.model_dump(mode="json")})


def latest_hash(connection: Connection, key: str) -> str | None:
    """Of the order's list. It is the same in every archive that the list has reached."""
    document = _latest(connection, key)
    return sha256(to_text(document)) if document else None


def listed(database: Database, order: str) -> OrderList | None:
    key = search_key(order)
    with database.reading() as connection:
        if not (end := last_hash(connection, ORDER, key)):
            return None
        return database.remembered(
            ("list", end), lambda: OrderList.parse(_latest(connection, key), f"The list of order {order}")
        )


def rows(database: Database, order: str) -> dict[str, dict[str, str]]:
    """Each listed meter's other columns, by its `meter_key`."""
    with database.reading() as connection:
        end = last_hash(connection, ORDER, search_key(order))

    def read() -> dict[str, dict[str, str]]:
        found = listed(database, order)
        return {meter_key(serial): row for serial, row in found.rows().items()} if found else {}

    return database.remembered(("rows", end), read) if end else {}


def draws(database: Database, order: str) -> int:
    """How often a sample has been drawn for the order, even if a plain list has come since."""
    query = select(_journal.c.seq).filter_by(kind=ORDER, subject=search_key(order))
    with database.reading() as connection:
        lots = [_document(connection, seq).get("lot") for seq in connection.scalars(query).all()]
    return max((lot["draw"] for lot in lots if lot), default=0)


def marks(database: Database, order: str) -> list[Marked]:
    """In the order in which they were stored."""
    query = select(_journal).filter_by(kind=MARK, subject=search_key(order)).order_by(_journal.c.seq)
    found = []
    with database.reading() as connection:
        for row in connection.execute(query).all():
            with detail_of(row) as detail:
                found.append(Marked(row.who, made_at(row, detail), Mark.parse_copy(detail["mark"], "Its finding")))
    return found


def defects(marked: Sequence[Marked]) -> dict[str, Marked]:
    """Those that stand, by the meter's search key."""
    last_words = {meter_key(each.mark.serial): each for each in marked if each.mark.act != "replaced"}
    return {key: each for key, each in last_words.items() if each.mark.act == "defective"}


def keys(database: Database) -> list[str]:
    """Of the orders that have a list, the latest first."""
    query = select(_journal.c.subject).filter_by(kind=ORDER).group_by(_journal.c.subject)
    with database.reading() as connection:
        return list(connection.scalars(query.order_by(func.max(_journal.c.seq).desc())))


def name(database: Database, key: str) -> str:
    """The number of an order that has a list, as it was typed. It is the entry's first value, so no list is parsed."""
    query = select(func.substr(_journal.c.detail, len('{"order":') + 1, _LONGEST_NAME)).filter(
        _journal.c.kind == ORDER, _journal.c.subject == key
    )
    with database.reading() as connection, expecting_whole(f"The list of order {key}"):
        start = connection.scalar(query.order_by(_journal.c.seq.desc()).limit(1))
        return str(json.JSONDecoder().raw_decode(start)[0])


def _latest(connection: Connection, key: str) -> Any:
    seq = connection.scalar(select(func.max(_journal.c.seq)).filter_by(kind=ORDER, subject=key))
    return _document(connection, seq) if seq else None


def _document(connection: Connection, seq: int) -> Any:
    with expecting_whole(what := f"Entry {seq}"):
        return parsed(connection.scalar(select(_journal.c.detail).filter_by(seq=seq)), what)["list"]
