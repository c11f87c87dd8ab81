"""Which of an order's deciding runs would be certified or refused alike, so that a preview drafts only one of them.

Issuing checks each run by itself.
"""

import datetime
from collections.abc import Hashable

from calorig.archive import Archive, foreign, orders, particulars, runs
from calorig.archive.validity import Validity
from calorig.documents import fitness
from calorig.documents.issuing import Issuer
from calorig.domain import list_columns
from calorig.orders.standing import Standing

# Of these, a certificate only asks whether they are stated.
_FREE_TEXTS = ("installed_at", "registers_as_found", "new_seal", "condition")
_LONGEST = 300  # a longer one in a list is of no use


class Likeness:
    """Read in a few queries, and without any record."""

    def __init__(self, standing: Standing, archive: Archive, issuer: Issuer) -> None:
        self._standing, self._today = standing, datetime.date.today().isoformat()
        of_order, legal = runs.conditions(order=standing.order), issuer.certifies != "calibration"
        with archive.database.reading() as connection:
            self._certificates = foreign.with_own(connection, runs.of_their_meters(of_order))
            self._followed = runs.followed(connection, of_order)
            self._entered = particulars.by_meter(connection, of_order) if legal else {}
        self._rows = orders.rows(archive.database, standing.order) if legal else {}
        own = (each for found in self._certificates.values() for each in found if not each.foreign)
        self._held = {each.meter: each for each in own if each.in_force and each.kind == issuer.certifies}
        deciding = [standing.runs[line["run"]] for line in standing.meters.values() if line]
        self._unfit = fitness.refusals_of_many(deciding, archive, issuer.laboratory)

    def certificates(self, run: str) -> list[Validity]:
        return [each for each in self._certificates.get(run, ()) if not each.foreign]

    def held(self, meter: str | None) -> int | None:
        """The meter's certificate of this kind that is in force."""
        found = self._held.get(runs.search_key(meter))
        return found.number if found else None

    def of(self, serial: str, run: str) -> Hashable:
        """The run's own id, if it is like no other: an earlier release stored it, or a later run may contradict it."""
        outlined = self._standing.runs[run]
        line, meter = outlined.line, runs.search_key(outlined.line["meter"])
        later = self._followed.get(run, set())
        if not outlined.outline.alike or later - {line["verdict"]} or (later and meter in self._held):
            return run
        others = frozenset(
            self._standing.runs[each.line["run"]].outline.alike for each in self._standing.set_aside[serial]
        )
        stated = [list_columns.texts_of(self._rows.get(meter, {})), *self._entered.get(meter, ())]
        return (
            outlined.outline.alike,
            others,
            repr(self._unfit.get(run)),
            line["started"][:13] if line["started"] >= self._today else "",  # it may be ahead of the clock
            tuple(
                (key, 0 < len(str(value)) <= _LONGEST if key in _FREE_TEXTS else value)
                for one in stated
                for key, value in one.items()
            ),
        )
