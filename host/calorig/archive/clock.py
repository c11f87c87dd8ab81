"""What the archive's own dates say about the computer's clock."""

import datetime
from typing import NamedTuple

from sqlalchemy import Connection, select

from calorig.archive import schema
from calorig.archive.journal import CLOCK_BACK, CLOCK_RIGHT, expecting_whole, moment, parsed

_journal = schema.journal


class TimeMark(NamedTuple):
    """A lower bound for the time, from an entry of the archive.

    From this entry on, the clock is known to have shown `reached`. None after it was confirmed as right.
    """

    entry: int
    reached: datetime.datetime | None


class Clock(NamedTuple):
    marks: list[TimeMark]
    last_entry_at: datetime.datetime | None

    def reached_before(self, entry: int) -> datetime.datetime | None:
        """The latest time from which the clock had gone back when this entry was made."""
        return next((mark.reached for mark in reversed(self.marks) if mark.entry < entry), None)

    @property
    def reached(self) -> datetime.datetime | None:
        """The latest time that the archive has seen."""
        known = [self.last_entry_at, self.marks[-1].reached if self.marks else None]
        return max(filter(None, known), default=None)

    @property
    def confirmed_entry(self) -> int:
        return max((mark.entry for mark in self.marks if mark.reached is None), default=0)


def read(connection: Connection) -> Clock:
    marks: list[TimeMark] = []
    reached = None
    query = select(_journal).where(_journal.c.kind.in_((CLOCK_BACK, CLOCK_RIGHT))).order_by(_journal.c.seq)
    with expecting_whole("A date in the archive"):
        for row in connection.execute(query):
            if row.kind == CLOCK_RIGHT:
                reached = None
            else:
                was = moment(parsed(row.detail, f"The archive's entry {row.seq}")["was"])
                reached = max(reached or was, was)
            marks.append(TimeMark(row.seq, reached))
        last = connection.scalar(select(_journal.c.at).order_by(_journal.c.seq.desc()).limit(1))
        return Clock(marks, moment(last) if last else None)
