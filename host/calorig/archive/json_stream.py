"""Reading an export's entries one at a time, however the file was indented or re-saved."""

import codecs
import io
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

import ijson

from calorig.archive.orders import LARGEST_LIST
from calorig.support.errors import InputError

LARGEST_ENTRY = 4 * 2**20  # characters; a run of five points has about 10,000
_DEEPEST = 100
_CHUNK = 2**16
_LISTS = {"1": ("runs",), "2": ("runs", "entries")}  # by format
_NESTING = {"start_map": 1, "start_array": 1, "end_map": -1, "end_array": -1}
# The faster parser in C changes lone surrogates, and with them a record's hash, and crashes on a very long number.
_PARSER = ijson.get_backend("python")


def entries(path: Path) -> Iterator[tuple[str, Any]]:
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
