"""Meters that speak the Kamstrup Meter Protocol."""

from collections.abc import Sequence

from calorig.dialogue import Operator
from calorig.domain import profile as profiles
from calorig.domain.profile import Profile
from calorig.domain.records import ORDINARY, Reading
from calorig.meters.base import Identity, Meter, Readout, quantity_of
from calorig_core import kmp
from calorig_core.fault import Fault
from calorig_core.kmp_client import Client
from calorig_core.line import Line
from calorig_core.registers import Value

_CUSTOMER_DIGITS = 8


class KmpMeter(Meter):
    def __init__(self, profile: Profile, line: Line, mode: str, operator: Operator | None = None) -> None:
        super().__init__(profile, line, mode, operator)
        self.client = Client(line, profile.baud, profile.address)
        self._ids = _ids(profile, mode)

    def identify(self) -> Identity:
        serial, customer, type_no, configuration = (
            self._ids.get(name, ()) for name in ("serial", "customer", "type", "configuration")
        )
        found = self.client.read([*serial, *customer, *type_no, *configuration])
        return Identity(
            serial=_first_text(found, serial) or str(self.client.serial()),
            customer_no=_joined(found, customer, [_CUSTOMER_DIGITS] * len(customer)).lstrip("0") or None,
            type_no=_first_text(found, type_no),
            config_no=_joined(found, configuration, self.profile.configuration.groups) or None,
        )

    def serial(self) -> str:
        ids = self._ids.get("serial", ())
        return _first_text(self.client.read(list(ids)), ids) or str(self.client.serial())

    def read(self, names: Sequence[str]) -> Reading:
        reading: Reading = {}
        while asked := {name: self._ids[name][0] for name in names if name not in reading and self._ids.get(name)}:
            found = self.client.read(list(dict.fromkeys(asked.values())))
            for name, number in asked.items():
                if number in found:
                    reading[name] = _scaled(name, found[number])
                else:  # this meter lacks it: go on to the profile's next number, for good
                    self._ids[name] = self._ids[name][1:]
        return reading

    def autointegrate(self, volume_ul: int, integrations: int) -> bool:
        return self.client.order(self.profile.autointegration_in(self.mode).command_bytes(volume_ul, integrations))

    @classmethod
    def decode(cls, frame: bytes, profile: Profile | None) -> Readout:
        scanner = kmp.Scanner()
        replies = [reply for reply in map(scanner.push, frame) if reply and len(reply) > 1]
        if len(replies) > 1:
            raise Fault("bad-frame", f"it holds {len(replies)} replies, not one")
        _, command, data = kmp.reply(replies[0] if replies else frame)
        if command == kmp.GET_SERIAL and len(data) == 4:
            return Readout(str(int.from_bytes(data, "big")))
        if command != kmp.GET_REGISTERS:
            raise Fault("bad-frame", f"it answers the command {command:02X}, and holds neither registers nor a serial")
        found, ids = kmp.registers(data), _ids(profile or profiles.load(profiles.DEFAULT), "pulses")
        reading = {
            name: _scaled(name, found[number])
            for name in ORDINARY
            for number in reversed(ids.get(name, ()))
            if number in found
        }
        return Readout(_first_text(found, ids.get("serial", ())), reading)


def _ids(profile: Profile, mode: str) -> dict[str, tuple[int, ...]]:
    return {str(name): ids for name, ids in (profile.registers | profile.autointegration_in(mode).registers).items()}


def _scaled(name: str, register: kmp.Register) -> tuple[int, int]:
    return Value(*register.scaled(quantity_of(name), name))


def _first_text(found: dict[int, kmp.Register], ids: Sequence[int]) -> str | None:
    return next((found[number].text() for number in ids if number in found), None)


def _joined(found: dict[int, kmp.Register], ids: Sequence[int], widths: Sequence[int]) -> str:
    """A number spread over several registers, as far as they are there and fit their widths."""
    digits = ""
    for number, width in zip(ids, widths, strict=False):
        if number not in found or len(found[number].text()) > width:
            break
        digits += found[number].text().zfill(width)
    return digits
