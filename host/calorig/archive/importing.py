"""Merging another archive's export, or the file of a run that could not be stored."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from calorig.archive import foreign, json_stream, merging, runs, travelling
from calorig.archive.archive import Archive
from calorig.archive.check import FAILING, MALFORMED, MOST_LISTED, disagreement, kind_of_check
from calorig.archive.journal import IMPORT, SITE, appending, sha256, to_text
from calorig.archive.validity import Validity
from calorig.domain.recompute import Check
from calorig.support.errors import BenchError, InputError

# Benches write between the batches.
_BATCH = 100
_BATCH_CHARACTERS = 4 * 2**20

# Keys that the archive reads, although the model would supply them.
_ALWAYS = {"error", "points", "start"}

_Record = tuple[str, dict[str, Any], dict[str, Any], list[Validity]]


@dataclass
class Merged:
    """`completed` counts runs that this archive had only the beginning of, and `entries` what came beside the runs.

    `checked` counts the file's sound runs by the kind of check that they got.
    """

    added: int = 0
    completed: int = 0
    known: int = 0
    refused: int = 0
    reasons: list[str] = field(default_factory=list)
    entries: int = 0
    checked: dict[Check, int] = field(default_factory=lambda: dict.fromkeys(FAILING, 0), compare=False)

    def refuse(self, reason: str) -> None:
        self.refused += 1
        if len(self.reasons) < MOST_LISTED:
            self.reasons.append(reason)


def import_file(archive: Archive, path: Path) -> Merged:
    """Sound records are taken even where others are refused, and doing it again changes nothing."""
    merged = Merged()
    batch: list[_Record] = []
    size = 0
    taker = travelling.Taker()
    try:
        for number, (key, entry) in enumerate(json_stream.entries(path), 1):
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
    certified = [foreign.read(each, record_id) for each in entry.get("certificates", ())]
    detail: dict[str, Any] = {name: str(entry[name])[:64] for name in ("lock", "key") if name in entry}
    return (kind, document, detail | {"imported": True}, certified), len(text)


def _take(archive: Archive, taker: travelling.Taker, entry: Any, number: int, merged: Merged) -> None:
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
                    foreign.note(writer, each)


def _finish(archive: Archive, batch: list[_Record], merged: Merged, path: Path) -> None:
    _store(archive, batch, merged)
    if merged.added or merged.completed or merged.entries:
        with appending(archive.database) as writer:
            counts = {"added": merged.added, "completed": merged.completed, "refused": merged.refused}
            writer.append(IMPORT, path.name, "", counts)
