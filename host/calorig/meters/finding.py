"""Finding a connected meter's protocol and type. Only each protocol's published request for a readout is sent."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from calorig.dialogue import Aborted, Instruction, Operator
from calorig.domain import profile as profiles
from calorig.domain.messages import bench_error
from calorig.domain.profile import Profile
from calorig.meters import KmpMeter, Meter, ReadoutMeter, open_meter
from calorig.support.errors import BenchError, InputError
from calorig_core.fault import Fault
from calorig_core.kmp_registers import first_text
from calorig_core.line import ForwardingLine, Line
from calorig_core.readout import Readout

_LAST_REQUEST_MS = 52_000  # so that the last wait ends within the minute
_MOST_ROUNDS = 10
_NAP_MS = 100
_OTHER_MBUS_BAUDS = (9600, 300)
_MOST_DAMAGED = 2  # replies in one protocol, each of which may have cost the battery a readout
_NO_ANSWER = ("silent", "only-echo", "bad-frame")


@dataclass(frozen=True)
class FoundMeter:
    """A meter's profile, and the readout that found it, if that profile would have asked for the same."""

    profile: Profile
    readout: Readout | None = None


def find(line: Line, address: str | int | None = None, operator: Operator | None = None) -> FoundMeter:
    """Ends at the first good reply, so a meter gives one readout. Raises BenchError after a minute at most."""
    operator = operator or Operator()
    limited = _LimitedLine(line, operator)
    heard: list[tuple[str, str]] = []
    with suppress(_TimeIsUpError):
        for number, meter in enumerate(_tries(limited, address)):
            protocol = meter.profile.protocol
            if heard.count(("bad-frame", protocol)) >= _MOST_DAMAGED:
                continue
            if number == 1:
                operator.show(Instruction("Looking for the meter's protocol. That takes up to a minute."))
            try:
                return _ask(meter, address)
            except Fault as fault:
                if fault.code not in _NO_ANSWER:
                    raise
                heard.append((fault.code, protocol))
    if damaged := [protocol for code, protocol in heard if code == "bad-frame"]:
        raise bench_error("meter-not-understood", "bad-frame", protocols=list(dict.fromkeys(damaged)))
    raise bench_error("only-echo") if "only-echo" in dict(heard) else bench_error("meter-not-found", "silent")


def of_unknown_type() -> Profile:
    """For a KMP meter that tells no known type: the usual registers, and nothing that is one model's own."""
    tables = {key: dict[str, str]() for key in ("kind", "flow_sensor", "litres_per_pulse", "pulse_input")}
    stated = {"name": "kmp", "model": "KMP meter", "type_prefix": "", "integration_s": 64, "configuration": tables}
    return profiles.derived(profiles.DEFAULT, stated)


def _tries(line: Line, address: str | int | None) -> Iterator[Meter]:
    """The quick ones first. Then the usual ones again and again, since a sleeping port may need several calls."""
    mbus = profiles.load("mbus").at(address)
    usual = []
    for profile in (of_unknown_type(), profiles.load("iec62056")):
        with suppress(InputError):  # its meters have no such address
            usual.append(profile.at(address))
    of_mbus = open_meter(mbus, line)  # it remembers which wake-ups it has tried
    yield from (open_meter(profile, line) for profile in usual)
    yield of_mbus
    yield from (open_meter(mbus.changed(baud=baud, wake_up=False), line) for baud in _OTHER_MBUS_BAUDS)
    for _ in range(_MOST_ROUNDS):
        yield from (open_meter(profile, line) for profile in usual)
        yield of_mbus


def _ask(meter: Meter, address: str | int | None) -> FoundMeter:
    """Once, with none of the retries that a reader has."""
    if isinstance(meter, KmpMeter):
        ids = list(meter.profile.registers["type"])
        return FoundMeter(_of_type(meter.profile, first_text(meter.client.read_once(ids), ids), address))
    assert isinstance(meter, ReadoutMeter)
    try:
        readout = meter.readout()
    except BenchError as error:
        if error.code != "encrypted":
            raise
        return FoundMeter(meter.profile)
    profile = _of_type(meter.profile, readout.type_no or "", address)
    return FoundMeter(profile, readout if profile is meter.profile else None)


def _of_type(general: Profile, type_no: str, address: str | int | None) -> Profile:
    """The shipped profile of the model that the type number begins with, or else the protocol's general one."""
    for profile in map(profiles.load, profiles.shipped() if type_no and not type_no.isdigit() else ()):
        is_named = type_no.startswith(profile.model.split()[-1]) and type_no.startswith(profile.type_prefix)
        if profile.protocol == general.protocol and profile.type_prefix and is_named:
            return profile.at(address)
    return general


class _TimeIsUpError(Exception):
    """The search has had its minute."""


class _LimitedLine(ForwardingLine):
    """A line that hears an abort, and sends nothing once the time for the search is over."""

    def __init__(self, line: Line, operator: Operator) -> None:
        super().__init__(line)
        self._operator = operator
        self._until_ms = line.now_ms() + _LAST_REQUEST_MS

    def write(self, data: bytes) -> None:
        if self.now_ms() > self._until_ms:
            raise _TimeIsUpError
        self.inner.write(data)

    def read(self, timeout_ms: int) -> bytes:
        if self._operator.aborted():
            raise Aborted
        return self.inner.read(min(timeout_ms, _NAP_MS))


class FailedLine(ForwardingLine):
    """The line after a search that failed. Using it raises that failure, so that a run makes its record of it."""

    def __init__(self, line: Line, failure: Exception) -> None:
        super().__init__(line)
        self._failure = failure

    def write(self, data: bytes) -> None:
        raise self._failure
