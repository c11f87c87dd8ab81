"""One method for each thing that a unit does. They raise the core's Fault, or BenchError."""

import datetime
import unicodedata
from binascii import crc32
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from calorig.domain.calibration import Calibration
from calorig.domain.messages import bench_error
from calorig.support.errors import BenchError, InputError
from calorig.support.ports import Port
from calorig.unit import board as boards
from calorig.unit.link import Link, MeterLine
from calorig_core import calibration as record
from calorig_core import wire
from calorig_core.fault import Fault
from calorig_core.wire import Message

_EEPROM_MS = 1500
_HASH_MS = 2000
_COMPUTE_MS = 3000
_COMPUTED = ("t1_nk", "t2_nk", "k_uj_m3k", "true_uj", "error_ppb", "mpe_ppb")
_LONGEST_PASSWORD = 64
_SLOWER_THAN = {"ib": "reed", "ic": "slow"}  # for a firmware without EN 1434-2's classes: one that such an input counts
_FILTER_US = 10  # well under the 25 µs of a pulse at 20 kHz


@dataclass(frozen=True)
class Status:
    """The state of the unit's point and pulses.

    `sent` is the pulse generator's count, once it has stopped; `seen` is the read-back's, at any time.
    """

    point: int
    running: bool
    wanted: int
    sent: int
    seen: int


@dataclass(frozen=True)
class Counted:
    """What the unit's counter input has seen.

    `pulses` passed the counter's filter. `edges` is without it, so on a quiet line the difference is glitches.

    Both wrap at 2³². `active` says that the input is conducting now.
    """

    pulses: int
    edges: int
    active: bool


