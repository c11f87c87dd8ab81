"""Meters that speak the Kamstrup Meter Protocol."""

from collections.abc import Sequence

from calorig.dialogue import Operator
from calorig.domain import profile as profiles
from calorig.domain.profile import Profile
from calorig.domain.records import ORDINARY, Reading
from calorig.meters.base import Identity, Meter
from calorig.meters.info import causes_of
from calorig.support.errors import CalorigError
from calorig.support.message import Message
from calorig_core import kmp
from calorig_core.fault import Fault
from calorig_core.kmp_client import Client
from calorig_core.kmp_registers import Registers, first_text, joined
from calorig_core.line import Line
from calorig_core.readout import Readout
from calorig_core.registers import FINE, quantity_of

_CUSTOMER_DIGITS = 8
_MOST_INFO_BYTES = 8
_IDENTIFYING = ("serial", "customer", "type", "configuration", "software", "checksum", "info")


class KmpMeter(Meter):
    def __init__(self, profile: Profile, line: Line, mode: str, operator: Operator | None = None) -> None:
        super().__init__(profile, line, mode, operator)
        self.client = Client(line, profile.baud, profile.address)
        self._registers = Registers(self.client, _ids(profile, mode))

    def identify(self) -> Identity:
        ids = {name: self._registers.ids(name) for name in _IDENTIFYING}
        found = self.client.read([number for name in _IDENTIFYING for number in ids[name]])
        customer = joined(found, ids["customer"], [_CUSTOMER_DIGITS] * len(ids["customer"]))
        return Identity(
            serial=first_text(found, ids["serial"]) or str(self.client.serial()),
            customer_no=customer.lstrip("0") or None,
            type_no=first_text(found, ids["type"]) or None,
            config_no=joined(found, ids["configuration"], list(self.profile.configuration.groups)) or None,
            software=first_text(found, ids["software"]) or None,
            checksum=first_text(found, ids["checksum"]) or None,
            info_bits=_info_bits(found, ids["info"]),
        )

    def causes(self) -> list[Message]:
        if not (ids := self._registers.ids("info")):
            return []
        try:
            return causes_of(self.profile, _info_bits(self.client.read_once(ids), ids))
        except (Fault, CalorigError):  # the fault that led here matters more
            return []

    def serial(self) -> str:
        return self._registers.serial()

    def read(self, names: Sequence[str]) -> Reading:
        return self._registers.read(list(names))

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
        return _readout(kmp.registers(data), _ids(profile or profiles.load(profiles.DEFAULT), "pulses"))


def _readout(found: dict[int, kmp.Register], ids: dict[str, list[int]]) -> Readout:
    readout = Readout(
        serial=first_text(found, ids.get("serial", [])) or None,
        type_no=first_text(found, ids.get("type", [])) or None,
        software=first_text(found, ids.get("software", [])) or None,
        checksum=first_text(found, ids.get("checksum", [])) or None,
        info_bits=_info_bits(found, ids.get("info", [])),
    )
    for name in (*ORDINARY, *FINE):
        if register := _first(found, ids.get(name, [])):
            readout.values[name] = register.scaled(quantity_of(name), name)
    shown_ids = {number for name in ids.keys() - {"customer", "configuration"} for number in ids[name]}
    for number, register in found.items():
        if number not in shown_ids:
            power = f"e{register.exponent}" if register.exponent else ""
            readout.remarks.append(f"Register {number} holds {register.text()}{power}, in the unit {register.unit}.")
    return readout


def _first(found: dict[int, kmp.Register], ids: list[int]) -> kmp.Register | None:
    return next((found[number] for number in ids if number in found), None)


def _info_bits(found: dict[int, kmp.Register], ids: list[int]) -> int | None:
    register = _first(found, ids)
    if register is None or register.is_text() or not 0 < len(register.raw) <= _MOST_INFO_BYTES:
        return None
    return abs(register.count)


def _ids(profile: Profile, mode: str) -> dict[str, list[int]]:
    registers = profile.registers | profile.autointegration_in(mode).registers
    return {str(name): list(ids) for name, ids in registers.items()}
