"""Recording a meter's traffic, one JSON object a line. docs/protocols.md explains the format."""

import json
from pathlib import Path
from typing import Any

from calorig.errors import BenchError, InputError
from calorig.profile import Profile
from calorig_core import VERSION
from calorig_core.line import Line

FORMAT = 1


class TracedLine(Line):
    """Each event is written at once, so that a crash loses none."""

    def __init__(self, line: Line, path: Path, profile: Profile, mode: str, simulated: bool) -> None:
        self._line = line
        self._path = path
        self._began_ms = line.now_ms()
        try:
            if path.is_file() and path.stat().st_size and not _is_trace(path):
                raise InputError(f"{path} exists and is no trace, so it is left alone. Give --trace another name.")
            self._file = path.open("wb", buffering=0)
        except OSError as error:
            raise InputError(f"Cannot write the trace {path}: {error.strerror}. Give --trace another name.") from error
        facts = {"host": VERSION, "simulated": simulated, "mode": mode, "profile": profile.model_dump(mode="json")}
        self._put({"calorig_trace": FORMAT} | facts)

    def configure(self, baud: int, framing: str) -> None:
        self._line.configure(baud, framing)
        self.note({"baud": baud, "framing": framing})

    def write(self, data: bytes) -> None:
        self.note({"sent": data.hex()})
        self._line.write(data)

    def read(self, timeout_ms: int) -> bytes:
        if data := self._line.read(timeout_ms):
            self.note({"got": data.hex()})
        return data

    def now_ms(self) -> int:
        return self._line.now_ms()

    def note(self, event: dict[str, Any]) -> None:
        self._put({"ms": self.now_ms() - self._began_ms} | event)

    def close(self) -> None:
        self._file.close()

    def _put(self, entry: dict[str, Any]) -> None:
        try:
            self._file.write(json.dumps(entry).encode() + b"\n")
        except OSError as error:
            words = f"Cannot write the trace {self._path}: {error.strerror}. Make room, or leave out --trace."
            raise BenchError(words, "trace") from error


def _is_trace(path: Path) -> bool:
    with path.open("rb") as file:
        return b"calorig_trace" in file.read(40)