class Unit:
    """A verification unit on its line.

    `board` is the board's name with its `revision`. `has` names its optional parts, and what its firmware can do.
    """

    def __init__(self, port: Port) -> None:
        self.port = port
        self.link = Link(port)
        hello = self.link.ask("hello")
        self.firmware = hello.text("version")
        if hello.number("api") != wire.API or "board" not in hello.fields:
            raise bench_error("other-firmware", "firmware", port=port.name, firmware=self.firmware)
        self.platform = hello.text("platform")
        self.chip_id = hello.text("id")
        self.board = f"{hello.text('board')} rev. {hello.number('revision')}"
        self.certifiable = bool(hello.number("certifiable"))
        self.most_points = hello.number("points")
        self.has = frozenset(hello.text("has").split(","))
        self.meter_line = MeterLine(self.link)

    @property
    def simulated(self) -> bool:
        return self.platform != "rp2"

    def description(self) -> boards.Board:
        """The one that the unit was flashed with. Raises InputError if no file could have passed with it."""
        return boards.from_pin_map(self._load("board"))

    def firmware_hash(self) -> str:
        """SHA-256, in hex, of the firmware's and the core's files on the unit."""
        return self.link.ask("hash", _HASH_MS).data("sha256").hex()

    def compute(
        self, r0_ohm: int, r1_uohm: int, r2_uohm: int, flow_sensor: str, volume_ul: int, measured_uj: int, least_nk: int
    ) -> dict[str, int]:
        """What the unit's own core makes of a point, for a meter whose least ΔΘ is `least_nk`. Nothing moves."""
        given = {"r0_ohm": r0_ohm, "r1_uohm": r1_uohm, "r2_uohm": r2_uohm, "volume_ul": volume_ul, "least_nk": least_nk}
        reply = self.link.ask("compute", _COMPUTE_MS, flow_sensor=flow_sensor, measured_uj=measured_uj, **given)
        return {name: reply.number(name, -(1 << 128), 1 << 128) for name in _COMPUTED}

    def leave(self, to: Literal["repl", "bootloader"]) -> None:
        """Go safe, and end the firmware. Nothing answers after this, until the unit is reset."""
        self.link.ask("leave", 500, to=to)

    def status(self) -> Status:
        return _status(self.link.ask("status"))

    def select(self, point: int, hold_s: int) -> None:
        """Connect a point, or none for 0. The unit lets go after `hold_s` without a request."""
        self.link.ask("select", point=point, hold_s=hold_s)

    def hold(self, hold_s: int) -> None:
        self.link.ask("hold", hold_s=hold_s)

    def sends(self, input_class: str | None) -> bool:
        return input_class not in _SLOWER_THAN or "ib-ic" in self.has

    def require_pulses(self, input_class: str | None) -> None:
        """Raises InputError if the firmware does not know this class of input."""
        if input_class and not self.sends(input_class):
            raise InputError(
                f"The unit's firmware cannot send pulses of class {input_class}.",
                advice=f"Flash it with this version of calorig, or state the slower class {_SLOWER_THAN[input_class]}.",
            )

    def start_pulses(self, count: int, input_class: str, period_us: int) -> None:
        self.require_pulses(input_class)
        self.link.ask("pulses", count=count, input=input_class, period_us=period_us)

    def require_counter(self) -> None:
        """Raises a BenchError, `no-counter`, on a board without one."""
        if "counter" not in self.has:
            raise bench_error("no-counter")

    def start_counter(self, filter_us: int = _FILTER_US) -> None:
        """Count a meter's test pulses from zero. A pulse or a gap shorter than `filter_us` is a glitch."""
        self.require_counter()
        self.link.ask("count", 500, filter_us=filter_us)

    def counted(self) -> Counted:
        reply = self.link.ask("counted")
        return Counted(reply.number("pulses"), reply.number("edges"), bool(reply.number("active")))

    def abort(self) -> Status:
        """Go to the safe state."""
        return _status(self.link.ask("abort", 500))

    def leave_safe(self) -> None:
        """For the end of any work. A unit that is gone has let go by itself, or will."""
        with suppress(BenchError, Fault):
            self.abort()

    def board_c(self) -> float | None:
        """The temperature beside the resistors; None on a board without its thermometer."""
        try:
            return self.link.ask("temperature").number("board_mk", -256_000, 256_000) / 1000
        except Fault as fault:
            if fault.code != "no-thermometer":
                raise
            return None

    def calibration(self) -> Calibration:
        stored = record.decode(self._load("calibration"))
        try:
            return Calibration.from_core(stored)
        except ValueError:
            raise Fault("damaged", "calibration") from None

    def store_calibration(self, calibration: Calibration, password: str) -> None:
        if len(calibration.points) > self.most_points:
            raise InputError(f"This unit's board has only {self.most_points} points.", advice="Give it no more.")
        self._save("calibration", record.encode(calibration.to_core()), password)

    def site_profile(self) -> bytes:
        return self._load("on-site")

    def store_site_profile(self, data: bytes, password: str) -> None:
        self._save("on-site", data, password)

    def log_slot(self, slot: int) -> bytes:
        """Nothing for a slot that is blank, or whose test is still going on."""
        return self._load("log", slot=slot)

    def press(self) -> None:
        """Do what the unit's button does."""
        self.link.ask("press")

    def site_state(self) -> str:
        """One of "idle", "stepping", "testing" and "asking"."""
        return self.link.ask("site").text("state")

    def has_password(self) -> bool:
        return bool(self.link.ask("locked").number("locked"))

    def set_password(self, old: str, new: str) -> None:
        if not new:
            raise InputError("The unit's password cannot be empty.", advice="Choose one.")
        self.link.ask("password", _EEPROM_MS, password=_secret(old), new=_secret(new))

    def run_count(self) -> int | None:
        """None if the count is lost, which is no reason to stop verifying."""
        return self._count("runs")

    def count_run(self, day: datetime.date | None = None) -> int | None:
        """A unit that can keeps `day` in place of its `latest_day`."""
        fields = {"day": int(f"{day:%Y%m%d}")} if day and "day" in self.has else {}
        return self._count("count_run", "runs", fields)

    def latest_day(self) -> datetime.date | None:
        """None if the unit keeps none, has seen none, or has lost it."""
        number = self._count("runs", "day") if "day" in self.has else None
        try:
            return datetime.date.fromisoformat(str(number))
        except ValueError:
            return None

    def clear_run_count(self, password: str) -> None:
        self.link.ask("clear_runs", _EEPROM_MS, password=_secret(password))

    def _count(self, word: str, key: str = "runs", fields: dict[str, Any] | None = None) -> int | None:
        try:
            return self.link.ask(word, **fields or {}).number(key)
        except Fault as fault:
            if fault.code not in ("damaged", "no-eeprom", "not-written"):
                raise
            return None

    def _load(self, name: str, **which: int) -> bytes:
        data = b""
        while True:
            reply = self.link.ask("load", name=name, at=len(data), **which)
            data += reply.data("data")
            if len(data) >= reply.number("size", 0, 0xFFFF) or not reply.data("data"):
                return data

    def _save(self, name: str, data: bytes, password: str) -> None:
        for at in range(0, len(data), wire.CHUNK):
            self.link.ask("stage", at=at, data=data[at : at + wire.CHUNK])
        self.link.ask("save", _EEPROM_MS, name=name, crc=crc32(data), password=_secret(password))
        if self._load(name) != data:
            raise Fault("not-written", name)


def _status(reply: Message) -> Status:
    point, running, wanted, sent, seen = (reply.number(key) for key in ("point", "running", "wanted", "sent", "seen"))
    return Status(point, bool(running), wanted, sent, seen)


def _secret(password: str) -> bytes:
    secret = unicodedata.normalize("NFC", password).encode(errors="replace")
    if len(secret) > _LONGEST_PASSWORD:
        raise InputError(f"A unit's password has at most {_LONGEST_PASSWORD} bytes.", advice="Use a shorter one.")
    return secret
