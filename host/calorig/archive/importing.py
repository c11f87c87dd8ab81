"""Merging another archive's export, or the file of a run that could not be stored.

The entries are read one at a time, however the file was indented or re-saved.
"""

import codecs
import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

import ijson

from calorig.archive import exported_entries, foreign_certificates, merging, runs
from calorig.archive.archive import Archive
from calorig.archive.integrity import FAILING, MALFORMED, MOST_LISTED, disagreement, kind_of_check
from calorig.archive.journal import IMPORT, SITE, appending, sha256, to_text
from calorig.archive.orders import LARGEST_LIST
from calorig.archive.validity import Validity
from calorig.domain.recompute import CheckKind
from calorig.support.errors import BenchError, InputError

# Benches write between the batches.
_BATCH = 100
_BATCH_CHARACTERS = 4 * 2**20

# Keys that the archive reads, although the model would supply them.
_ALWAYS = {"error", "points", "start"}

_Record = tuple[str, dict[str, Any], dict[str, Any], list[Validity]]


@dataclass
class Merged:
    """The counts of one import.

    `completed` counts runs that this archive had only the beginning of, and `entries` what came beside the runs.

    `checked` counts the file's sound runs by the kind of check that they got.
    """

    added: int = 0
    completed: int = 0
    known: int = 0
    refused: int = 0
    reasons: list[str] = field(default_factory=list)
    entries: int = 0
    checked: dict[CheckKind, int] = field(default_factory=lambda: dict.fromkeys(FAILING, 0), compare=False)

    def refuse(self, reason: str) -> None:
        self.refused += 1
        if len(self.reasons) < MOST_LISTED:
            self.reasons.append(reason)


def import_file(archive: Archive, path: Path) -> Merged:
    """Sound records are taken even where others are refused, and doing it again changes nothing."""
    merged = Merged()
    batch: list[_Record] = []
    size = 0
    taker = exported_entries.Taker()
    try:
        for number, (key, entry) in enumerate(read_entries(path), 1):
            if key == "entries":
                _store(archive, batch, merged)  # the runs that it may belong to
                batch = []
                _take(archive, taker, entry, number, merged)
                continue
            try:
                record, length = _examined(entry)
            except MALFORMED as error:
                name = entry.get("run", number) if isinstance(entry, dict) else number
                why = error if isinstance(error, InputError) else "It is not a whole record."
                merged.refuse(f"Record {str(name)[:200]}: {why}")
                continue
            if record[0] != SITE:
                merged.checked[kind_of_check(record[1])] += 1
            batch.append(record)
            size += length
            if len(batch) >= _BATCH or size >= _BATCH_CHARACTERS:
                _store(archive, batch, merged)
                batch, size = [], 0
    except InputError as error:
        _finish(archive, batch, merged, path)
        if merged.added:
            error.cause, error.detail = f"{error.cause} {merged.added} new records were taken.", None
        raise
    _finish(archive, batch, merged, path)
    return merged


def _examined(entry: Any) -> tuple[_Record, int]:
    document = entry["record"]
    text = to_text(document)
    if sha256(text) != entry["sha256"]:
        raise InputError("It was changed after it was exported.")
    kind = SITE if entry["kind"] == SITE else runs.kind_of(document)
    if kind == SITE:
        merging.check_site_result(document)
        if document.get("legal_force") is not False:
            raise InputError("An on-site result cannot claim legal force.")
    elif difference := disagreement(document):
        raise InputError(f"It {FAILING[kind_of_check(document)]}: {difference}.")
    elif not document.keys() >= _ALWAYS:
        raise InputError("It is not a whole record.")
    merging.check_id(record_id := runs.derived(kind, document, "2000-01-01")["id"])
    certified = [foreign_certificates.read(each, record_id) for each in entry.get("certificates", ())]
    detail: dict[str, Any] = {name: str(entry[name])[:64] for name in ("lock", "key") if name in entry}
    return (kind, document, detail | {"imported": True}, certified), len(text)


def _take(archive: Archive, taker: exported_entries.Taker, entry: Any, number: int, merged: Merged) -> None:
    try:
        with appending(archive.database) as writer:
            merged.entries += taker.take(writer, entry)
    except BenchError:
        raise
    except MALFORMED as error:
        merged.refuse(f"Entry {number}: {error if isinstance(error, InputError) else 'It is not a whole entry.'}")


