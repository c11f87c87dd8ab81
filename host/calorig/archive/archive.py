"""What the rest of calorig asks of an archive."""

import datetime
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from calorig.archive import calibrations, certificates, checks, clock, journal, merging, run_positions, runs, validity
from calorig.archive.calibrations import CalibrationEntry
from calorig.archive.certificates import Certificate
from calorig.archive.clock import Clock
from calorig.archive.database import Database
from calorig.archive.journal import PROGRESS, SITE, appending, to_text
from calorig.archive.run_positions import Placed
from calorig.archive.runs import OrderLine, Stored, Summary
from calorig.archive.validity import Validity
from calorig.domain.calibration import Calibration
from calorig.domain.checks import Gate, Lapse
from calorig.domain.records import Run
from calorig.support.errors import BenchError
from calorig.support.typed import printable


class Archive:
    """The store of runs, certificates and the audit trail.

    `name` is an SQLite file or a PostgreSQL URL; without one, CALORIG_ARCHIVE or the default file.

    Threads may share one. A failure of the database is a BenchError with the code "archive".
    """

    def __init__(self, name: str | Path | None = None, create: bool = True) -> None:
        self.database = Database(name, create)
        self.name = self.database.name

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    def require_writable(self) -> None:
        """Fail now, before anything is done that would have to be recorded."""
        with appending(self.database):
            pass

    def save(self, run: Run, key: str | None = None) -> None:
        """Store a run as it stands. One that has ended never changes. For `key`, see `merging.proof`."""
        document = run.document()
        kind = runs.kind_of(document)
        with appending(self.database) as writer:
            old = runs.exactly(writer.connection, run.run)
            if old and (old.text == to_text(document) or _holds(old, run)):
                return
            if old and (old.kind != PROGRESS or not merging.unlocks(key, old)):
                raise BenchError(
                    f"Run {run.run} is already stored, and cannot be changed.", "archive", advice="Run again."
                )
            runs.store(writer, kind, document, merging.proof(kind, key), replace=old is not None)

    def get(self, run_id: str) -> Run:
        """A start or an end of the id will do, if only one run has it."""
        return self.stored(run_id).run()

    def stored(self, run_id: str) -> Stored:
        """The very JSON that was stored, and its hash. One that does not match its hash is refused."""
        with self.database.reading() as connection:
            return runs.find(connection, run_id)

    def search(self, *, limit: int | None = None, offset: int = 0, **filters: Any) -> list[Summary]:
        """Summaries, newest first. The filters are meter, order, unit, since, until and verdict.

        With `partly=True`, a part of the meter's serial, the order or the unit's serial will do.
        """
        return list(self.each(limit=limit, offset=offset, **filters))

    def each(self, *, limit: int | None = None, offset: int = 0, **filters: Any) -> Iterator[Summary]:
        """As `search`, in constant memory."""
        where = runs.conditions(**filters)
        with self.database.reading() as connection:
            yield from runs.search(connection, where, limit, offset)

    def orders(self, part: str = "", limit: int = 50) -> list[OrderLine]:
        """Those whose number has this part, the one with the latest run first."""
        with self.database.reading() as connection:
            return runs.orders(connection, part, limit)

    def add_site_results(self, entries: Sequence[Mapping[str, Any]]) -> int:
        """Merge a unit's on-site log, and count what was new. An id with other contents is an InputError.

        Each entry has id, unit_serial, meter_serial, verdict and simulated, and may have more, such as `started`.
        """
        return merging.add_site_results(self.database, [dict(entry) for entry in entries])

    def issue_certificate(
        self,
        run_id: str,
        approver: str,
        render: Callable[[int], bytes],
        amends: int | None = None,
        reason: str = "",
        kind: str = "calibration",
    ) -> Certificate:
        """`render` makes the PDF for a number; if it raises, no number is used.

        Other writers wait meanwhile, so it may read the archive and count on what it finds, but must not write.
        """
        with appending(self.database) as writer:
            return certificates.issue(writer, run_id, approver, render, amends, reason, kind)

    def certificate(self, number: int) -> Certificate:
        with self.database.reading() as connection:
            return certificates.numbered(connection, number)

    def certificates_of(self, run_id: str) -> list[Certificate]:
        """Oldest first."""
        with self.database.reading() as connection:
            return certificates.matching(connection, run=runs.find(connection, run_id).id)

    def certificates_in_force(self, **filters: Any) -> dict[str, list[int]]:
        """The numbers that are neither replaced nor withdrawn, by run. The filters are those of `search`."""
        found: dict[str, list[int]] = {}
        for each in self.validities(**filters):
            if each.in_force:
                found.setdefault(each.run, []).append(each.number)
        return found

    def validities(self, **filters: Any) -> list[Validity]:
        """How each certificate of these runs stands, oldest first. The filters are those of `search`."""
        with self.database.reading() as connection:
            return validity.of_runs(connection, runs.conditions(**filters))

    def withdraw_certificate(self, number: int, *, approver: str, reason: str) -> Certificate:
        journal.require_signed(approver, reason)
        with appending(self.database) as writer:
            return certificates.withdraw(writer, number, approver, printable(reason).strip())

    def certificate_by_hash(self, pdf_sha256: str) -> Certificate | None:
        with self.database.reading() as connection:
            return next(iter(certificates.matching(connection, sha256=printable(pdf_sha256).lower())), None)

    def add_calibration(
        self,
        old: Calibration | None,
        new: Calibration,
        *,
        who: str = "",
        simulated: bool,
        source: str = "set",
        detail: dict[str, Any] | None = None,
    ) -> None:
        """Note that `new` was stored in a unit. `detail` is any JSON to keep with it, such as the readings."""
        with appending(self.database) as writer:
            calibrations.add(writer, old, new, who, (detail or {}) | {"source": source, "simulated": simulated})

    def calibrations(self, serial: str, simulated: bool | None = None) -> list[CalibrationEntry]:
        """A unit's history, oldest first. Give `simulated`, to keep a simulated namesake apart."""
        with self.database.reading() as connection:
            return calibrations.history(connection, serial, simulated)

    def last_started(self, serial: str) -> datetime.datetime | None:
        """The latest start of a run with this unit, since the clock was last confirmed."""
        with self.database.reading() as connection:
            return runs.last_started(connection, serial, clock.read(connection).confirmed_entry)

    def clock(self) -> Clock:
        with self.database.reading() as connection:
            return clock.read(connection)

    def confirm_clock(self, *, who: str, reason: str) -> None:
        """Put on record that the clock is right now, and that any later date in the archive is wrong."""
        journal.require_signed(who, reason)
        with appending(self.database) as writer:
            detail = {"reason": reason, "deed": f"the clock is confirmed as right ({reason})"}
            writer.append(journal.CLOCK_RIGHT, "clock", who, detail)

    def gate(self, serial: str, simulated: bool) -> Gate:
        """A unit's checks, judged. It is shared, so only a copy may take a further check."""
        with self.database.reading() as connection:
            ends = [journal.last_hash(connection, kind, serial) for kind in (journal.CHECK, journal.RESTART)]
            return self.database.remembered(
                ("gate", simulated, *ends), lambda: checks.gate(connection, serial, simulated)
            )

    def checked_units(self) -> list[str]:
        with self.database.reading() as connection:
            return checks.units(connection)

    def restart_checks(self, serial: str, simulated: bool, *, who: str, reason: str) -> None:
        """Drop a unit's baselines, on the record. A unit that is out of control stays so until a check is good."""
        journal.require_signed(who, reason)
        with appending(self.database) as writer:
            detail = {"simulated": simulated, "reason": reason, "deed": f"unit {serial}, checks restarted ({reason})"}
            writer.append(journal.RESTART, serial, who, detail)

    def placed(self, run_ids: Sequence[str]) -> list[Placed]:
        """The ids must be whole."""
        with self.database.reading() as connection:
            return list(run_positions.of_ids(connection, run_ids))

    def latest_runs(self, serial: str | None, simulated: bool, limit: int, meter: str | None = None) -> list[Placed]:
        """Of a unit, of a meter, or of both, newest first."""
        with self.database.reading() as connection:
            return run_positions.latest(connection, serial, simulated, meter, limit)

    def runs_in_lapse(self, serial: str, simulated: bool, lapse: Lapse) -> list[Placed]:
        with self.database.reading() as connection:
            return run_positions.in_lapse(connection, serial, simulated, lapse)

    def calibration_copy(self, serial: str, simulated: bool) -> Calibration | None:
        """What the unit's EEPROM should hold: the last stored through this archive, or else the first seen."""
        return calibrations.trusted(self.calibrations(serial, simulated))

    def add_settings(
        self, unit: str, changes: Iterable[tuple[str, Any, Any]], *, who: str = "", simulated: bool, outcome: str
    ) -> None:
        """Put a unit's changed settings, each a key with its old and new value, in the audit trail."""
        listed = [{"key": key, "old": old, "new": new} for key, old, new in changes]
        with appending(self.database) as writer:
            writer.append(journal.SETTINGS, unit, who, {"outcome": outcome, "changes": listed, "simulated": simulated})

    @contextmanager
    def changing_laboratory(self, who: str, deed: str, changes: Iterable[tuple[str, Any, Any]] = ()) -> Iterator[None]:
        """Make the change inside. If it cannot be recorded, it is not begun; if it raises, it is not recorded."""
        listed = [{"key": key, "old": old, "new": new} for key, old, new in changes]
        with appending(self.database) as writer:
            writer.append(journal.LABORATORY, journal.LABORATORY, who, {"deed": deed, "changes": listed})
            yield

    def add_acceptance(self, serial: str, who: str, detail: dict[str, Any]) -> None:
        with appending(self.database) as writer:
            writer.append(journal.ACCEPTANCE, serial, who, detail)

    def audit_trail(self, subject: str | None = None) -> Iterator[dict[str, Any]]:
        """Oldest first. A subject is a unit's serial or a certificate's number."""
        with self.database.reading() as connection:
            yield from journal.audit_trail(connection, subject)


def _holds(old: Stored, run: Run) -> bool:
    """An older release stored the same run with fewer keys."""
    return old.kind not in (PROGRESS, SITE) and old.run() == run
