"""Recording a meter's traffic, one JSON object a line. docs/profiles.md explains the format."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from calorig.domain.messages import bench_error
from calorig.domain.profile import Profile
from calorig.meters.base import Identity, Meter
from calorig.support.errors import BenchError, InputError
from calorig_core import VERSION
from calorig_core.fault import Fault
from calorig_core.line import ForwardingLine, Line
from calorig_core.readout import Readout

FORMAT = 1
CALLS = ("identify", "serial", "read", "fetch", "fetch_for", "autointegrate")


class TracedLine(ForwardingLine):
    """A line that writes each event to a trace at once, so that a crash loses none."""

    def __init__(self, line: Line, path: Path, profile: Profile, mode: str, simulated: bool) -> None:
        super().__init__(line)
        self._path = path
        self._began_ms = line.now_ms()
        try:
            if path.is_file() and path.stat().st_size and not _is_trace(path):
                raise InputError(
                    f"{path} exists and is no trace, so it is left alone.",
                    advice="Give the trace another name.",
                    command="Give --trace another name.",
                )
            self._file = path.open("wb", buffering=0)
        except OSError as error:
            raise InputError(
                f"Cannot write the trace {path}: {error.strerror}.",
                advice="Give the trace another name.",
                command="Give --trace another name.",
            ) from error
        facts = {"host": VERSION, "simulated": simulated, "mode": mode, "profile": profile.model_dump(mode="json")}
        self._put({"calorig_trace": FORMAT} | facts)

    def configure(self, baud: int, framing: str) -> None:
        self.inner.configure(baud, framing)
        self.note({"baud": baud, "framing": framing})

    def write(self, data: bytes) -> None:
        self.note({"sent": data.hex()})
        self.inner.write(data)

    def read(self, timeout_ms: int) -> bytes:
        if data := self.inner.read(timeout_ms):
            self.note({"got": data.hex()})
        return data

    def note(self, event: dict[str, Any]) -> None:
        self._put({"ms": self.now_ms() - self._began_ms} | event)

    def close(self) -> None:
        self._file.close()

    def _put(self, entry: dict[str, Any]) -> None:
        try:
            self._file.write(json.dumps(entry).encode() + b"\n")
        except OSError as error:
            raise bench_error("trace-unwritten", "trace", path=str(self._path), why=str(error.strerror)) from error


def follow(meter: Meter) -> None:
    """Note on the meter's line each call and its outcome, so that a replay can make the same calls."""
    busy = False

    def noted(name: str, call: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any) -> Any:
            nonlocal busy
            if busy:
                return call(*arguments)
            meter.line.note({"call": name, "arguments": arguments})
            busy = True
            try:
                result = call(*arguments)
            except (Fault, BenchError) as error:
                meter.line.note({"outcome": outcome(error)})
                raise
            finally:
                busy = False
            meter.line.note({"outcome": outcome(result)})
            return result

        return wrapper

    for name in CALLS if meter.readings == "read" else ():
        if hasattr(meter, name):
            setattr(meter, name, noted(name, getattr(meter, name)))


def outcome(result: Any) -> dict[str, Any]:
    """What a call came to, without words that a later version may put otherwise."""
    if isinstance(result, Fault | BenchError):
        return {"fault": result.code}
    if isinstance(result, Identity | Readout):
        return {key: value for key, value in vars(result).items() if key in ("serial", "values")}
    if isinstance(result, bool):
        return {"acknowledged": result}
    return {"values" if isinstance(result, dict) else "serial": result}


def _is_trace(path: Path) -> bool:
    with path.open("rb") as file:
        return b"calorig_trace" in file.read(40)
