"""What the unit remembers, where, and who may change it. What a boot does not need is imported late."""

import hashlib
import os
import time

from machine import I2C

from calorig_core.fault import Fault
from calorig_core.slots import Memory, Slots
from calorig_fw import pins
from calorig_fw.eeprom import Eeprom

TYPE_CHECKING = False
if TYPE_CHECKING:
    from calorig_core.onsite_log import Log

_FORMAT = b"\x01"  # of the password
_RUNS_FORMAT = b"\x02"
_SALT_SIZE = 16
_ROUNDS = 200
_WRONG_PASSWORD_MS = 500


class _NoEeprom(Memory):
    def read(self, address: int, size: int) -> bytes:
        raise Fault("no-site-parts")

    def write(self, address: int, data: bytes) -> None:
        raise Fault("no-site-parts")


class Storage:
    def __init__(self, bus: I2C) -> None:
        sealed = Eeprom(bus, pins.SEALED_EEPROM)
        self._password = Slots(sealed, "password", 0x0000, 64)
        self.calibration = Slots(sealed, "calibration", 0x0800, 2048)
        if pins.OPEN_EEPROM is None:
            unsealed: Memory = _NoEeprom()
            runs = Slots(sealed, "runs", 0x0100, 64)
        else:
            unsealed = Eeprom(bus, pins.OPEN_EEPROM)
            runs = Slots(unsealed, "runs", 0x0000, 64)
        self._runs: Slots = runs
        self.onsite_profile = Slots(unsealed, "on-site", 0x0080, 1984)
        self._unsealed = unsealed

    def log(self) -> "Log":
        from calorig_core.onsite_log import Log

        return Log(self._unsealed, 0x1000)

    def mend(self) -> None:
        for slots in (self._password, self.calibration, self._runs, self.onsite_profile):
            try:
                slots.mend()
            except Fault:
                pass  # sealed or absent: the sound copy serves, or the next load says why not

    def save_calibration(self, data: bytes, password: bytes) -> None:
        from calorig_core import calibration

        self._admit(password)
        try:
            calibration.decode(data)
        except Fault:
            raise Fault("bad-record")
        self.calibration.save(data)

    def save_onsite_profile(self, data: bytes, password: bytes) -> None:
        """It takes the password, since a profile can make the button add to a meter's billing registers."""
        self._admit(password)
        self.onsite_profile.save(data)

    def runs(self, at: int = 1) -> int:
        """The count, or from byte 5 the day, which format 1 lacks."""
        try:
            return int.from_bytes(self._runs.load()[at : at + 4], "little")
        except Fault as fault:
            if fault.code != "blank":
                raise
            return 0

    def day(self) -> int:
        return self.runs(5)

    def count_run(self, day: int = 0) -> int:
        return self._save_runs(self.runs() + 1, day or self.day())

    def clear_runs(self, password: bytes) -> None:
        self._admit(password)
        try:
            day = self.day()
        except Fault:  # clearing is what mends a damaged record
            day = 0
        self._save_runs(0, day)

    def has_password(self) -> bool:
        try:
            self._password.load()
        except Fault as fault:
            if fault.code not in ("blank", "damaged"):
                raise
            return False
        return True

    def set_password(self, old: bytes, new: bytes) -> None:
        """A unit with no sound password takes one from anybody who can break its seal."""
        if not new:
            raise Fault("bad-field", "new")
        if self.has_password():
            self._admit(old)
        salt = os.urandom(_SALT_SIZE)
        self._password.save(_FORMAT + salt + _digest(salt, new))

    def _admit(self, password: bytes) -> None:
        stored = self._password.load()[1:]
        if _digest(stored[:_SALT_SIZE], password) != stored[_SALT_SIZE:]:
            time.sleep_ms(_WRONG_PASSWORD_MS)
            raise Fault("wrong-password")

    def _save_runs(self, runs: int, day: int) -> int:
        self._runs.save(_RUNS_FORMAT + runs.to_bytes(4, "little") + day.to_bytes(4, "little"))
        return runs


def _digest(salt: bytes, password: bytes) -> bytes:
    digest = b""
    for _ in range(_ROUNDS):
        digest = hashlib.sha256(digest + salt + password).digest()
    return digest