def _store(archive: Archive, batch: list[_Record], merged: Merged) -> None:
    if not batch:
        return
    with appending(archive.database) as writer:
        for kind, document, detail, certified in batch:
            outcome = merging.merge(writer, kind, document, detail)
            if outcome == "conflict":
                name = document["id" if kind == SITE else "run"]
                merged.refuse(f"Record {name}: The archive holds another with this id, and keeps it.")
            else:
                setattr(merged, outcome, getattr(merged, outcome) + 1)
                for each in certified:
                    foreign_certificates.note(writer, each)


def _finish(archive: Archive, batch: list[_Record], merged: Merged, path: Path) -> None:
    _store(archive, batch, merged)
    if merged.added or merged.completed or merged.entries:
        with appending(archive.database) as writer:
            counts = {"added": merged.added, "completed": merged.completed, "refused": merged.refused}
            writer.append(IMPORT, path.name, "", counts)


LARGEST_ENTRY = 4 * 2**20  # characters; a run of five points has about 10,000
_DEEPEST = 100
_CHUNK = 2**16
_LISTS = {"1": ("runs",), "2": ("runs", "entries")}  # by format
_NESTING = {"start_map": 1, "start_array": 1, "end_map": -1, "end_array": -1}
# The faster parser in C changes lone surrogates, and with them a record's hash, and crashes on a very long number.
_PARSER = ijson.get_backend("python")


def read_entries(path: Path) -> Iterator[tuple[str, Any]]:
    """Each with the key of its list: "runs", and after those "entries"."""
    try:
        with path.open("rb") as raw:
            wide = raw.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
            yield from _Export(io.TextIOWrapper(raw, "utf-16" if wide else "utf-8-sig", "replace"), path).entries()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.", advice="Check the name.") from None


class _Export:
    """An open export, read as the parser's events."""

    def __init__(self, file: TextIO, path: Path) -> None:
        self._path = path
        self._count = self._entry_size = 0
        self._largest = LARGEST_ENTRY
        self._events = self._parsed(file)

    def _parsed(self, file: TextIO) -> Iterator[tuple[str, Any]]:
        events = ijson.sendable_list()
        parser = _PARSER.basic_parse_coro(events, use_float=True)
        try:
            while text := file.read(_CHUNK):
                if self._entry_size > self._largest:
                    raise self._unreadable()
                self._entry_size += len(text)
                try:
                    parser.send(text.replace("\x1a", " ").encode())  # DOS ends a file with that character
                finally:  # what came before a damaged place is whole
                    yield from events
                    events.clear()
            parser.close()
        finally:
            with suppress(ijson.JSONError, ValueError):  # a parser that is left in the middle complains
                parser.close()

    def entries(self) -> Iterator[tuple[str, Any]]:
        self._expect(("start_map", None), ("map_key", "format"))
        if (version := str(self._value(self._next()))[:20]) not in _LISTS:
            cause = f"{self._path} is of format {version}, which this release cannot read."
            raise InputError(cause, advice="Update calorig.")
        for key in _LISTS[version]:
            self._expect(("map_key", key), ("start_array", None))
            self._largest = LARGEST_ENTRY + (LARGEST_LIST if key == "entries" else 0)
            while (event := self._next())[0] != "end_array":
                yield key, self._value(event)
                self._count, self._entry_size = self._count + 1, 0
        self._expect(("end_map", None))
        try:
            next(self._events, None)
        except (ijson.JSONError, ValueError):
            cause = f"{self._path} goes on after the export's end."
            raise InputError(cause, advice="Import each export from its own file.") from None

    def _next(self) -> tuple[str, Any]:
        try:
            event: tuple[str, Any] = next(self._events)
        except (ijson.JSONError, ValueError, StopIteration):
            raise self._unreadable() from None
        return event

    def _expect(self, *events: tuple[str, Any]) -> None:
        if any(self._next() != event for event in events):
            raise self._unreadable()

    def _value(self, event: tuple[str, Any]) -> Any:
        """The whole value that begins with this event."""
        builder, depth = ijson.ObjectBuilder(), 0
        while (depth := depth + _NESTING.get(event[0], 0)) <= _DEEPEST:
            builder.event(*event)
            if not depth:
                return builder.value
            event = self._next()
        raise self._unreadable()

    def _unreadable(self) -> InputError:
        if self._count:
            cause = f"{self._path} is cut short or damaged after {self._count} records."
            return InputError(cause, advice="Export it again.")
        return InputError(
            f"{self._path} is not a whole export.",
            advice="Export the runs again, as JSON.",
            command="Make one with `calorig runs export --format json`.",
        )
