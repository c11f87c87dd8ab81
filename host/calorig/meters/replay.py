"""Playing a trace back to the protocol that made it. There is no unit in this, so no run and no record."""

import json
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from calorig.domain.faults import in_words
from calorig.domain.profile import Profile
from calorig.domain.setting_values import Mode
from calorig.meters import open_meter, trace
from calorig.support import files
from calorig.support.errors import BenchError, InputError
from calorig.support.model import Model, as_stored
from calorig_core.fault import Fault
from calorig_core.line import Line

LARGEST = 64 * 1024 * 1024
_MOST_LINES = 500_000
_Hex = Annotated[str, Field(pattern=r"^([0-9a-fA-F]{2})*$")]
_ARGUMENTS = {"read": [list], "fetch_for": [list], "autointegrate": [int, int]}


class _Header(Model):
    calorig_trace: Literal[1]
    host: str
    simulated: bool
    mode: Mode
    profile: Annotated[Profile, as_stored(Profile)]


class _Event(Model):
    ms: Annotated[int, Field(ge=0, le=2**53)]
    baud: int | None = None
    framing: str | None = None
    sent: _Hex | None = None
    got: _Hex | None = None
    call: str | None = None
    arguments: list[int | list[str]] = []
    outcome: dict[str, Any] | None = None


@dataclass(frozen=True)
class Replayed:
    """One call: its outcome `then`, which is None if the trace ends first, and `now`."""

    ms: int
    call: str
    then: dict[str, Any] | None
    now: dict[str, Any]
    error: str | None

    @property
    def agrees(self) -> bool:
        return self.then in (None, self.now)


class _Playback(Line):
    """A line that gives what the meter sent after each request, by the trace's clock."""

    def __init__(self) -> None:
        self.events: deque[_Event] = deque()
        self.ms = 0

    def configure(self, baud: int, framing: str) -> None:
        pass

    def write(self, data: bytes) -> None:
        while self.events:
            event = self.events.popleft()
            if event.sent is not None:
                if bytes.fromhex(event.sent) != data:
                    break
                self.ms = max(self.ms, event.ms)
                return
        raise BenchError(f"The trace does not go on with the request {data[:40].hex()}.", "not-in-trace")

    def read(self, timeout_ms: int) -> bytes:
        if self.events and self.events[0].got is not None:
            event = self.events.popleft()
            self.ms = max(self.ms, event.ms)
            return bytes.fromhex(event.got or "")
        self.ms += max(1, timeout_ms)
        return b""

    def now_ms(self) -> int:
        return self.ms


def replay(path: Path) -> tuple[list[Replayed], bool]:
    """Every call made again, and whether the traced meter was simulated."""
    header, calls = _read(path)
    line = _Playback()
    meter = open_meter(_as_traced(header.profile), line, header.mode)
    replayed = []
    for call, *events in calls:
        name, error = call.call or "", None
        if name not in trace.CALLS or not hasattr(meter, name) or _types(call) != _ARGUMENTS.get(name, []):
            raise InputError(
                f"{path} holds a call that its protocol does not have.", advice="Check that it was not edited."
            )
        line.ms, line.events = call.ms, deque(one for one in events if one.sent is not None or one.got is not None)
        try:
            result = getattr(meter, name)(*call.arguments)
        except (Fault, BenchError) as fault:
            result, error = fault, str(in_words(fault) if isinstance(fault, Fault) else fault)
        then = next((event.outcome for event in events if event.outcome is not None), None)
        replayed.append(Replayed(call.ms, name, then, json.loads(json.dumps(trace.outcome(result))), error))
    return replayed, header.simulated


def _as_traced(profile: Profile) -> Profile:
    """A trace whose profile does not list its wake-ups is from when there was only one."""
    return profile if "wake_ups" in profile.model_fields_set else profile.changed(wake_ups=("alternating",))


def _types(call: _Event) -> list[type]:
    return [type(argument) for argument in call.arguments]


def _read(path: Path) -> tuple[_Header, list[list[_Event]]]:
    whole = files.decode(files.read_bytes(path, LARGEST))
    if whole.count("\n") > _MOST_LINES:
        raise InputError(
            f"{path} has more than {_MOST_LINES} lines.", advice="Replay a copy with only its first lines."
        )
    lines = [line for line in whole.split("\n") if line.strip()]
    if not lines or "calorig_trace" not in lines[0][:40]:
        raise InputError(f"{path} is no trace.", advice="Record one first.", command="Make one with --trace.")
    header = _Header.parse(_entry(path, lines[0]), f"Trace {path}")
    calls: list[list[_Event]] = []
    for number, text in enumerate(lines[1:], 2):
        if number == len(lines) and not text.rstrip().endswith("}"):  # cut off as it was written
            break
        event = _Event.parse(_entry(path, text), f"Trace {path}, entry {number}")
        if event.call:
            calls.append([])
        if calls:
            calls[-1].append(event)
    if not calls or header.profile.protocol in ("manual", "test-pulses"):
        raise InputError(
            f"{path} holds no traffic, so there is nothing to replay.", advice="Check that it is the right trace."
        )
    return header, calls


def _entry(path: Path, text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise InputError(f"{path} is damaged at {text[:40]!a}.", advice="Get the file again, unchanged.") from None
