"""Meters that speak the Kamstrup Meter Protocol."""

from collections.abc import Sequence

from calorig.dialogue import Operator
from calorig.domain import profile as profiles
from calorig.domain.profile import Profile
from calorig.domain.records import ORDINARY, Reading
from calorig.meters.base import Identity, Meter, Readout
from calorig_core import kmp
from calorig_core.fault import Fault
from calorig_core.kmp_client import Client
from calorig_core.kmp_registers import Registers, first_text, joined
from calorig_core.line import Line
from calorig_core.registers import quantity_of

_CUSTOMER_DIGITS = 8


class KmpMeter(Meter):
    def __init__(self, profile: Profile, line: Line, mode: str, operator: Operator | None = None) -> None:
        super().__init__(profile, line, mode, operator)
        self.client = Client(line, profile.baud, profile.address)
        self._registers = Registers(self.client, _ids(profile, mode))

    def identify(self) -> Identity:
        serial, customer, type_no, configuration = (
            self._registers.ids(name) for name in ("serial", "customer", "type", "configuration")
        )
        found = self.client.read([*serial, *customer, *type_no, *configuration])
        return Identity(
            serial=first_text(found, serial) or str(self.client.serial()),
            customer_no=joined(found, customer, [_CUSTOMER_DIGITS] * len(customer)).lstrip("0") or None,
            type_no=first_text(found, type_no) or None,
            config_no=joined(found, configuration, list(self.profile.configuration.groups)) or None,
        )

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
        found, ids = kmp.registers(data), _ids(profile or profiles.load(profiles.DEFAULT), "pulses")
        reading = {
            name: found[number].scaled(quantity_of(name), name)
            for name in ORDINARY
            for number in reversed(ids.get(name, []))
            if number in found
        }
        return Readout(first_text(found, ids.get("serial", [])) or None, reading)


def _ids(profile: Profile, mode: str) -> dict[str, list[int]]:
    registers = profile.registers | profile.autointegration_in(mode).registers
    return {str(name): list(ids) for name, ids in registers.items()}
