"""Which certificates are in force: for a meter and kind the latest, unless it is withdrawn.

It follows from the numbers alone, so it also holds for two that an earlier release issued side by side.
"""

from typing import Any, NamedTuple

from sqlalchemy import Connection, Select, Text, cast, literal, select

from calorig.archive import schema
from calorig.archive.journal import WITHDRAWAL, parsed

_table, _records, _journal = schema.certificates, schema.records, schema.journal
_withdrawal = _journal.alias("withdrawal")
_ROWS = (
    select(_table.c.number, _table.c.run, _table.c.amends, _table.c.sha256, _journal.c.detail)
    .add_columns(_withdrawal.c.at, _withdrawal.c.who, _withdrawal.c.detail.label("why"))
    .outerjoin_from(_table, _journal, _journal.c.seq == _table.c.seq)
    .outerjoin(_withdrawal, (_withdrawal.c.kind == WITHDRAWAL) & (_withdrawal.c.subject == cast(_table.c.number, Text)))
)
_WITH_METER = _ROWS.add_columns(_records.c.meter).join(_records, _records.c.id == _table.c.run)


class Withdrawal(NamedTuple):
    day: str
    approver: str
    reason: str

    def __str__(self) -> str:
        return f"withdrawn on {self.day} by {self.approver} ({self.reason})"


class Validity(NamedTuple):
    """How one certificate stands. `meter` is the serial's search key. A `foreign` one is another archive's."""

    number: int
    run: str
    meter: str
    kind: str
    sha256: str
    replaced_by: int | None = None
    withdrawn: Withdrawal | None = None
    foreign: bool = False

    @property
    def in_force(self) -> bool:
        return not (self.replaced_by or self.withdrawn)

    @property
    def words(self) -> str:
        return str(self.withdrawn or (f"replaced by {self.replaced_by}" if self.replaced_by else "in force"))

    def __str__(self) -> str:
        return f"{self.number}{' of another archive' if self.foreign else ''} ({self.kind}): {self.words}"

    def document(self) -> dict[str, Any]:
        """As JSON shows it, and an export carries it."""
        facts = {key: getattr(self, key) for key in ("number", "run", "kind", "sha256", "replaced_by")}
        return facts | {"withdrawn": self.withdrawn._asdict() if self.withdrawn else None}


def of_runs(connection: Connection, conditions: list[Any]) -> list[Validity]:
    """The certificates of the runs that meet these conditions on `records`, oldest first. No PDF is read."""
    certified = select(_table.c.number).join_from(_records, _table, _table.c.run == _records.c.id)
    wanted = set(connection.scalars(certified.where(*conditions)))
    if not wanted:
        return []
    meters = select(_records.c.meter).where(*conditions).correlate(None)
    return [
        each for each in _judged(connection, _WITH_METER.where(_records.c.meter.in_(meters))) if each.number in wanted
    ]


def _judged(connection: Connection, query: Select[Any]) -> list[Validity]:
    rows = connection.execute(query).all()
    found: dict[int, Validity] = {}
    latest: dict[tuple[str, str], int] = {}
    for row in sorted(rows, key=lambda row: row.number):  # ordered by the database, it would read them all
        what = f"Certificate {row.number}"
        kind = parsed(row.detail, what).get("certifies", "calibration")
        withdrawn = Withdrawal(row.at[:10], row.who, parsed(row.why, what).get("reason", "")) if row.at else None
        line = (row.meter or row.run, kind)
        for number in (row.amends, latest.get(line)):
            if number in found and (found[number].in_force or number == row.amends):
                found[number] = found[number]._replace(replaced_by=row.number)
        found[row.number] = Validity(row.number, row.run, row.meter, kind, row.sha256, None, withdrawn)
        latest[line] = row.number
    return list(found.values())


def of_its_meter(connection: Connection, run_id: str) -> list[Validity]:
    """The certificates of all runs of this run's meter, oldest first."""
    meter = connection.scalar(select(_records.c.meter).filter_by(id=run_id))
    if not meter:  # a run without a serial, or one whose record is lost
        return _judged(connection, _ROWS.add_columns(literal("").label("meter")).where(_table.c.run == run_id))
    return _judged(connection, _WITH_METER.where(_records.c.meter == meter))


def held(connection: Connection, run_id: str, kind: str) -> Validity | None:
    """The one of this kind that is in force for this run's meter."""
    return next((each for each in of_its_meter(connection, run_id) if each.in_force and each.kind == kind), None)
