"""The standard streams, which behave alike on every system: files and pipes hold UTF-8, and output never raises."""

import codecs
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, BinaryIO, TextIO, cast

from calorig.support import files

_LARGEST_UTF16_INPUT = 1024 * 1024


class Output:
    """A stream that never raises, so that a closed pipe cannot tear a run from its record."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()
        self.used = False
        self.failure: OSError | None = None
        if isinstance(stream, io.TextIOWrapper):
            # Windows gives a file or a pipe the country's code page, which has no Ω, Δ or Θ.
            keep = stream.isatty() or codecs.lookup(stream.encoding).name.startswith("utf")
            stream.reconfigure(encoding=None if keep else "utf-8", errors="replace")

    def __getattr__(self, name: str) -> Any:
        if name == "buffer":  # typer would write there, unguarded
            raise AttributeError(name)
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._guarded(self._stream.write, text)
        self.used |= bool(text)
        return len(text)

    def flush(self) -> None:
        self._guarded(self._stream.flush)

    def _guarded(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            self.failure = self.failure or error
            with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())  # or Python's own last flush would fail


class _Answers(io.TextIOBase):
    """Lines from a file or a pipe, in the encodings of any other file that a user saves."""

    def __init__(self, source: BinaryIO) -> None:
        self._source = source
        self._decoded = io.StringIO()

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        if line := self._decoded.readline(size):
            return line
        data = self._source.readline(size)  # no further, since a script may wait for the next question
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # whose lines cannot be cut as bytes
            data += self._source.read(_LARGEST_UTF16_INPUT)
        self._decoded = io.StringIO(files.decode(data))
        return self._decoded.readline(size)


@contextmanager
def prepared() -> Iterator[Output]:
    """Replaces all three streams, and gives standard output."""
    stdin, out = sys.stdin, Output(sys.stdout)
    if isinstance(stdin, io.TextIOWrapper):
        if _is_keyboard(stdin):
            with suppress(io.UnsupportedOperation):
                stdin.reconfigure(errors="replace")
        else:
            sys.stdin = cast(TextIO, _Answers(stdin.buffer))
    try:
        with redirect_stdout(cast(TextIO, out)), redirect_stderr(cast(TextIO, Output(sys.stderr))):
            yield out
    finally:
        sys.stdin = stdin


def _is_keyboard(stream: TextIO) -> bool:
    """Windows calls NUL a terminal too, and a scheduled task would then wait for a password for ever."""
    if sys.platform == "win32" and stream.isatty():
        import ctypes
        import msvcrt

        handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))
    return stream.isatty()
