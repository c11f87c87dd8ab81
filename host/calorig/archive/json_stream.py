"""Reading an export's entries one at a time, however the file was indented or re-saved."""

import codecs
import io
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from calorig.archive.export import FORMAT, FORMAT_WITH_ENTRIES
from calorig.support.errors import InputError

LARGEST_ENTRY = 4 * 2**20  # characters; a run of five points has about 10,000
_CHUNK = 2**18
_SPACE = re.compile(r"[ \t\r\n\ufeff]*")


def entries(path: Path) -> Iterator[tuple[str, Any]]:
    """Each with the key of its list: "runs", and after those "entries"."""
    try:
        with path.open("rb") as raw:
            wide = raw.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
            yield from _Reader(io.TextIOWrapper(raw, "utf-16" if wide else "utf-8", "replace"), path).entries()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the name.") from None


class _Reader:
    def __init__(self, file: TextIO, path: Path) -> None:
        self._file, self._path = file, path
        self._text, self._at, self._count = "", 0, 0
        self._decode = json.JSONDecoder().raw_decode

    def entries(self) -> Iterator[tuple[str, Any]]:
        self._take("{")
        if self._value() != "format":
            raise self._unreadable()
        self._take(":")
        if (version := str(self._value())[:20]) not in (str(FORMAT), str(FORMAT_WITH_ENTRIES)):
            raise InputError(f"{self._path} is of format {version}, which this release cannot read. Update calorig.")
        yield from self._list("runs")
        if version == str(FORMAT_WITH_ENTRIES):
            if self._next() == "}":
                raise InputError(f"{self._path} lacks the entries of its format. Update calorig, and export it again.")
            yield from self._list("entries")
        self._take("}")
        if self._next() not in ("", "\x1a"):
            raise InputError(f"{self._path} goes on after the export's end. Import each export from its own file.")

    def _list(self, key: str) -> Iterator[tuple[str, Any]]:
        self._take(",")
        if self._value() != key:
            raise self._unreadable()
        self._take(":[")
        before = self._count
        while self._next() != "]":
            if self._count > before:
                self._take(",")
            yield key, self._value()
            self._count += 1
        self._take("]")

    def _more(self) -> bool:
        chunk = self._file.read(_CHUNK)
        self._text, self._at = self._text[self._at :] + chunk, 0
        return bool(chunk)

    def _next(self) -> str:
        while True:
            space = _SPACE.match(self._text, self._at)
            self._at = space.end() if space else self._at
            if self._at < len(self._text) or not self._more():
                return self._text[self._at : self._at + 1]

    def _take(self, marks: str) -> None:
        for mark in marks:
            if self._next() != mark:
                raise self._unreadable()
            self._at += 1

    def _value(self) -> Any:
        self._next()
        while True:
            try:
                value, self._at = self._decode(self._text, self._at)
                return value
            except RecursionError:
                raise self._unreadable() from None
            except ValueError:
                if len(self._text) - self._at > LARGEST_ENTRY or not self._more():
                    raise self._unreadable() from None

    def _unreadable(self) -> InputError:
        if self._count:
            return InputError(f"{self._path} is cut short or damaged after {self._count} records. Export it again.")
        return InputError(f"{self._path} is not a whole export. Make one with `calorig runs export --format json`.")
