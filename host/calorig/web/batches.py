"""An order's certificates: a preview, and then the issuing. Both can take minutes, so each has a thread."""

import logging
import secrets
import tempfile
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from calorig.archive import certificates
from calorig.documents import laboratory
from calorig.orders import deciding_runs
from calorig.orders.deciding_runs import OrderProgress
from calorig.support.errors import BenchError, CalorigError, InputError
from calorig.web import labels
from calorig.web.benches.room import Room

if TYPE_CHECKING:
    from calorig.documents.batch import RunDocument
    from calorig.documents.issuing import Issuer
    from calorig.orders.issuing import Preview

_MOST_KEPT = 8
_AT_ONCE_S = 2  # a small order is done by then, and needs no page of progress
_UNEXPECTED = "calorig met an error of its own. The certificates that were issued are in the archive."
_kept: dict[str, "Batch"] = {}
_changing = threading.Lock()


class Batch:
    """The preview and the issuing of one order's certificates.

    `outcomes` is None until the issuing has begun. `done` of `total` meters are through the present step.
    """

    def __init__(self, room: Room, found: OrderProgress, issuer: "Issuer", approver: str) -> None:
        self.id = secrets.token_hex(8)
        self.progress, self.issuer, self.approver = found, issuer, approver
        self.preview: Preview | None = None
        self.outcomes: list[RunDocument] | None = None
        self.done, self.total = 0, len(found.meters)
        self.busy, self.problem = True, ""
        self._room = room

    @property
    def issued(self) -> list[int]:
        """The numbers that are new."""
        return [each.number for each in self.outcomes or () if each.number and each.new]

    @property
    def outdated(self) -> bool:
        """Whether somebody has issued since this preview, so that its numbers are taken."""
        if self.outcomes is not None or not (self.preview and self.preview.new_numbers):
            return False
        with self._room.archive.database.reading() as connection:
            return certificates.next_number(connection) != self.preview.new_numbers[0]

    def issue(self, issuer: "Issuer") -> None:
        """`issuer` has its key open, and the approver is proven."""
        from calorig.orders import issuing

        now = deciding_runs.of(self.progress.order, self._room.archive, issuer.laboratory)
        with _changing:
            if self.busy or self.preview is None or self.outcomes is not None:
                raise InputError("This preview is not ready, or was issued already.", advice="Reload the page.")
            issuing.require_unchanged(self.preview, now)
            self.issuer, self.outcomes, self.busy = issuer, [], True
            self.done, self.total = 0, len(self.preview.planned)
        self.begin(self._issue)

    def look_ahead(self) -> None:
        from calorig.orders import issuing

        archive = self._room.archive
        self.preview = issuing.preview(self.progress, archive, self.issuer, self.approver, False, "page", self._count)

    def _issue(self) -> None:
        from calorig.orders import issuing

        assert self.preview and self.outcomes is not None
        with tempfile.TemporaryDirectory() as folder:  # the download takes them from the archive
            for outcome in issuing.issue(self.preview, self._room.archive, self.issuer, Path(folder), None, "page"):
                self.outcomes.append(outcome)
                self._count(len(self.outcomes))

    def _count(self, done: int) -> None:
        self.done = done
        if self._room.closing.is_set():
            raise BenchError(
                "The server was stopped.", "stopping", advice="Preview the order again, to issue the rest."
            )

    def begin(self, step: Callable[[], None]) -> None:
        thread = threading.Thread(target=self._do, args=(step,), name=f"order {self.id}")
        thread.start()
        thread.join(_AT_ONCE_S)

    def _do(self, step: Callable[[], None]) -> None:
        try:
            step()
        except CalorigError as error:
            self.problem = labels.in_words(error)
        except Exception:
            logging.getLogger(__name__).exception("Order %s", self.progress.order)
            self.problem = _UNEXPECTED
        finally:
            self.issuer = self.issuer.without_key()
            self.busy = False


def begin(room: Room, found: OrderProgress, issuer: "Issuer", approver: str) -> Batch:
    batch = Batch(room, found, issuer, approver)
    with _changing:
        if len(_kept) >= _MOST_KEPT:
            oldest = next((name for name, each in _kept.items() if not each.busy), None)
            if oldest is None:
                raise InputError(f"{_MOST_KEPT} orders are being worked on.", advice="Wait until one is done.")
            del _kept[oldest]
        _kept[batch.id] = batch
    batch.begin(batch.look_ahead)
    return batch


def again(room: Room, old: Batch) -> Batch:
    """A new preview with the same kind, customer and approver."""
    issuer = replace(old.issuer.without_key(), laboratory=laboratory.load())
    return begin(room, deciding_runs.of(old.progress.order, room.archive, issuer.laboratory), issuer, old.approver)


def find(name: str) -> Batch:
    if batch := _kept.get(name):
        return batch
    raise InputError(
        "The server no longer has that preview.", advice="Open the order: it shows the certificates that it has."
    )
